"""The table that methods learn from: a row of features for each window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Bools, Floats, Ints

Texts = NDArray[np.str_]

_PER_ROW = ("values", "labels", "participants", "trials", "segments", "times", "valid")


@dataclass(frozen=True, slots=True)
class Examples:
    """Feature rows, and for each its label and where it came from."""

    values: Floats
    """(n_rows, n_features), NaN where a bad channel left a feature unknown."""
    names: tuple[str, ...]
    labels: Ints
    """(n_rows,) indices into `classes`."""
    classes: tuple[str, ...]
    """Of two, the second is the positive one, which scores high."""
    participants: Texts
    trials: Texts
    """A trial may span several segments, such as a rest and the task after it."""
    segments: Ints
    """Which stretch of signal a row is from. All rows of a segment share label, participant and trial."""
    times: Floats
    """Of each window's newest sample, in seconds from the start of its recording."""
    valid: Bools
    """False where the live service would give no score."""

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Ints | Bools) -> "Examples":
        """Some of the rows."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _PER_ROW})

    def columns(self, chosen: Sequence[int] | Ints | Bools) -> "Examples":
        """Some of the features, by index or by mask."""
        indices = np.arange(len(self.names))[np.asarray(chosen)]
        return replace(self, values=self.values[:, indices], names=tuple(self.names[i] for i in indices))

    def usable(self) -> "Examples":
        """The valid rows."""
        return self.take(self.valid)

    def shuffled(self, seed: int) -> "Examples":
        """The same rows with labels dealt at random to whole segments, since windows are not independent.

        Labels move within each person. People who have only one label exchange it among themselves.
        """
        random = np.random.default_rng(seed)
        _, first, segment_of = np.unique(self.segments, return_index=True, return_inverse=True)
        labels, people = self.labels[first], self.participants[first]
        unmixed = []
        for person in np.unique(people):
            own = np.flatnonzero(people == person)
            if np.ptp(labels[own]):
                labels[own] = random.permutation(labels[own])
            else:
                unmixed.append(own)
        for own, label in zip(unmixed, random.permutation([labels[own[0]] for own in unmixed]), strict=True):
            labels[own] = label
        return replace(self, labels=labels[segment_of])
