"""The difference in a band's log power between the two sides of the head."""

from typing import Self

import numpy as np
from pydantic import model_validator

from arousal_rt.signals.base import Context, Meter, PowerSignal
from arousal_rt.signals.parts.bands import GivenBand, band_in_words


class Asymmetry(PowerSignal):
    """ln(right) − ln(left), with `channels` as [left, right]."""

    kind: str = "asymmetry"
    band: GivenBand

    @property
    def bands(self) -> tuple[GivenBand, ...]:
        return (self.band,)

    def describe(self) -> str:
        return f"ln right − ln left of {band_in_words(self.band)} power at {self.place}{self.method}"

    def meter(self, context: Context) -> Meter:
        tap = self.band_power(self.band, context)
        return Meter(lambda windows, _: np.diff(np.log(tap.power(windows)))[:, 0], [tap], tap.delay)

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if self.channels:
            self._require_pair(", the left one first")
        return self
