"""Decides, update by update, whether the delivered signal earns reward."""

import math

from arousal_rt.dsp.clipping import RollingQuantile
from arousal_rt.session.protocol import Reward
from arousal_rt.session.reference import Range, Reference


class Rewarder:
    """Time is counted in updates, so a session gives the same rewards at any speed."""

    def __init__(self, rule: Reward, update_rate: float) -> None:
        self.target: Range | None = None
        self.rewarding = False
        self.count = 0
        """Rewards in this block."""
        self._rule = rule
        self._update_rate = update_rate
        self._adaptive: _Adaptive | None = None
        self._held = 0
        self._since_reward = math.inf

    def begin_block(self, reference: Reference) -> None:
        """Set the target. An adaptive one goes on from the last block."""
        self.interrupt()
        self.count = 0
        if self._rule.threshold != "adaptive":
            self.target = reference.target()
            return
        self._adaptive = self._adaptive or _Adaptive(self._rule, self._update_rate, reference)
        self.target = self._adaptive.target()

    def forget(self) -> None:
        """A new baseline makes the target meaningless."""
        self.target = self._adaptive = None

    def holds(self, signal: float) -> bool | None:
        """Whether `signal` is in the target. None without a target or a signal."""
        return (
            None if self.target is None or math.isnan(signal) else self.target[0] <= signal <= self.target[1]
        )

    def interrupt(self) -> None:
        """There is no valid signal: reward ends, and the dwell time starts over."""
        self._held, self.rewarding = 0, False

    def update(self, signal: float) -> bool:
        """Take the next valid value. Returns whether it earned a reward."""
        if self._adaptive:
            self._adaptive.add(signal, self.rewarding)
            self.target = self._adaptive.target()
        self._held = self._held + 1 if self.holds(signal) else 0
        self.rewarding = self._held > self._rule.dwell * self._update_rate
        self._since_reward += 1
        earned = self.rewarding and self._since_reward >= self._rule.interval * self._update_rate
        if earned:
            self._since_reward = 0
            self.count += 1
        return earned


class _Adaptive:
    """A threshold at a quantile of the recent signal.

    Dwell time and drift keep reward off the quantile, so that is steered by the reward really given.
    """

    def __init__(self, rule: Reward, update_rate: float, reference: Reference) -> None:
        self._rule = rule
        self._centre = reference.centre()
        self._length = max(2, round(rule.horizon * update_rate))
        self._quantile = rule.rate
        self._recent = RollingQuantile(self._length, map(self._distance, reference.baseline))

    def add(self, signal: float, rewarding: bool) -> None:
        self._recent.add(self._distance(signal))
        self._quantile = min(max(self._quantile + (self._rule.rate - rewarding) / self._length, 0.0), 1.0)

    def target(self) -> Range | None:
        if not len(self._recent):
            return None
        limit = self._recent.at(self._quantile)
        if self._rule.goal == "zone":
            return self._centre - limit, self._centre + limit
        return (-math.inf, limit) if self._rule.goal == "down" else (-limit, math.inf)

    def _distance(self, signal: float) -> float:
        """Smaller is better."""
        if self._rule.goal == "zone":
            return abs(signal - self._centre)
        return signal if self._rule.goal == "down" else -signal
