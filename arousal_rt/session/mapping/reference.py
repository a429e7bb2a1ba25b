"""What a person's baseline and calibration say about one signal: its usual spread, its scale, its target."""

import math
from dataclasses import dataclass, field

import numpy as np

from arousal_rt.session.protocol import Target
from arousal_rt.signals.base import Definition, Range

_REACH = 3.0  # standard deviations of the baseline from the display's middle to its end
_LEAST_REACH = 0.15  # the same as a share of a bounded signal's range: a classifier moves little at rest
_MIN_WIDTH = 1e-6


@dataclass(slots=True)
class Reference:
    """Each list holds the smoothed true signal over the clean time of such blocks."""

    definition: Definition
    display: Range | None = None
    """The ends of the display, if the protocol gives them."""
    baseline: list[float] = field(default_factory=list)
    rest: list[float] = field(default_factory=list)
    task: list[float] = field(default_factory=list)

    def personal_range(self) -> Range:
        """From the 10th percentile of the lower of rest and task to the 90th percentile of the higher."""
        rest, task = np.percentile(self.rest, (10, 90)), np.percentile(self.task, (10, 90))
        return float(min(rest[0], task[0])), float(max(rest[1], task[1]))

    def separation(self) -> float:
        """The chance that the signal is higher at a moment of the task than at one of rest (the AUC)."""
        rest = np.sort(self.rest)
        below, not_above = rest.searchsorted(self.task, "left"), rest.searchsorted(self.task, "right")
        return float((below + not_above).mean() / (2 * len(rest)))

    def spread(self) -> float:
        """The baseline's standard deviation, with a floor. Without a baseline, what the display implies."""
        if not self.baseline:
            low, high = self.scale()
            return (high - low) / (2 * _REACH)
        deviation = max(float(np.std(self.baseline)), _MIN_WIDTH)
        if not self.definition.bounded:
            return deviation
        low, high = self.definition.limits
        return min(max(deviation, _LEAST_REACH * (high - low) / _REACH), (high - low) / (2 * _REACH))

    def scale(self, target: Range | None = None) -> Range:
        """The signal at the two ends of the display, widened to keep `target` in view."""
        if self.display:
            return self.display
        low, high = self.definition.limits if self.definition.bounded else (-1.0, 1.0)
        if self.rest and self.task:
            low, high = self.personal_range()
        elif self.baseline:
            middle, reach = float(np.median(self.baseline)), _REACH * self.spread()
            low, high = middle - reach, middle + reach
        margin = (high - low) / 5
        for end in filter(math.isfinite, target or ()):
            low, high = min(low, end - margin), max(high, end + margin)
        return low, max(high, low + _MIN_WIDTH)

    def centre(self) -> float:
        """The middle of an adaptive zone."""
        return sum(self.scale()) / 2

    def target(self, rule: Target) -> Range | None:
        """The range of a threshold that does not adapt. None if what it rests on has not been measured."""
        levels = list(rule.levels)
        if rule.threshold == "baseline":
            if not self.baseline:
                return None
            levels = np.percentile(self.baseline, levels).tolist()
        elif rule.threshold == "calibration":
            if not (self.rest and self.task):
                return None
            levels = np.interp(levels, (0, 100), self.personal_range()).tolist()
        return open_ended(rule, levels[0], levels[-1])


def open_ended(rule: Target, low: float, high: float) -> Range:
    """The range, with an infinite end on the side where the goal sets no limit."""
    return -math.inf if rule.goal == "down" else low, math.inf if rule.goal == "up" else high
