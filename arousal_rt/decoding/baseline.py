"""A person's features at rest, which later windows are measured against."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.documents import Strict
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import CleaningMethod
from arousal_rt.core.stream import Chunk
from arousal_rt.decoding.stored import Stored
from arousal_rt.features import AnyFeatureSet
from arousal_rt.features.stream import FeatureStream

_FEWEST_KNOWN = 0.1  # of the baseline's windows, for a feature's median to count
_FEW_SECONDS = 15.0
_LOG_POWERS = (-12.0, 26.0)  # from silence to the largest sample that the stream takes


def _known_medians(rows: Floats) -> Floats:
    """`np.nanmedian` of each column. That goes column by column, and would hold up a live stream."""
    ordered, known = np.sort(rows, axis=0), np.count_nonzero(~np.isnan(rows), axis=0)
    columns = np.arange(rows.shape[1])
    return np.asarray((ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2)


class Scaling(Strict):
    """Counts a feature's distance from its baseline median in units of its deviation there."""

    least_deviation: float = Field(gt=0)
    """Is added to each deviation, so that a feature which happened to be steady is not blown up."""
    limit: float = Field(gt=0)
    """No feature counts for more units than this, so that one bad channel cannot carry the score."""

    def over(self, deviations: Floats) -> Callable[[Floats], Floats]:
        """A function of (n_windows, n_features) distances."""
        units, limit = deviations + self.least_deviation, self.limit
        return lambda distances: np.minimum(np.maximum(distances / units, -limit), limit)


class Medians(Strict):
    """One feature set's part of a baseline. A feature whose channel stayed bad has no value."""

    features: AnyFeatureSet
    values: dict[str, float]
    deviations: dict[str, float]
    """The median distance of each feature from its median."""

    @model_validator(mode="after")
    def _check_possible(self) -> Self:
        low, high = _LOG_POWERS if self.features.kind == "log_power" else (-np.inf, np.inf)
        if self.values.keys() != self.deviations.keys():
            problem = "its values and deviations are of different features"
        elif not all(0 <= deviation <= high - low for deviation in self.deviations.values()):
            problem = "a deviation is negative or impossibly large"
        elif not all(low <= value <= high for value in self.values.values()):
            problem = "a power is impossibly small or large"
        else:
            return self
        raise ValueError(f"{problem}, so the baseline is damaged. Take it again")

    @classmethod
    def of(cls, features: AnyFeatureSet, names: Sequence[str], rows: Floats) -> "Medians":
        """From (n_windows, n_features) with NaN for what is not known."""
        enough = np.isfinite(rows).sum(axis=0) > _FEWEST_KNOWN * len(rows)
        kept = [name for name, keep in zip(names, enough, strict=True) if keep]
        if not kept:
            return cls(features=features, values={}, deviations={})
        medians = _known_medians(rows[:, enough])
        deviations = _known_medians(np.abs(rows[:, enough] - medians))
        return cls(
            features=features,
            values=dict(zip(kept, medians.tolist(), strict=True)),
            deviations=dict(zip(kept, deviations.tolist(), strict=True)),
        )

    def arrays(self, names: Sequence[str]) -> Floats:
        """(2, n_features) medians and deviations, with NaN for the features that it lacks."""
        return np.array(
            [[part.get(name, np.nan) for name in names] for part in (self.values, self.deviations)]
        )


class Baseline(Stored):
    """The median of each feature, and how much it varies."""

    REMEDY = "Give a baseline that `calibrate` saved, a recording, or a number of seconds."
    format: Literal["arousal-rt baseline"] = "arousal-rt baseline"
    version: Literal[1, 2] = 2
    sets: tuple[Medians, ...]
    clean: CleaningMethod | None = None
    channels: tuple[str, ...] = ()
    """The montage that it was taken with. Version 1 has neither this nor the next."""
    clean_seconds: float | None = Field(default=None, ge=0)
    """For how much of the rest the signal was good enough for a score."""

    @classmethod
    def of(cls, stream: FeatureStream, rows: Floats, valid: Bools) -> "Baseline | None":
        """From (n_windows, n_features) of all the stream's sets, and (n_windows,) where the signal was good.

        None if no channel was usable.
        """
        names = [extractor.names for extractor in stream.extractors]
        parts = np.hsplit(rows, np.cumsum([len(own) for own in names])[:-1])
        sets = tuple(map(Medians.of, stream.sets, names, parts))
        if not any(medians.values for medians in sets):
            return None
        schedule = stream.plan.schedule
        seconds = (schedule.window + (len(rows) - 1) * schedule.hop) / schedule.block_rate
        return cls(
            sets=sets,
            clean=stream.cleaning,
            channels=stream.plan.info.channels,
            clean_seconds=round(seconds * float(valid.mean()), 1),
        )

    @classmethod
    def of_rest(cls, stream: FeatureStream, chunks: Iterable[Chunk]) -> "Baseline | None":
        """From every window of the chunks. None if no channel was usable."""
        table = stream.table(chunks)
        return cls.of(stream, table.values, table.valid)

    def summary(self) -> str | None:
        """How many clean seconds it rests on, as a sentence, if that is known."""
        if self.clean_seconds is None:
            return None
        return f"The baseline rests on {self.clean_seconds:.0f} clean seconds."

    @property
    def warning(self) -> str | None:
        """A warning, if it rests on few clean seconds."""
        if self.clean_seconds is None or round(self.clean_seconds) >= _FEW_SECONDS:
            return None
        return (
            f"The baseline rests on only {self.clean_seconds:.0f} clean seconds, so scores may be shifted. "
            f"For {_FEW_SECONDS:g} or more, take a longer one, with the participant still and the electrodes "
            "in good contact."
        )

    def montage_warning(self, channels: Sequence[str]) -> str | None:
        """A warning, if it was taken with other channels than these."""
        # Version 1 tells its channels only by the names of their log powers, as in `AF3 alpha`.
        powers = (name for each in self.sets if each.features.kind == "log_power" for name in each.values)
        own = self.channels or tuple(dict.fromkeys(name.rpartition(" ")[0] for name in powers))
        if not own or set(own) == set(channels):
            return None
        shared = [name for name in channels if name in own]
        return (
            f"The baseline comes from another montage, or lacks channels: it has {_listed(own)}, and shares "
            f"{len(shared)} of this stream's {len(channels)} channels. Only those count, and scores may be "
            "shifted. Take a baseline of this person with this headset."
        )

    def covers(self, sets: Sequence[AnyFeatureSet]) -> bool:
        """Whether it was taken of all these feature sets."""
        return all(any(each.features == features for each in self.sets) for features in sets)

    def reference(self, features: AnyFeatureSet, names: Sequence[str]) -> Floats:
        """`Medians.arrays` of one feature set."""
        medians = next((each for each in self.sets if each.features == features), None)
        if medians is None:
            raise InputError(
                f"it needs a baseline of its own {features.kind} features, and the one given was made for "
                "another model. Give --baseline a recording or a number of seconds instead"
            )
        return medians.arrays(names)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:16]) + (", ..." if len(names) > 16 else "")


class BaselineCollector:
    """Takes a baseline from a stream's next windows, and over again while they hold nothing usable."""

    def __init__(self, stream: FeatureStream, seconds: float) -> None:
        self._stream = stream
        self._n_windows = max(stream.windows.windows_within(seconds), 1)
        self._rows: list[Floats] = []
        self._valid: list[bool] = []
        self.baseline: Baseline | None = None
        """The result, once there is one."""

    def add(self, rows: Floats, valid: Sequence[bool]) -> int:
        """Offer (n_windows, n_features), and where the signal was good. Returns how many windows it took."""
        taken = 0
        while taken < len(rows) and not self.baseline:
            stop = min(len(rows), taken + self._n_windows - len(self._valid))
            self._rows.append(rows[taken:stop])
            self._valid += valid[taken:stop]
            taken = stop
            if len(self._valid) == self._n_windows:
                self.baseline = self.so_far()
                self._rows, self._valid = [], []
        return taken

    def so_far(self) -> Baseline | None:
        """The baseline of the windows until now, if any was usable."""
        if not self._rows:
            return None
        return Baseline.of(self._stream, np.concatenate(self._rows), np.array(self._valid))
