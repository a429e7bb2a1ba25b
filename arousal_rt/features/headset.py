"""The headset's own contact quality and battery level.

They tell recordings apart better than they tell states apart, so no default includes them.
"""

from typing import Literal

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.ring import Ring
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features.base import Extractor, FeatureSet


class _Readings:
    """A tap that keeps each block's contact values, followed by the battery level."""

    def __init__(self, plan: WindowPlan) -> None:
        self._newest = plan.newest
        self._row = np.empty((1, len(plan.info.channels) + 1))
        self.ring = Ring(plan.schedule.window, self._row.shape[1:])

    def push(self, block: Floats, filtered: Floats) -> None:
        self._row[0, :-1] = np.nan if self._newest.contact is None else self._newest.contact
        self._row[0, -1] = self._newest.battery
        self.ring.push(self._row)

    def restart(self) -> None:
        pass


def _mean_and_sd(plan: WindowPlan, columns: slice, names: list[str]) -> Extractor:
    tap = _Readings(plan)
    plan.taps.append(tap)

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
