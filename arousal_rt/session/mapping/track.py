"""One named signal through a session: its smoothing, what was measured of it, and its threshold."""

import math
from collections.abc import Iterable

from arousal_rt.core.documents import Strict
from arousal_rt.session.mapping.reference import Reference
from arousal_rt.session.mapping.threshold import Threshold
from arousal_rt.session.plan import Ends
from arousal_rt.session.protocol import Protocol, Target
from arousal_rt.signals.base import Definition, Range
from arousal_rt.signals.score import ScoreSignal


def as_ends(target: Range) -> Ends:
    low, high = (end if math.isfinite(end) else None for end in target)
    return low, high


def as_target(ends: Ends) -> Range:
    return -math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]


class Smoother:
    """Exponential smoothing, which holds still through a pause."""

    def __init__(self, seconds: float, update_rate: float) -> None:
        self.value = math.nan
        self._weight = 1 - math.exp(-1 / (seconds * update_rate)) if seconds else 1.0
        self.delay = (1 / self._weight - 1) / update_rate
        """The mean lag in seconds."""

    def __call__(self, value: float) -> float:
        """The smoothed value, or NaN for a NaN."""
        if math.isnan(value):
            return value
        self.value = value if math.isnan(self.value) else self.value + self._weight * (value - self.value)
        return self.value


class SavedTrack(Strict):
    """What a resumed session needs of one signal."""

    score: str | None
    baseline: list[float]
    rest: list[float]
    task: list[float]
    held: Ends | None
    eased: float


class Track:
    """The true signal is measured and recorded. The delivered one is judged and shown."""

    def __init__(
        self, name: str, definition: Definition, protocol: Protocol, update_rate: float, carried: Ends | None
    ) -> None:
        self.definition = definition
        self._rule = protocol.targets.get(name)
        self._display = protocol.signal.range if name == protocol.signal.name else None
        self._carried = as_target(carried) if carried else None
        self._update_rate = update_rate
        self._smooth = protocol.signal.smooth if definition.smooth is None else definition.smooth
        self.forget()
        self.begin_block(judged=False)

    @property
    def score(self) -> str | None:
        """The score that this signal is, if it is one."""
        return self.definition.score if isinstance(self.definition, ScoreSignal) else None

    def forget(self) -> None:
        """Drop what was measured, and the threshold that rested on it."""
        self.reference = Reference(self.definition, self._display)
        rule = self._rule
        self.threshold = Threshold(rule, self.reference, self._update_rate, self._carried) if rule else None

    def replace_score(self, score: str) -> None:
        """Follow another score, on whose scale the protocol's own numbers mean nothing."""
        self.definition = ScoreSignal.model_validate({"score": score})
        self._display = self._carried = None
        if self._rule and self._rule.threshold == "fixed":
            self._rule = Target(goal=self._rule.goal)
        self.forget()

    def begin_block(self, judged: bool) -> None:
        self.true, self.delivered = (Smoother(self._smooth, self._update_rate) for _ in range(2))
        self.measured: list[float] = []
        if judged and self.threshold:
            self.threshold.begin_block()
        self.spread = self.reference.spread()
        self.rescale()

    def rescale(self) -> None:
        """Fit the display to the target as it now stands."""
        self._scale = self.reference.scale(self.threshold.target if self.threshold else None)

    def measure_again(self, values: Iterable[float]) -> None:
        """Take these unsmoothed values in the place of what the block has measured."""
        smoothed = map(Smoother(self._smooth, self._update_rate), values)
        self.measured = [value for value in smoothed if not math.isnan(value)]

    def displayed(self, value: float) -> float:
        """From 0 to 1. Without a value, the middle."""
        low, high = self._scale
        return 0.5 if math.isnan(value) else min(max((value - low) / (high - low), 0.0), 1.0)

    def save(self) -> SavedTrack:
        reference, threshold = self.reference, self.threshold
        return SavedTrack(
            score=self.score,
            baseline=reference.baseline,
            rest=reference.rest,
            task=reference.task,
            held=as_ends(threshold.held) if threshold and threshold.held else None,
            eased=threshold.eased if threshold else 0.0,
        )

    def restore(self, saved: SavedTrack) -> None:
        """An adaptive threshold begins again from the baseline, as the person has had a break."""
        if saved.score and saved.score != self.score:
            self.replace_score(saved.score)
        self.reference.baseline, self.reference.rest, self.reference.task = (
            saved.baseline,
            saved.rest,
            saved.task,
        )
        if self.threshold:
            self.threshold.held, self.threshold.eased = saved.held and as_target(saved.held), saved.eased
