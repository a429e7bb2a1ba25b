"""Naming an artifact by its pattern on the scalp."""

from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.montage import POSITIONS
from arousal_rt.dsp.correction.stretches import Kind

_FRONT = 0.5  # of the head's radius: F7, Fz and all before them
_STANDS_OUT = 2.0  # times the typical channel behind the front
_BOTH_SIDES = 0.3  # of the stronger side, which the weaker must reach


class Patterns:
    """The eyes show at the front: a blink with one sign on both sides, and a glance with opposite signs."""

    def __init__(self, channels: Sequence[str]) -> None:
        right, forward, _ = np.array([POSITIONS.get(name, (0, 0, 0)) for name in channels]).T
        self.front = forward > _FRONT
        self._sides = [np.flatnonzero(self.front & (side * right > -1e-6)).tolist() for side in (-1, 1)]
        self._behind = np.flatnonzero(~self.front).tolist()

    def kind(self, pattern: Floats) -> Kind:
        """What made these (n_channels,) signed amplitudes."""
        values = pattern.tolist()
        peaks = [max((values[channel] for channel in side), key=abs) for side in self._sides if side]
        if not peaks:
            return "movement"
        weaker, stronger = min(peaks, key=abs), max(peaks, key=abs)
        behind = sorted(abs(values[channel]) for channel in self._behind) or [0.0]
        if abs(stronger) < _STANDS_OUT * behind[len(behind) // 2] or abs(weaker) < _BOTH_SIDES * abs(
            stronger
        ):
            return "movement"
        return "blink" if peaks[0] * peaks[-1] > 0 else "eyes"
