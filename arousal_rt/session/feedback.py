"""Turns each true score into what is delivered: the condition's signal, smoothed and judged for reward."""

import math
from dataclasses import dataclass, replace

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.settings import Settings
from arousal_rt.session.blinding.sham import Shams
from arousal_rt.session.blinding.yoke import Yoke
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.protocol import WITHHELD
from arousal_rt.session.reference import Range, Reference
from arousal_rt.session.reward import Rewarder
from arousal_rt.session.steps import Step
from arousal_rt.session.trained import NO_ARTIFACT, trained_column

SETTLING = 2.0
"""Seconds at the start of a block during which the window still holds the block before."""

_CLEAN_SHARE = 0.2  # of a baseline or calibration span, without which it goes on for longer


@dataclass(slots=True)
class Delivery:
    """One update as delivered. A number that does not apply is NaN."""

    score: Score
    paused: bool
    unsmoothed: float = math.nan
    signal: float = math.nan
    true_signal: float = math.nan
    value: float | None = None
    target: Range | None = None
    """On the display scale, like `value`."""
    rewarding: bool = False
    earned: bool = False
    rewards: int = 0


class FeedbackMapper:
    """Holds all that a session learns of the person. It knows no clock, message or file."""

    def __init__(self, plan: SessionPlan, yoke: Yoke | None, settings: Settings) -> None:
        protocol, update_rate = plan.design.protocol, settings.update_rate
        self.reference = Reference(protocol)
        self.rewarder = Rewarder(protocol.reward, update_rate)
        self.hiding = False
        """Whether true measurements must stay out of sight, as a sham block may have begun."""
        self._concealed = plan.concealed
        self._shams = Shams(protocol.feedback.real_share, yoke, settings, plan.seed)
        self._column = trained_column(protocol.signal)
        self._update_rate = update_rate
        smooth = protocol.signal.smooth
        self._weight = 1 - math.exp(-1 / (smooth * update_rate)) if smooth else 1.0
        self.delay = (1 / self._weight - 1) / update_rate
        """Seconds that the protocol's smoothing adds."""
        self._smoothed = self._true_smoothed = math.nan
        self._scale: Range = (0.0, 1.0)
        self._step: Step | None = None
        self._measured: list[float] = []

    def begin(self, step: Step) -> None:
        """Start a block, or start it over."""
        self._step, self._measured = step, []
        self._smoothed = self._true_smoothed = math.nan
        if step.kind == "baseline":
            self.reference = Reference(self.reference.protocol)
            self._shams.begin_baseline()
            self.rewarder.forget()
        elif step.kind in ("feedback", "transfer"):
            self.rewarder.begin_block(self.reference)
            self._scale = self.reference.scale(self.rewarder.target)
        if step.kind == "feedback" and self._concealed:
            self.hiding = True
            self._shams.begin_block(step.duration)

    def has_enough(self) -> bool:
        """Whether the block has seen the clean signal that it needs."""
        assert self._step
        if self._step.kind not in ("baseline", "calibration"):
            return True
        return len(self._measured) >= max(4, _CLEAN_SHARE * self._step.duration * self._update_rate)

    def end(self) -> None:
        """Keep what the block measured."""
        assert self._step
        if self._step.kind == "baseline":
            self.reference.baseline = self._measured
            self._shams.end_baseline()
        elif self._step.state:
            values = self.reference.task if self._step.state == "task" else self.reference.rest
            values.extend(self._measured)

    def outside(self, score: Score) -> Delivery:
        """An update before the start, after the end, or during the operator's pause."""
        self.rewarder.interrupt()
        unseen = self.hiding or (self._step is not None and _without_feedback(self._step))
        return Delivery(_withheld(score) if unseen else score, paused=True)

    def inside(self, score: Score, band: float, elapsed: float) -> Delivery:
        """An update `elapsed` seconds into the block. `band` is the trained band's power, or 0."""
        step = self._step
        assert step
        row = np.array([score.arousal, score.valence, score.arousal_ratio, score.valence_ratio, band], float)
        true = float(row[self._column]) if score.valid else math.nan
        awaiting_baseline = not score.valid and score.reason in NO_ARTIFACT and step.kind != "feedback"
        delivery = Delivery(score, paused=math.isnan(true) and not awaiting_baseline)
        if not math.isnan(true):
            delivery.true_signal = self._true_smoothed = self._smooth(self._true_smoothed, true)
            if step.kind == "baseline" or (step.state and elapsed >= SETTLING):
                self._measured.append(delivery.true_signal)
        if not step.state and (self._concealed or step.kind == "baseline"):
            self._shams.observe(row)

        if step.condition and self._concealed:
            row = self._shams.deliver(row, score.time, step.condition)
            delivery.score = _carrying(score, row)
            unseen = elapsed < SETTLING  # a step from one signal to another would show
        else:
            unseen = self.hiding or _without_feedback(step)
        if unseen:
            delivery.score = _withheld(score)
        if unseen or math.isnan(true):
            self.rewarder.interrupt()
        else:
            delivery.unsmoothed = float(row[self._column])
            delivery.signal = self._smoothed = self._smooth(self._smoothed, delivery.unsmoothed)
        if step.kind == "feedback" and not (unseen and self._concealed):
            self._feed_back(delivery, shown=step.condition != "silent")
        return delivery

    def _feed_back(self, delivery: Delivery, shown: bool) -> None:
        earned = not math.isnan(delivery.signal) and self.rewarder.update(delivery.signal)
        if shown:
            delivery.earned, delivery.rewarding = earned, self.rewarder.rewarding
            delivery.rewards = self.rewarder.count
            delivery.value = 0.5 if math.isnan(self._smoothed) else self._displayed(self._smoothed)
            if target := self.rewarder.target:
                delivery.target = self._displayed(target[0]), self._displayed(target[1])

    def _smooth(self, before: float, value: float) -> float:
        return value if math.isnan(before) else before + self._weight * (value - before)

    def _displayed(self, signal: float) -> float:
        low, high = self._scale
        return min(max((signal - low) / (high - low), 0.0), 1.0)


def _without_feedback(step: Step) -> bool:
    return step.kind == "transfer" or step.condition == "silent"


def _carrying(score: Score, row: Floats) -> Score:
    """`level` comes from the true band power and has no sham, so it is left out in every condition."""
    if not score.valid:
        return score
    return replace(score, level=None, **dict(zip(SCORE_NAMES, row.tolist(), strict=False)))


def _withheld(score: Score) -> Score:
    if not score.valid:
        return score
    return Score(score.time, score.seq, None, None, None, None, score.quality, False, WITHHELD)
