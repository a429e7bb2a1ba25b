"""Finding blinks where there are too few channels to correct them, even at Cz, where they are small."""

import math

import numpy as np

from arousal_rt.core.arrays import Bools, Floats

_STANDS_OUT = 4.0  # times the median magnitude, which is 2.7 standard deviations
_LIMITS = (10.0, 45.0)  # µV, between which that threshold is held
_ADAPTING_TIME = 20.0  # seconds for a settled threshold to change by a factor of e


class BlinkFinder:
    """A blink is a slow, positive wave. Theta and faster rhythms hardly pass the probe that shows it."""

    def __init__(self, n_channels: int, block_rate: float) -> None:
        self._threshold = np.full(n_channels, math.sqrt(_LIMITS[0] * _LIMITS[1]))
        self._block_time, self._age = 1 / block_rate, 0.0

    def find(self, slow: Floats) -> Bools:
        """(n_channels,) where a block has a blink, from the (n_samples, n_channels) output of the probe."""
        self._age += self._block_time
        step = self._block_time * max(2 / (self._age + 1), 1 / _ADAPTING_TIME)
        self._threshold *= np.exp(np.copysign(step, _STANDS_OUT * np.abs(slow[-1]) - self._threshold))
        self._threshold = np.minimum(np.maximum(self._threshold, _LIMITS[0]), _LIMITS[1])
        return np.asarray(slow.max(axis=0) > self._threshold)
