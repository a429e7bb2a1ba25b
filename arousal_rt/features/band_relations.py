"""The energy and size of four EEG bands, and how they stand to each other."""

from itertools import permutations
from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS, Band
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.features.bands import on_each_channel
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.log_power import POWER_FLOOR
from arousal_rt.features.samples import WindowSamples

_MEASURES = ("mean energy", "log energy entropy", "mean", "relative mean")


class BandRelations(FeatureSet):
    """For each band and channel: mean x², mean ln x², mean |x|, that mean's share among the bands, and the
    energy's ratio to each other band.

    A band-passed signal averages to zero, so `mean` is that of its magnitude.
    """

    kind: Literal["band_relations"] = "band_relations"
    bands: dict[str, Band] = Field(
        default_factory=lambda: {name: BANDS[name] for name in ("theta", "alpha", "beta", "gamma")},
        min_length=2,
        max_length=8,
    )

    def extractor(self, plan: WindowPlan) -> Extractor:
        from arousal_rt.dsp.peripheral.descriptors import log_energy_entropy

        tap = WindowSamples.of_bands(plan, [plan.band(band) for band in self.bands.values()])
        above, below = np.array(list(permutations(range(len(self.bands)), 2))).T

        def measure(block: int) -> Floats:
            signals = tap.window(block)
            energy, size = np.mean(signals**2, axis=0), np.abs(signals).mean(axis=0)
            share = size / (size.sum(axis=0) + POWER_FLOOR)
            ratios = energy[above] / (energy[below] + POWER_FLOOR)
            return np.vstack([energy, log_energy_entropy(signals), size, share, ratios])

        measures = [f"{band} {name}" for name in _MEASURES for band in self.bands]
        measures += [f"{one}/{other}" for one, other in permutations(self.bands, 2)]
        return on_each_channel(plan, measures, measure)
