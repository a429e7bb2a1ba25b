"""The headset's own contact quality and battery level.

They tell recordings apart better than they tell states apart, so no default includes them.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.windows import Blocks, WindowPlan, Windows
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.samples import WindowSamples


def _mean_and_sd(plan: WindowPlan, readings: Callable[[Blocks], Floats], names: list[str]) -> Extractor:
    """`readings` gives (n_blocks, n_names)."""
    tap = WindowSamples(plan, (len(names),), lambda blocks: readings(blocks).repeat(blocks.lengths, axis=0))

    def compute(windows: Windows) -> Floats:
        values = np.array([tap.window(block) for block in windows.last_blocks])
        return np.hstack([values.mean(axis=1), values.std(axis=1)])

    return Extractor([f"{name} {statistic}" for statistic in ("mean", "sd") for name in names], compute)


class Contact(FeatureSet):
    """Mean and standard deviation of contact quality, from 0 to 1, named as `AF3 contact sd`."""

    kind: Literal["contact"] = "contact"

    def extractor(self, plan: WindowPlan) -> Extractor:
        names = [f"{channel} contact" for channel in plan.info.channels]
        return _mean_and_sd(plan, lambda blocks: blocks.contact, names)


class Battery(FeatureSet):
    """`battery mean` and `battery sd`, in percent."""

    kind: Literal["battery"] = "battery"

    def extractor(self, plan: WindowPlan) -> Extractor:
        return _mean_and_sd(plan, lambda blocks: blocks.battery[:, None], ["battery"])
