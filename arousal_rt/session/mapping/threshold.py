"""The target of one signal as it stands now: set from a measurement, adapting, carried over or moved."""

import math

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.dsp.clipping import RollingQuantile
from arousal_rt.session.mapping.reference import Reference, open_ended
from arousal_rt.session.protocol import Target
from arousal_rt.signals.base import Range

_STEERING = 1 / 5  # of the horizon: the time in which a missed rate is made up for
_OWED = 1.0  # how far the quantile runs on past 0 or 1, so that missed reward is made up for later
_RATES = (0.05, 0.99)


class Threshold:
    """It lasts as long as its `reference`: a new baseline makes both anew."""

    def __init__(self, rule: Target, reference: Reference, update_rate: float, held: Range | None) -> None:
        self.rule = rule
        self.reference = reference
        self.target: Range | None = None
        """An open end is infinite. None before the first block that is judged."""
        self.held = held
        """A target that was carried over or typed in. It takes the place of the rule's."""
        self.eased = 0.0
        """How far the operator has eased it: a share of the display, or of the time if it adapts."""
        self.adaptive: Adaptive | None = None
        self._update_rate = update_rate

    @property
    def adapts(self) -> bool:
        return self.rule.threshold == "adaptive" and self.held is None

    @property
    def rate(self) -> float:
        """The share of time that an adaptive threshold aims at."""
        return min(max(self.rule.rate + self.eased, _RATES[0]), _RATES[1])

    def begin_block(self) -> None:
        """Set the target. An adaptive one goes on from the last block."""
        if self.adapts:
            self.adaptive = self.adaptive or Adaptive(self.rule, self.reference, self._update_rate)
            self.target = self.adaptive.target()
        elif target := self.held or self.reference.target(self.rule):
            low, high = self.reference.scale()
            shift = max(self.eased * (high - low), (target[0] - target[1]) / 2)  # a zone shrinks to nothing
            self.target = target[0] - shift, target[1] + shift

    def margin(self, value: float) -> float:
        """How far `value` lies inside the target: negative outside, and NaN without a target or a value."""
        return min(value - self.target[0], self.target[1] - value) if self.target else math.nan

    def holds(self, value: float) -> bool | None:
        """Whether `value` is in the target. None without a target or a value."""
        margin = self.margin(value)
        return None if math.isnan(margin) else margin >= 0

    def follow(self, value: float, succeeded: bool) -> None:
        """Take the next valid value, and whether the last update counted toward the rate."""
        if self.adaptive and self.adapts:
            self.adaptive.add(value, self.rate - succeeded)
            self.target = self.adaptive.target()

    def move(self, by: float | None, value: float | None) -> str:
        """Ease it by a share, or hold it at a value. Returns what was done, in words that hold no signal."""
        if value is not None:
            if self.rule.goal == "zone":
                raise InputError("A zone has two ends, so one value cannot set it. Move it by a share.")
            self.held, self.eased, done = open_ended(self.rule, value, value), 0.0, f"set to {value:g}"
        elif by is None or not -1 <= by <= 1:
            raise InputError("A threshold moves to a value, or by a share from -1 to 1. Give one of them.")
        elif self.adapts:
            self.eased += by
            self.eased = self.rate - self.rule.rate
            done = f"now aims at {self.rate:.0%} of the time"
        else:
            self.eased += by
            done = f"made {'easier' if by > 0 else 'harder'} by {abs(by):.0%} of the display"
        if self.target:
            self.begin_block()
        return done


class Adaptive:
    """A limit at a quantile of the recent signal, which never gives way past a bound set by the baseline.

    Dwell time, inhibits and drift keep reward off the quantile, so the reward really given steers that.
    """

    def __init__(self, rule: Target, reference: Reference, update_rate: float) -> None:
        self._quantile = rule.rate
        self._goal = rule.goal
        self._centre = reference.centre()
        length = max(2, round(rule.horizon * update_rate))
        self._gain = 1 / max(2, _STEERING * length)
        self._recent = RollingQuantile(length, map(self._distance, reference.baseline))
        self._bound = math.inf
        if reference.baseline:
            self._bound = (
                self._distance(float(np.median(reference.baseline))) + rule.bound * reference.spread()
            )

    def add(self, value: float, shortfall: float) -> None:
        """`shortfall` is the rate less this update's success, which is 0 or 1."""
        self._recent.add(self._distance(value))
        self._quantile = min(max(self._quantile + self._gain * shortfall, -_OWED), 1 + _OWED)

    def target(self) -> Range | None:
        if not len(self._recent):
            return None
        limit = min(self._recent.at(min(max(self._quantile, 0.0), 1.0)), self._bound)
        if self._goal == "zone":
            return self._centre - limit, self._centre + limit
        return (-math.inf, limit) if self._goal == "down" else (-limit, math.inf)

    def _distance(self, value: float) -> float:
        """Smaller is better."""
        if self._goal == "zone":
            return abs(value - self._centre)
        return value if self._goal == "down" else -value
