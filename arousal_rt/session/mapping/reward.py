"""Decides, update by update, whether the delivered signals earn reward."""

import math

from arousal_rt.session.protocol import Reward

_GRADING = 0.5  # standard deviations of the baseline over which graded reward changes its odds by e


class Rewarder:
    """Time is counted in updates, so a session gives the same rewards at any speed."""

    def __init__(self, rule: Reward, update_rate: float) -> None:
        self.rewarding = False
        self.strength = 0.0
        """From 0 to 1. It is one of these two unless reward is graded."""
        self.count = 0
        """Rewards in this block."""
        self._rule = rule
        self._update_rate = update_rate
        self._held = self._lapsed = self._inhibited = 0
        self._since_reward = math.inf

    def begin_block(self) -> None:
        self.interrupt()
        self.count = 0

    def interrupt(self) -> None:
        """There is no valid signal: reward ends, and the dwell time starts over."""
        self._held, self.rewarding, self.strength = 0, False, 0.0

    def update(self, margin: float, inhibited: bool) -> bool:
        """Judge a valid update. Returns whether it earned a reward.

        `margin` is how far the trained signal lies inside its target, in standard deviations of the baseline.
        """
        holds = margin >= 0 and not inhibited
        self._lapsed = 0 if holds else self._lapsed + 1
        self._inhibited = self._inhibited + 1 if inhibited else 0
        forgiven = self._rule.dip * self._update_rate
        self._held = 0 if self._lapsed > forgiven else self._held + holds
        self.rewarding = self._held > self._rule.dwell * self._update_rate
        if not self._rule.graded:
            self.strength = float(self.rewarding)
        elif self._inhibited > forgiven or math.isnan(margin):
            self.strength = 0.0
        else:
            self.strength = (1 + math.tanh(margin / _GRADING / 2)) / 2  # the logistic function
        self._since_reward += 1
        earned = self.rewarding and self._since_reward >= self._rule.interval * self._update_rate
        if earned:
            self._since_reward = 0
            self.count += 1
        return earned
