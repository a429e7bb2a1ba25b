"""The features of stored EEG, through the same causal code that serves live scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.settings import BANDS
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.quality.validity import Validity
from arousal_rt.dsp.stream import WindowStream
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.features.base import FeatureSet


@dataclass(frozen=True, slots=True)
class FeatureTable:
    """A row for each window."""

    names: list[str]
    times: Floats
    """Of each window's newest sample."""
    values: Floats
    """(n_windows, n_features), NaN where a channel was bad."""
    valid: Bools
    """Where the signal would let a live score be valid."""


def feature_table(
    info: StreamInfo,
    chunks: Iterable[Chunk],
    sets: Sequence[FeatureSet],
    window: float = 2.0,
    update_rate: float = 16.0,
    mains: int | None = None,
) -> FeatureTable:
    """The sets' features side by side, for every full window of the chunks."""
    plan = WindowPlan(info, window, update_rate, mains)
    extractors = [features.extractor(plan) for features in sets]
    names = [name for extractor in extractors for name in extractor.names]
    validity = Validity(plan, plan.band(BANDS["alpha"]), plan.band(BANDS["beta"]))
    stream = WindowStream(plan)
    times: list[float] = []
    valid: list[bool] = []
    values = [np.empty((0, len(names)))]
    for chunk in chunks:
        for windows in stream.feed(chunk):
            times += windows.times
            values.append(np.hstack([extractor.compute(windows) for extractor in extractors]))
            valid += [reason is None for reason, _, _ in validity.check(windows)]
    return FeatureTable(names, np.array(times), np.concatenate(values), np.array(valid, dtype=bool))
