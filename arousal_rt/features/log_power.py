"""Log band power of each channel."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS, MAX_BANDS, Band, Family
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features.bands import channel_names
from arousal_rt.features.base import Extractor, FeatureSet

POWER_FLOOR = 1e-12
"""µV², so that silence has a logarithm."""


class LogPower(FeatureSet):
    """`1 + log10(mean(x²))` over the part of the window that is free of artifacts, band after band."""

    kind: Literal["log_power"] = "log_power"
    bands: dict[str, Band] = Field(default_factory=BANDS.copy, min_length=1, max_length=MAX_BANDS)
    filter: Family = "butterworth"

    def extractor(self, plan: WindowPlan) -> Extractor:
        rows = np.array([plan.band(band, self.filter) for band in self.bands.values()])

        def compute(windows: Windows) -> Floats:
            values = np.log10(windows.clean_power.take(rows, axis=1) + POWER_FLOOR) + 1.0
            if np.count_nonzero(windows.usable) < windows.usable.size:
                values = np.where(windows.usable[:, None], values, np.nan)
            return values.reshape(len(values), -1)

        return Extractor(channel_names(plan, self.bands), compute)
