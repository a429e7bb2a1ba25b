"""The mean and standard deviation of each band, after Natarajan et al."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Band, Family
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.features.bands import Bands, below_nyquist, log, on_each_channel
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.samples import WindowSamples

PAPER_BANDS: dict[str, Band] = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 25.0),
    "gamma": (25.0, 100.0),
}


class BandStatistics(FeatureSet):
    """In µV, on each channel: every band's mean, then every band's standard deviation.

    Names are as `AF3 alpha sd`, and with another filter or factor as `AF3 alpha sd bessel/5`.
    """

    kind: Literal["band_statistics"] = "band_statistics"
    bands: Bands = Field(default_factory=PAPER_BANDS.copy)
    filter: Family = "butterworth"
    downsample: int = Field(default=1, ge=1, le=100)
    """Keep every n-th filtered sample. A band above the new Nyquist frequency aliases, and keeps its size."""

    def extractor(self, plan: WindowPlan) -> Extractor:
        if plan.schedule.window_samples < 2 * self.downsample:
            raise InputError(
                "So short a window leaves too few samples. Lower --downsample or raise --window."
            )
        bands, nyquist = below_nyquist(self.bands, plan.info.rate), plan.info.rate / self.downsample / 2
        if folded := ", ".join(name for name, (_, high) in bands.items() if high > nyquist):
            log.warning(
                "Downsampling by %d folds these bands below %.3g Hz: %s.", self.downsample, nyquist, folded
            )
        tap = WindowSamples.of_bands(plan, [plan.band(band, self.filter) for band in bands.values()])

        def measure(block: int) -> Floats:
            kept = tap.window(block)[:: -self.downsample]
            return np.vstack([kept.mean(axis=0), kept.std(axis=0)])

        variant = f" {self.filter}/{self.downsample}".removesuffix(" butterworth/1")
        measures = [f"{band} {statistic}{variant}" for statistic in ("mean", "sd") for band in bands]
        return on_each_channel(plan, measures, measure)
