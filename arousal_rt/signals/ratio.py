"""One band's power over another's, such as theta over beta."""

import math

from arousal_rt.signals.base import Context, Meter, PowerSignal, Range
from arousal_rt.signals.parts.bands import GivenBand, band_in_words


class Ratio(PowerSignal):
    """The mean power of the channels in `numerator` over that in `denominator`."""

    kind: str = "ratio"
    numerator: GivenBand
    denominator: GivenBand

    @property
    def limits(self) -> Range:
        return 0.0, math.inf

    @property
    def bands(self) -> tuple[GivenBand, ...]:
        return self.numerator, self.denominator

    def describe(self) -> str:
        above, below = map(band_in_words, self.bands)
        return f"{above} power over {below} power at {self.place}{self.method}"

    def meter(self, context: Context) -> Meter:
        return ratio_meter(self, context)


def ratio_meter(signal: PowerSignal, context: Context) -> Meter:
    """The power in the first of a signal's two bands over that in the second."""
    above, below = (signal.band_power(band, context) for band in signal.bands)
    return Meter(
        lambda windows, _: above.power(windows).mean(axis=1) / below.power(windows).mean(axis=1),
        [above, below],
        max(above.delay, below.delay),
    )
