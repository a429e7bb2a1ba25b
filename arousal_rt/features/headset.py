"""The headset's own contact quality and battery level.

They tell recordings apart better than they tell states apart, so no default includes them.
"""

from typing import Literal

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.ring import Ring
from arousal_rt.dsp.windows import Blocks, WindowPlan, Windows
from arousal_rt.features.base import Extractor, FeatureSet


class _Readings:
    """A tap that keeps each block's contact values, followed by the battery level."""

    def __init__(self, plan: WindowPlan) -> None:
        self.ring = Ring(plan.schedule.window, (len(plan.info.channels) + 1,))

    def push(self, blocks: Blocks) -> None:
        self.ring.push(np.column_stack([blocks.contact, blocks.battery]))

    def restart(self) -> None:
        pass


def _mean_and_sd(plan: WindowPlan, columns: slice, names: list[str]) -> Extractor:
    tap = _Readings(plan)
    plan.add_tap(tap)
    plan.one_at_a_time = True

    def compute(windows: Windows) -> Floats:
        readings = tap.ring.view()[:, columns]
        return np.concatenate([readings.mean(axis=0), readings.std(axis=0)])[None]

    return Extractor([f"{name} {statistic}" for statistic in ("mean", "sd") for name in names], compute)


class Contact(FeatureSet):
    """Mean and standard deviation of contact quality, from 0 to 1, named as `AF3 contact sd`."""

    kind: Literal["contact"] = "contact"

    def extractor(self, plan: WindowPlan) -> Extractor:
        return _mean_and_sd(plan, slice(-1), [f"{channel} contact" for channel in plan.info.channels])


class Battery(FeatureSet):
    """`battery mean` and `battery sd`, in percent."""

    kind: Literal["battery"] = "battery"

    def extractor(self, plan: WindowPlan) -> Extractor:
        return _mean_and_sd(plan, slice(-1, None), ["battery"])
