"""Log band power of each channel."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS, MAX_BANDS, Band, Family
from arousal_rt.dsp.windows import WindowPlan, Windows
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
        floor, one = np.array(POWER_FLOOR), np.array(1.0)  # arrays are added sooner than floats

        def compute(windows: Windows) -> Floats:
            values = windows.clean_power.take(rows, axis=1)
            values += floor
            np.log10(values, values)
            whole = np.count_nonzero(windows.usable) == windows.usable.size
            values += one if whole else np.where(windows.usable, 1.0, np.nan)[:, None]
            return values.reshape(len(values), -1)

        return Extractor(
            [f"{channel} {band}" for band in self.bands for channel in plan.info.channels], compute
        )
