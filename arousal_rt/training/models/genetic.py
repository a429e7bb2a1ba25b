"""Feature selection by a hybrid genetic algorithm, after Sheikhian et al., J Med Signals Sens 2024;14:20."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.preprocessing import StandardScaler
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.errors import InputError

_LARGEST_FIRST_SUBSET = 100
_LOCAL_MOVES = 4
_RIDGE = 1.0


class SubsetCost:
    """The cost of a subset: within over between class distance, plus error, plus share of features."""

    def __init__(self, rows: NDArray[Any], labels: NDArray[Any], estimator: Any = None) -> None:
        self._rows = StandardScaler().fit_transform(rows)
        self._estimator = None if estimator is None else clone(estimator)
        _, self._labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        self._weights = 1 / (len(counts) * counts[self._labels])  # every class weighs the same
        self._known: dict[bytes, float] = {}

        # The mean squared distance between the rows of two classes is a sum over features, of both
        # variances and the squared gap between the means. So no subset needs a distance matrix.
        classes = [self._rows[self._labels == k] for k in range(len(counts))]
        self._within = 2 * np.mean([part.var(axis=0) for part in classes], axis=0)
        self._between = self._within + 2 * np.var([part.mean(axis=0) for part in classes], axis=0)

        scale = np.sqrt(self._weights * len(rows))[:, None]
        self._design = (np.column_stack([self._rows, np.ones(len(rows))]) * scale).T.copy()
        self._targets = np.eye(len(counts))[self._labels] * scale

    def __call__(self, bits: Bools) -> float:
        key = np.packbits(bits).tobytes()
        if key not in self._known:
            self._known[key] = sum(self.parts(bits)) if bits.any() else np.inf
        return self._known[key]

    def parts(self, bits: Bools) -> tuple[float, float, float]:
        """Distance ratio, error and share of features of a subset that is not empty."""
        between = self._between[bits].sum()
        distance = self._within[bits].sum() / between if between else 1.0
        wrong = self._predict(bits) != self._labels
        error = self._weights[wrong].sum() if self._estimator is None else wrong.mean()
        return float(distance), float(error), float(bits.mean())

    def distance_after_flip(self, bits: Bools) -> Floats:
        """For each feature, the subset's distance ratio if that one bit were flipped."""
        sign = np.where(bits, -1.0, 1.0)
        within = self._within[bits].sum() + sign * self._within
        between = self._between[bits].sum() + sign * self._between
        return np.asarray(np.divide(within, between, out=np.ones(len(bits)), where=between > 1e-9))

    def _predict(self, bits: Bools) -> Any:
        if self._estimator is not None:
            rows = self._rows[:, bits]
            with config_context(assume_finite=True, skip_parameter_validation=True):
                return self._estimator.fit(rows, self._labels).predict(rows)
        # A linear least-squares SVM, whose leave-one-out predictions follow from a single fit.
        design = self._design[np.append(bits, True)]
        solved = np.linalg.inv(design @ design.T + _RIDGE * np.eye(len(design))) @ design
        leverage = np.einsum("ij,ij->j", design, solved)[:, None]
        return (design.T @ (solved @ self._targets) - leverage * self._targets).argmax(axis=1)


def regular_crossover(first: Bools, second: Bools, random: np.random.Generator) -> Bools:
    """The first parent up to a random cut, then the second. The complementary child is not kept."""
    return np.where(np.arange(len(first)) <= random.integers(max(len(first) - 1, 1)), first, second)


def uniform_crossover(first: Bools, second: Bools, random: np.random.Generator) -> Bools:
    """Each bit from either parent, with equal chance."""
    return np.where(random.random(len(first)) < 0.5, first, second)


def fast_bit_mutation(bits: Bools, rate: float, random: np.random.Generator) -> Bools:
    """Clear each set bit with chance `rate`, and set as many others on average.

    Flipping every bit with one chance would mostly hit zeros, and so refill a small subset.
    """
    size = int(bits.sum())
    chance = np.where(bits, rate, rate * size / max(len(bits) - size, 1))
    return bits ^ (random.random(len(bits)) < chance)


def resized(bits: Bools, size: int, random: np.random.Generator) -> Bools:
    """With bits set or cleared at random, until exactly `size` are set."""
    order = np.lexsort((random.random(len(bits)), ~bits))
    return np.isin(np.arange(len(bits)), order[:size])


def local_search(bits: Bools, cost: SubsetCost, moves: int, swap: bool = False) -> Bools:
    """Try the `moves` removals and additions that look best by distance, and keep each that costs less.

    With `swap`, each removal comes with an addition, so the size stays.
    """
    order = np.argsort(cost.distance_after_flip(bits), kind="stable")
    removals, additions = order[bits[order]][:moves], order[~bits[order]][:moves]
    flips = zip(removals, additions, strict=False) if swap else zip([*removals, *additions], strict=True)
    for features in flips:
        trial = bits.copy()
        trial[list(features)] ^= True
        if cost(trial) < cost(bits):
            bits = trial
    return bits


class GeneticSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn transformer that keeps the subset of features with the lowest `SubsetCost`.

    `n_features` fixes the size of every subset in the search; by default the cost decides. `estimator` is a
    classifier whose training error enters the cost, as in the paper; the default is the class-balanced
    leave-one-out error of a linear least-squares SVM, which is far quicker. After `fit`, `support_` marks the
    subset, `cost_` holds the three parts of its cost, and `history_` the lowest cost in each generation.
    """

    def __init__(
        self,
        n_features: int | None = None,
        *,
        estimator: Any = None,
        population: int = 30,
        generations: int = 30,
        mutation_rate: float = 0.1,
        random_state: Any = 0,
    ) -> None:
        self.n_features = n_features
        self.estimator = estimator
        self.population = population
        self.generations = generations
        self.mutation_rate = mutation_rate
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Select among the columns of `X`, (n_rows, n_features), for the classes in `y`."""
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self._check(labels)
        random = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        cost = SubsetCost(rows, labels, self.estimator)
        width = rows.shape[1]
        sizes = random.integers(1, min(width, _LARGEST_FIRST_SUBSET) + 1, self.population)
        first = [random.permutation(width) < (self.n_features or size) for size in sizes]
        population, swap = self._survivors(first, cost), self.n_features is not None
        self.history_ = [cost(population[0])]
        for _ in range(self.generations):
            children = sorted((self._child(population, random) for _ in range(self.population)), key=cost)
            refined = [local_search(child, cost, _LOCAL_MOVES, swap) for child in children[:2]]
            population = self._survivors(population + refined + children[2:], cost)
            self.history_.append(cost(population[0]))
        best = population[0]
        while (better := local_search(best, cost, _LOCAL_MOVES if swap else width, swap)) is not best:
            best = better
        self.support_ = best
        self.cost_ = cost.parts(self.support_)
        return self

    def _check(self, labels: NDArray[Any]) -> None:
        if len(np.unique(labels)) < 2:
            raise InputError("Feature selection got one class only. Give it rows of two or more classes.")
        if self.n_features is not None and not 1 <= self.n_features <= self.n_features_in_:
            raise InputError(f"Cannot keep {self.n_features} features. Ask for 1 to {self.n_features_in_}.")
        if self.population < 2 or self.generations < 1 or not 0 <= self.mutation_rate <= 1:
            raise InputError(
                "The genetic search needs population >= 2, generations >= 1 and mutation_rate from 0 to 1, "
                f"not {self.population}, {self.generations} and {self.mutation_rate}."
            )

    def _child(self, ranked: list[Bools], random: np.random.Generator) -> Bools:
        """Each parent wins a tournament of two."""
        first, second = random.integers(len(ranked), size=(2, 2)).min(axis=1)
        cross = regular_crossover if random.random() < 0.5 else uniform_crossover
        child = fast_bit_mutation(cross(ranked[first], ranked[second], random), self.mutation_rate, random)
        return resized(child, self.n_features, random) if self.n_features else child

    def _survivors(self, candidates: list[Bools], cost: SubsetCost) -> list[Bools]:
        """The best distinct subsets, best first."""
        distinct = {bits.tobytes(): bits for bits in candidates if bits.any()}
        return sorted(distinct.values(), key=lambda bits: (cost(bits), bits.sum()))[: self.population]

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
