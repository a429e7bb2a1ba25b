"""A person's features at rest, which later windows are measured against."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import Strict
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import CleaningMethod
from arousal_rt.core.stream import Chunk
from arousal_rt.decoding.stored import Stored
from arousal_rt.features import AnyFeatureSet
from arousal_rt.features.stream import FeatureStream

_FEWEST_KNOWN = 0.1  # of the baseline's windows, for a feature's median to count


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

    @classmethod
    def of(cls, features: AnyFeatureSet, names: Sequence[str], rows: Floats) -> "Medians":
        """From (n_windows, n_features) with NaN for what is not known."""
        enough = np.isfinite(rows).sum(axis=0) > _FEWEST_KNOWN * len(rows)
        kept = [name for name, keep in zip(names, enough, strict=True) if keep]
        if not kept:
            return cls(features=features, values={}, deviations={})
        medians = np.nanmedian(rows[:, enough], axis=0)
        deviations = np.nanmedian(np.abs(rows[:, enough] - medians), axis=0)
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
    version: Literal[1] = 1
    sets: tuple[Medians, ...]
    clean: CleaningMethod | None = None

    @classmethod
    def of(cls, stream: FeatureStream, rows: Floats) -> "Baseline | None":
        """From (n_windows, n_features) of all the stream's sets. None if no channel was usable."""
        ends = np.cumsum([len(extractor.names) for extractor in stream.extractors])
        names = [extractor.names for extractor in stream.extractors]
        sets = tuple(map(Medians.of, stream.sets, names, np.hsplit(rows, ends[:-1])))
        return cls(sets=sets, clean=stream.cleaning) if any(medians.values for medians in sets) else None

    @classmethod
    def of_rest(cls, stream: FeatureStream, chunks: Iterable[Chunk]) -> "Baseline | None":
        """From every window of the chunks. None if no channel was usable."""
        return cls.of(stream, stream.table(chunks).values)

    def reference(self, features: AnyFeatureSet, names: Sequence[str]) -> Floats:
        """`Medians.arrays` of one feature set."""
        medians = next((each for each in self.sets if each.features == features), None)
        if medians is None:
            raise InputError(
                f"it needs a baseline of its own {features.kind} features, and the one given was made for "
                "another model. Give --baseline a recording or a number of seconds instead"
            )
        return medians.arrays(names)
