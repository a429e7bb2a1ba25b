"""How well held-out probabilities match the labels. Rows whose probabilities are NaN were not tested."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.training.data.examples import Examples

METRICS = ("accuracy", "balanced_accuracy", "sensitivity", "specificity", "f1", "auc")
RESAMPLES = 1000
MIN_UNITS = 5
"""The fewest people, or failing that segments, from which an interval is drawn."""


class Estimate(NamedTuple):
    """A figure and its 95% interval, which is NaN when there is too little to draw one from."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        interval = "" if math.isnan(self.low) else f" ({self.low:.2f} to {self.high:.2f})"
        return "–" if math.isnan(self.value) else f"{self.value:.3f}{interval}"


class _Tally:
    """Computes every metric for rows that count any number of times.

    With two classes, sensitivity, specificity, F1 and AUC are the second class's. With more, they are means
    of each class against the rest.
    """

    def __init__(self, labels: Ints, probabilities: Floats) -> None:
        self._labels, self._n = labels, probabilities.shape[1]
        self._cells = labels * self._n + probabilities.argmax(axis=1)
        self._ranks = [np.unique(column, return_inverse=True)[1] for column in probabilities.T]

    def confusion(self, weights: Floats | None = None) -> Floats:
        return np.bincount(self._cells, weights, self._n**2).reshape(self._n, self._n).astype(np.float64)

    def metrics(self, weights: Floats) -> Floats:
        counts = self.confusion(weights)
        hits, actual, called, total = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0), counts.sum()
        present = np.flatnonzero(actual)
        if len(present) < 2:
            return np.array([hits.sum() / total, *[np.nan] * (len(METRICS) - 1)])
        k = present[-1:] if self._n == 2 else present
        per_class = (
            hits[present] / actual[present],
            hits[k] / actual[k],
            1 - (called - hits)[k] / (total - actual)[k],
            2 * hits[k] / (actual + called)[k],
            [self._auc(label, weights) for label in k],
        )
        return np.array([hits.sum() / total, *map(np.mean, per_class)])

    def _auc(self, label: int, weights: Floats) -> float:
        own = weights * (self._labels == label)
        positive, negative = (np.bincount(self._ranks[label], part) for part in (own, weights - own))
        return float(positive @ (negative.cumsum() - negative / 2) / (positive.sum() * negative.sum()))


def tested(examples: Examples, probabilities: Floats) -> tuple[Examples, Floats]:
    """The rows that have probabilities, and those."""
    rows = ~np.isnan(probabilities[:, 0])
    return (examples, probabilities) if rows.all() else (examples.take(rows), probabilities[rows])


def measure(examples: Examples, probabilities: Floats) -> dict[str, Estimate]:
    """METRICS over all windows, with bootstrap intervals over people, or over segments if people are few."""
    examples, probabilities = tested(examples, probabilities)
    tally = _Tally(examples.labels, probabilities)
    by_person = len(np.unique(examples.participants)) >= MIN_UNITS
    unit_of = np.unique(examples.participants if by_person else examples.segments, return_inverse=True)[1]
    draws = [tally.metrics(times[unit_of]) for times in _resamples(unit_of.max() + 1)]
    columns = np.reshape(draws, (-1, len(METRICS))).T
    values = tally.metrics(np.ones(len(examples)))
    return {name: _estimate(values[i], columns[i]) for i, name in enumerate(METRICS)}


def per_person(examples: Examples, probabilities: Floats) -> dict[str, dict[str, float]]:
    """Each person's METRICS. All but accuracy are NaN for someone with only one class."""
    examples, probabilities = tested(examples, probabilities)
    results = {}
    for person in dict.fromkeys(examples.participants.tolist()):
        own = examples.participants == person
        values = _Tally(examples.labels[own], probabilities[own]).metrics(np.ones(own.sum()))
        results[person] = dict(zip(METRICS, values.tolist(), strict=True))
    return results


def mean_over_people(examples: Examples, probabilities: Floats) -> dict[str, Estimate]:
    """The means of `per_person`, over the people for whom each is known."""
    people, means = per_person(examples, probabilities).values(), {}
    for name in METRICS:
        known = np.array([person[name] for person in people if not math.isnan(person[name])])
        value = known.mean() if len(known) else math.nan
        means[name] = _estimate(value, _resamples(len(known)) @ known / max(len(known), 1))
    return means


def confusion(examples: Examples, probabilities: Floats) -> Ints:
    """Counts of windows (true class, predicted class). Equal odds count as the first class."""
    examples, probabilities = tested(examples, probabilities)
    return _Tally(examples.labels, probabilities).confusion().astype(np.int64)


def balanced_accuracy(examples: Examples, probabilities: Floats) -> float:
    """The mean recall of the classes."""
    rows = ~np.isnan(probabilities[:, 0])
    labels = examples.labels[rows]
    actual, hits = np.bincount(labels), np.bincount(labels, labels == probabilities[rows].argmax(axis=1))
    return float(np.mean(hits[actual > 0] / actual[actual > 0]))


def auc(labels: Ints, scores: Floats) -> float:
    """The chance that a row of the second class scores above one of the first. A tie counts half."""
    figures = _Tally(labels, np.column_stack([-scores, scores])).metrics(np.ones(len(labels)))
    return float(figures[METRICS.index("auc")])


def permutation_p(examples: Examples, probabilities: Floats, n: int = 999, seed: int = 0) -> float:
    """How often shuffled labels fit these predictions as well as the true ones, by balanced accuracy.

    Exact for a model fitted elsewhere. After cross-validation it errs low: see `validation.refit_p`.
    """
    examples, probabilities = tested(examples, probabilities)
    null = [balanced_accuracy(examples.shuffled(seed + i), probabilities) for i in range(n)]
    return p_value(balanced_accuracy(examples, probabilities), null)


def p_value(observed: float, null: Sequence[float]) -> float:
    """The share of `null` that reaches `observed`, which itself counts as one draw."""
    return (1 + sum(value >= observed - 1e-12 for value in null)) / (1 + len(null))


def _resamples(n_units: int) -> Floats:
    """(n_draws, n_units) how often each unit is drawn. There are no draws from too few units."""
    if n_units < MIN_UNITS:
        return np.empty((0, n_units))
    chances = np.full(n_units, 1 / n_units)
    return np.random.default_rng(0).multinomial(n_units, chances, RESAMPLES).astype(float)


def _estimate(value: float, draws: Floats) -> Estimate:
    known = draws[~np.isnan(draws)]
    low, high = np.percentile(known, (2.5, 97.5)) if len(known) else (math.nan, math.nan)
    return Estimate(float(value), float(low), float(high))
