"""What a headset says about its own electrodes and battery, held between its reports."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.headsets import Layout
from arousal_rt.headsets.emotiv import find_columns

Report = Literal["contact", "rating", "index"]
"""EMOTIV's contact quality, EMOTIV's EEG quality, and NIC's quality index."""

_FORGET_AFTER = 10.0  # seconds


class ContactReports:
    """Turns the latest reports into a chunk's `contact` and `battery`.

    Only a measured contact can say that an electrode is off. A vendor's rating of the signal flickers with
    every movement, and the direction of NIC's index is unconfirmed, so these take away at most half.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._latest: dict[Report, tuple[float, Floats]] = {}
        self._expires = -math.inf
        self._contact = np.empty(0)
        self._battery = math.nan

    def take(self, kind: Report, labels: Sequence[str], values: Floats, now: float) -> None:
        """Take one report. An `index` has a value for each column of the EEG, and needs no labels."""
        if kind == "index":
            quality = 1 - np.clip(values.take(self._layout.picks), 0, 1)
        else:
            quality = self._layout.contact(labels, values)
        self._latest[kind] = (now, quality if kind == "contact" else (1 + quality) / 2)
        current = [quality for time, quality in self._latest.values() if now - time < _FORGET_AFTER]
        self._contact = np.fmin.reduce(current)
        self._expires = now + _FORGET_AFTER
        if (battery := find_columns(labels).battery) is not None:
            self._battery = values[battery]

    def columns(self, n_samples: int, now: float) -> tuple[Floats | None, Floats | None]:
        """Contact (n_samples, n_channels) and battery (n_samples,), or None if nothing recent is known."""
        if now > self._expires:
            return None, None
        return np.full((n_samples, len(self._contact)), self._contact), np.full(n_samples, self._battery)
