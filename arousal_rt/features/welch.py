"""Welch band power, after Al Majzoub et al."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.features.bands import Bands, on_each_channel
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.log_power import POWER_FLOOR
from arousal_rt.features.spectrum import BandDensity

SEGMENT = 256


class Welch(FeatureSet):
    """Each band's mean density on each channel, named as `AF3 alpha welch`."""

    kind: Literal["welch"] = "welch"
    bands: Bands = Field(default_factory=BANDS.copy)
    log: bool = True
    """Give log10 of the µV²/Hz, which suits classifiers better than the paper's plain values."""

    def extractor(self, plan: WindowPlan) -> Extractor:
        density = BandDensity(plan, self.bands, SEGMENT)

        def measure(block: int) -> Floats:
            return np.log10(density(block) + POWER_FLOOR) if self.log else density(block)

        return on_each_channel(plan, (f"{band} welch" for band in density.bands), measure)
