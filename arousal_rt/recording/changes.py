"""How far each person's true signal changed, and how sure one can be of the mean change in each arm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from arousal_rt.recording.measures import MeasuredBlock, follows_baseline, measure
from arousal_rt.recording.visits import grouped

OUTCOMES = {
    "from_baseline": "Feedback minus baseline",
    "across_blocks": "Last feedback block minus first",
    "across_rests": "Last rest minus first",
}


@dataclass(frozen=True, slots=True)
class Change:
    """One person under one condition, in the signal's unit, as the mean over their visits. NaN if unknown."""

    participant: str
    condition: str
    valid_seconds: float
    """Of feedback."""
    from_baseline: float
    across_blocks: float
    across_rests: float


class Estimate(NamedTuple):
    """A mean over people, or a difference between two, with its 95% confidence interval from Student's t."""

    people: int
    mean: float
    deviation: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        """1 or -1 if the interval lies wholly on that side of zero, and otherwise 0."""
        return int(self.low > 0) - int(self.high < 0)


def changes(blocks: Sequence[MeasuredBlock]) -> list[Change]:
    """Each person's changes under each condition that they had."""
    visits = grouped(blocks, lambda each: id(each.visit))
    feedback = [each for each in blocks if each.block.kind == "feedback"]
    found = []
    for (person, condition), own in grouped(feedback, lambda b: (b.session.participant, b.condition)).items():
        each_visit = [
            (_from_baseline(fed), _first_to_last(fed), _across_rests(visits[key]))
            for key, fed in grouped(own, lambda each: id(each.visit)).items()
        ]
        means = map(_mean, zip(*each_visit, strict=True))
        found.append(Change(person, condition, measure(own).valid_seconds, *means))
    return found


def mean_change(people: Sequence[Change], outcome: str) -> Estimate:
    """Over the people who have this outcome."""
    return _estimate(list(_known(people, outcome).values()))


def difference(one: Sequence[Change], other: Sequence[Change], outcome: str) -> Estimate:
    """`one` minus `other`: within people if any had both conditions, and otherwise by Welch's method."""
    ones, others = _known(one, outcome), _known(other, outcome)
    if both := ones.keys() & others.keys():
        return _estimate([ones[person] - others[person] for person in both])
    a, b = list(ones.values()), list(others.values())
    low = high = math.nan
    if min(len(a), len(b)) > 1 and (np.ptp(a) or np.ptp(b)):
        variances = np.array([np.var(a, ddof=1) / len(a), np.var(b, ddof=1) / len(b)])
        freedom = variances.sum() ** 2 / (variances**2 / (len(a) - 1, len(b) - 1)).sum()
        low, high = stats.t.interval(0.95, freedom, _mean(a) - _mean(b), math.sqrt(variances.sum()))
    return Estimate(len(a) + len(b), _mean(a) - _mean(b), math.nan, low, high)


def _estimate(values: Sequence[float]) -> Estimate:
    count, mean = len(values), _mean(values)
    if count < 2 or not np.ptp(values):
        return Estimate(count, mean, math.nan, math.nan, math.nan)
    deviation = float(np.std(values, ddof=1))
    return Estimate(count, mean, deviation, *stats.t.interval(0.95, count - 1, mean, deviation / count**0.5))


def _known(people: Sequence[Change], outcome: str) -> dict[str, float]:
    return {each.participant: value for each in people if math.isfinite(value := getattr(each, outcome))}


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if math.isfinite(value)]
    return sum(known) / len(known) if known else math.nan


def _from_baseline(fed: Sequence[MeasuredBlock]) -> float:
    """Each block is taken against the baseline that was in force."""
    by_baseline = grouped(fed, lambda each: id(each.baseline)).values()
    return _mean(
        [measure(own).signal - measure([own[0].baseline]).signal for own in by_baseline if own[0].baseline]
    )


def _across_rests(visit: Sequence[MeasuredBlock]) -> float:
    """A baseline counts as a rest. The blocks of a crossover share their rests, so those say nothing."""
    rests = [each for each in visit if each.block.kind in ("baseline", "rest") and _has_signal(each)]
    before = [each for each in rests if not each.after_feedback]
    last_feedback = max(index for index, each in enumerate(visit) if each.block.kind == "feedback")
    after = [each for each in visit[last_feedback:] if each.block.kind == "rest"]
    if not (before and after and visit[0].visit.arm):
        return math.nan
    comparable = [each for each in before if _same_scale(each, after[-1])]
    return measure(after[-1:]).signal - measure(comparable[:1]).signal


def _first_to_last(fed: Sequence[MeasuredBlock]) -> float:
    known = [each for each in fed if _has_signal(each)]
    known = [each for each in known if _same_scale(each, known[-1])]
    return measure(known[-1:]).signal - measure(known[:1]).signal if len(known) > 1 else math.nan


def _has_signal(each: MeasuredBlock) -> bool:
    return math.isfinite(measure([each]).signal)


def _same_scale(earlier: MeasuredBlock, later: MeasuredBlock) -> bool:
    own = earlier if earlier.block.kind == "baseline" else earlier.baseline
    return own is later.baseline or not follows_baseline(later.session)
