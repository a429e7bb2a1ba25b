"""A band's power, absolute or relative."""

from typing import Self

import numpy as np
from pydantic import model_validator

from arousal_rt.signals.base import Context, Meter, PowerSignal, Range
from arousal_rt.signals.parts.bands import GivenBand, band_in_words
from arousal_rt.signals.ratio import ratio_meter

_WHOLE = (1.0, 45.0)


class BandSignal(PowerSignal):
    """The mean power of the channels, in dB re 1 µV², or as a share of their power in `total`."""

    kind: str = "band"
    band: GivenBand
    relative: bool = False
    total: GivenBand | None = None
    """What relative power is a share of. None is 1–45 Hz."""

    @property
    def unit(self) -> str:
        return "" if self.relative else "dB"

    @property
    def limits(self) -> Range:
        """A share can pass 1 for a moment, as a narrow band's filter lags a wide one's."""
        return (0.0, np.inf) if self.relative else super().limits

    @property
    def bands(self) -> tuple[GivenBand, ...]:
        return (self.band, self.total or _WHOLE) if self.relative else (self.band,)

    def describe(self) -> str:
        scale = f"as a share of {band_in_words(self.total or _WHOLE)}" if self.relative else "in dB"
        return f"{band_in_words(self.band)} power {scale} at {self.place}{self.method}"

    def meter(self, context: Context) -> Meter:
        if self.relative:
            return ratio_meter(self, context)
        tap = self.band_power(self.band, context)
        return Meter(lambda windows, _: 10 * np.log10(tap.power(windows).mean(axis=1)), [tap], tap.delay)

    @model_validator(mode="after")
    def _check_total(self) -> Self:
        if self.total and not self.relative:
            raise ValueError("total is for relative power; add relative = true, or remove it")
        return self
