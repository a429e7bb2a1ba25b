"""Scores, with the measurements behind them for whoever asks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.score import Detail, Score
from arousal_rt.dsp.quality.detector import signal_to_noise
from arousal_rt.dsp.windows import Windows


@dataclass(slots=True)
class Updates:
    """The scores that one chunk completed."""

    scores: list[Score]
    batches: list[Windows]
    band_rows: list[int]
    signals: Floats | None = None
    """(n_scores, n_signals) of the pipeline's meter, if it has one. NaN is a value that is not known."""

    def detail(self, index: int) -> Detail:
        """The measurements behind `scores[index]`."""
        row = range(len(self.scores))[index]
        for batch in self.batches:
            if row < len(batch.times):
                break
            row -= len(batch.times)
        return _Deferred(batch, row, self.band_rows)


class _Deferred(Detail):
    """Most details are never looked at, and none should hold up its score."""

    def __init__(self, windows: Windows, row: int, band_rows: list[int]) -> None:
        self._windows, self._row, self._band_rows = windows, row, band_rows
        self.faults = windows.faults[row]
        self.corrections = tuple(each for each in windows.corrections if each.start <= windows.times[row])

    @cached_property
    def power(self) -> Floats:  # type: ignore[override]
        windows, row = self._windows, self._row
        power: Floats = np.where(windows.usable[row], windows.clean_power[row], windows.power[row])
        return power.take(self._band_rows, axis=0)

    @cached_property
    def snr(self) -> Floats:  # type: ignore[override]
        return signal_to_noise(self._windows.power[self._row], self._windows.clean_power[self._row])
