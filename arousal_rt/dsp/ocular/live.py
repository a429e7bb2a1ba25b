"""Cleaning as a causal stage before the filters."""

import math
from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.auxiliary import TIE, AuxiliaryStream, of_kind
from arousal_rt.dsp.ocular.eog import LiveEogEvents, eye_leads
from arousal_rt.dsp.ocular.events import LOST, moving
from arousal_rt.dsp.ocular.gaze import LiveGazeEvents
from arousal_rt.dsp.ocular.reference import RevisedCar

_FRESH = 0.05  # seconds; gaze that lags by more would switch the reference after the saccade is over
_LOOK_BACK = 5.0
_SHORTEST_FLAT = 6  # samples; fewer may be equal by chance


class Mixing:
    """One fixed matrix: CAR, or a fitted ET-ICA."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def clean(self, block: Floats, time: float, auxiliary: Sequence[AuxiliaryStream]) -> Floats:
        return _sparing(block, block @ self._matrix)

    def restart(self) -> None:
        pass


class Switching:
    """Revised CAR, switched by the gaze while that is fresh, and otherwise by the frontal electrodes."""

    def __init__(self, channels: Sequence[str], rate: float) -> None:
        self._channels, self._rate = channels, rate
        self.restart()

    def restart(self) -> None:
        self._reference = RevisedCar(self._channels, self._rate)
        self._leads = eye_leads(self._channels)
        self._eog = LiveEogEvents(self._rate, self._leads.shape[1])
        self._gaze: LiveGazeEvents | None = None
        self._until, self._newest, self._event = -math.inf, -math.inf, LOST

    def clean(self, block: Floats, time: float, auxiliary: Sequence[AuxiliaryStream]) -> Floats:
        moves = self._eog.push(block @ self._leads)
        if gaze := of_kind(auxiliary, "gaze"):
            moves = self._by_gaze(gaze, time + np.arange(1 - len(block), 1) / self._rate, moves)
        return _sparing(block, self._reference.push(block, moves))

    def _by_gaze(self, gaze: AuxiliaryStream, times: Floats, otherwise: Bools) -> Bools:
        self._gaze = self._gaze or LiveGazeEvents(gaze.rate)
        new = gaze.arriving(max(self._until, times[-1] - _LOOK_BACK), times[-1])
        events = np.append(self._event, self._gaze.push(new.times, new.values[:, :2]))
        stamps = np.append(self._newest, new.times)
        self._until, self._newest, self._event = times[-1], stamps[-1], events[-1]
        # A block is cleaned once it is whole, so gaze that came within it serves all of its samples.
        latest = new.times.searchsorted(times + TIE)
        known = (times - stamps[latest] < _FRESH + TIE) & (events[latest] != LOST)
        return np.where(known, moving(events[latest]), otherwise)


def _sparing(block: Floats, cleaned: Floats) -> Floats:
    """A dead channel stays flat. Filled from the others it would pass for a good one."""
    flat = (block == block[0]).all(axis=0)
    return np.where(flat, block, cleaned) if len(block) >= _SHORTEST_FLAT and flat.any() else cleaned
