"""The recent samples of a signal's channels, for meters that look back from the end of each window."""

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.dsp.quality.faults import LASTING
from arousal_rt.dsp.windows import Blocks, Windows
from arousal_rt.signals.parts.electrodes import Derivation


class History:
    """Rows of the newest push, and `length` rows before them. Rows from before the start hold `fill`."""

    def __init__(self, length: int, width: int, fill: float = 0.0) -> None:
        self._length = length
        self._fill = fill
        self._rows = np.full((length, width), fill)

    def restart(self) -> None:
        self._rows[...] = self._fill

    def push(self, rows: Floats | Bools) -> None:
        """Append (n_rows, width)."""
        self._rows = np.concatenate([self._rows[-self._length :], rows])

    def until(self, row: int) -> Floats:
        """The (length, width) rows that end with this row of the newest push."""
        return self._rows[row + 1 : row + 1 + self._length]


class Echo:
    """Prolongs each artifact by the time for which a filter still carries it. A start counts as one."""

    def __init__(self, n_samples: int, n_channels: int) -> None:
        self._n_samples = n_samples
        self._age = np.zeros(n_channels, dtype=int)  # samples since each channel was last spoiled

    def restart(self) -> None:
        self._age[...] = 0

    def spoiled(self, spoiled_blocks: Bools, blocks: Blocks) -> Bools:
        """From (n_blocks, n_channels) to (n_samples, n_channels)."""
        spoiled = np.repeat(spoiled_blocks, blocks.lengths, axis=0)
        rows = np.arange(len(spoiled))[:, None]
        age = rows - np.maximum.accumulate(np.where(spoiled, rows, -1 - self._age), axis=0)
        self._age = age[-1]
        echoing: Bools = age <= self._n_samples
        return echoing


def faulty(windows: Windows, derivation: Derivation) -> Bools:
    """(n_windows,) where one of a signal's own channels has a fault that condemns the whole window."""
    return np.asarray(LASTING[windows.faults[:, derivation.own]].any(axis=1))
