"""Preallocated ring buffers."""

import numpy as np

from arousal_rt.core.arrays import Floats


class Ring:
    """The newest `length` rows, always readable in order without a copy. Each row is stored twice."""

    def __init__(self, length: int, shape: tuple[int, ...]) -> None:
        self._length = length
        self._rows = np.zeros((2, length, *shape))
        self._next = 0

    def push(self, rows: Floats) -> None:
        """Append (n_rows, *shape)."""
        rows = rows[-self._length :]
        fit = min(len(rows), self._length - self._next)
        self._rows[:, self._next : self._next + fit] = rows[:fit]
        self._rows[:, : len(rows) - fit] = rows[fit:]
        self._next = (self._next + len(rows)) % self._length

    def view(self) -> Floats:
        """(length, *shape), oldest first, and valid until the next push."""
        return self._rows.reshape(-1, *self._rows.shape[2:])[self._next : self._next + self._length]


class SlidingSum:
    """The sum of the newest `length` rows, for two additions a row.

    Nothing is ever subtracted, so a huge artifact leaves no rounding error behind: the sum is that of this
    turn's rows, plus that of the last turn's rows which have not been overwritten yet.
    """

    def __init__(self, length: int, shape: tuple[int, ...]) -> None:
        self._rows = list(np.zeros((length + 1, *shape)))
        self._turn = np.zeros(shape)
        self._length = length
        self._next = 0

    def push(self, row: Floats | None) -> None:
        """Append one row. None stands for zeros."""
        if self._next == self._length:  # each row becomes the sum of itself and all later ones
            for index in range(self._length - 2, 0, -1):
                self._rows[index] += self._rows[index + 1]
            self._turn.fill(0.0)
            self._next = 0
        if row is None:
            self._rows[self._next].fill(0.0)
        else:
            self._rows[self._next][...] = row
            self._turn += row
        self._next += 1

    def total(self, out: Floats | None = None) -> Floats:
        """The sum, in `out` if that is given."""
        total: Floats = np.add(self._turn, self._rows[self._next], out)
        return total
