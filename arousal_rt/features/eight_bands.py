"""Eight bands and two ratios on each channel: the features of the paper on genetic selection."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Band
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.features.bands import below_nyquist, on_each_channel
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.log_power import POWER_FLOOR
from arousal_rt.features.spectrum import BandDensity

PAPER_BANDS: dict[str, Band] = {
    "delta": (0.5, 3.0),
    "theta": (4.0, 7.0),
    "alpha": (8.0, 12.0),
    "beta": (15.0, 30.0),
    "beta1": (7.5, 12.0),
    "beta2": (12.5, 15.5),
    "beta3": (16.0, 31.0),
    "high-beta": (32.0, 100.0),
}


class EightBands(FeatureSet):
    """log10 of mean densities and their ratios, from one Hann periodogram. Named as `AF3 theta/beta fft`."""

    kind: Literal["eight_bands"] = "eight_bands"
    highest: float = Field(default=100.0, gt=32, le=100)
    """Where high beta ends, in Hz."""

    def at_rate(self, rate: float) -> "EightBands":
        """With high beta ending where it does at this sampling rate."""
        high_beta = below_nyquist(self._bands(), rate).get("high-beta")
        return EightBands(highest=high_beta[1]) if high_beta else self

    def _bands(self) -> dict[str, Band]:
        return PAPER_BANDS | {"high-beta": (PAPER_BANDS["high-beta"][0], self.highest)}

    def extractor(self, plan: WindowPlan) -> Extractor:
        density = BandDensity(plan, self._bands(), plan.schedule.window_samples)

        def measure(block: int) -> Floats:
            levels = np.log10(density(block) + POWER_FLOOR)
            theta, alpha, beta = levels[1:4]
            return np.vstack([levels, theta - alpha, theta - beta])

        measures = [*density.bands, "theta/alpha", "theta/beta"]
        return on_each_channel(plan, (f"{name} fft" for name in measures), measure)
