"""What the feature sets of the streams beside the EEG share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import LONGEST_WINDOW, AuxiliaryStream, Kind, of_kind
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features.base import Extractor, FeatureSet

LATEST = 2.0
"""Seconds by which a stream may lag the EEG. Past this it counts as lost."""

_LEAST_KNOWN = 0.8  # of a window


class PeripheralSet(FeatureSet):
    """Features of the newest `seconds` that a stream had delivered by each EEG window's end; else NaN.

    A subclass imports its signal processing where it is used, so that EEG alone never loads it.
    """

    seconds: float = Field(default=20.0, ge=4, le=LONGEST_WINDOW - 20)
    stream: ClassVar[Kind]
    refresh: ClassVar[float] = 0.249
    """Seconds for which values are kept before they are computed again."""

    @abstractmethod
    def names(self) -> list[str]:
        """Each begins with the set's kind."""

    @abstractmethod
    def measure(self, past: AuxiliaryStream) -> Sequence[float] | Floats | None:
        """The features at the end of a stream's samples so far; None if too many are missing."""

    def at(self, stream: AuxiliaryStream | None, time: float) -> Floats:
        """(n_features,) as known at `time`."""
        values = None
        if stream and (count := stream.count_by(time)) and time - stream.times[count - 1] <= LATEST:
            values = self.measure(stream.part(0, count))
        return np.full(len(self.names()), np.nan) if values is None else np.asarray(values, dtype=float)

    def extractor(self, plan: WindowPlan) -> Extractor:
        computed, row = -math.inf, np.empty(0)

        def compute(windows: Windows) -> Floats:
            nonlocal computed, row
            rows = []
            for time in windows.times:
                if not 0 <= time - computed < self.refresh:
                    computed, row = time, self.at(of_kind(windows.auxiliary, self.stream), time)
                rows.append(row)
            return np.array(rows)

        return Extractor(self.names(), compute)


def newest(past: AuxiliaryStream, seconds: float, rate: float) -> Floats:
    """The last `seconds` of a stream, evenly spaced at `rate`, with NaN where it has no samples."""
    from arousal_rt.dsp.series import resampled

    grid = np.arange(1 - round(seconds * rate), 1) / rate
    recent = past.part(int(past.times.searchsorted(past.times[-1] - seconds - 2 / past.rate)), len(past))
    # Rounded, so that the clock's origin does not decide whether a sample beside a hole counts.
    return resampled((recent.times - recent.times[-1]).round(7), recent.values, grid.round(7), past.rate)


def whole(values: Floats) -> Floats | None:
    """(n_samples, ...) with straight lines across its holes, or None if they are too much of it."""
    from arousal_rt.dsp.series import filled

    return filled(values) if np.isfinite(values).mean(axis=0).min() >= _LEAST_KNOWN else None
