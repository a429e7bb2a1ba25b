"""A permutation test over whole blocks that a slow drift does not pass.

EEG drifts, so neighbouring blocks are alike whatever the person does. An order with long runs of one class
is then easy to decode, and would beat nearly every free shuffle of the labels. So the true order is compared
only with orders that change class no more often than it does.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, product
from math import comb
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.models.methods import RIDGE_C, Method

MOST_ORDERS = 5000
"""All orders are tried if there are no more than this. Otherwise this many are drawn."""


class BlockTest:
    """Tests one person's two classes. `examples.segments` are indices into `blocks`."""

    def __init__(self, examples: Examples, blocks: Sequence[Segment]) -> None:
        present = set(examples.segments.tolist())
        sequence = [index for index in _in_time(blocks) if index in present]
        self._examples = examples
        self._members = np.equal.outer(examples.segments, sequence)
        """(n_rows, n_blocks) which block each row is in."""
        high = examples.labels[self._members.argmax(axis=0)] == 1
        self.orders = rival_orders(high)
        """(n_orders, n_blocks) which blocks are high. The first order is the true one."""

    @property
    def least_p(self) -> float:
        """What a perfect decoder would get. An order and its mirror image are equally easy to learn."""
        true = self.orders[0]
        return float(np.mean((self.orders == true).all(axis=1) | (self.orders != true).all(axis=1)))

    def of_fitting(self) -> float:
        """The p-value of the features, by how much of the labels a ridge decoder explains.

        The decoder is fitted anew for every order, which one decomposition of the features makes quick.
        """
        valid = self._examples.valid
        rows = Method(classifier="ridge").build()[:-1].fit_transform(self._examples.values[valid])
        axes, sizes, _ = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
        shrinkage = sizes**2 / (sizes**2 + len(rows) / RIDGE_C)
        members = self._members[valid] - self._members[valid].mean(axis=0)
        explained = (self.orders @ (members.T @ axes)) ** 2 @ shrinkage
        total = (self.orders @ (members.T @ members) * self.orders).sum(axis=1)
        return _share_reaching(explained / np.maximum(total, 1e-9))

    def of_scores(self, scores: Floats) -> float:
        """The p-value of the AUC of (n_rows,) scores, from a decoder that was not fitted to these blocks."""
        n_high = self.orders @ self._members.sum(axis=0)
        rank_sums = self.orders @ (rankdata(scores) @ self._members)
        return _share_reaching((rank_sums - n_high * (n_high + 1) / 2) / (n_high * (len(scores) - n_high)))


def rival_orders(high: Bools) -> Bools:
    """The order `high`, then others with as many blocks of each class in no more runs."""
    size = {True: int(high.sum()), False: int((~high).sum())}
    most_runs = 1 + np.count_nonzero(np.diff(high))
    # An order is its first class and the places where each class's blocks are cut into runs.
    shapes = [(first, runs) for first in size for runs in range(2, most_runs + 1)]
    choices = [
        [(size[first] - 1, (runs - 1) // 2), (size[not first] - 1, runs // 2 - 1)] for first, runs in shapes
    ]
    counts = [comb(*one) * comb(*other) for one, other in choices]

    def order(first: bool, cuts: Sequence[Sequence[int]]) -> Bools:
        runs = [
            2 * np.searchsorted(np.sort(own), np.arange(size[label])) + turn
            for turn, (label, own) in enumerate(zip((first, not first), cuts, strict=True))
        ]
        return np.asarray((np.sort(np.concatenate(runs)) % 2 == 0) == first)

    if sum(counts) <= MOST_ORDERS:
        every = (
            order(first, cuts)
            for (first, _), both in zip(shapes, choices, strict=True)
            for cuts in product(*(combinations(range(places), n) for places, n in both))
        )
        return np.array([high, *(each for each in every if (each != high).any())])
    random, total = np.random.default_rng(0), sum(counts)
    drawn = random.choice(len(shapes), MOST_ORDERS - 1, p=[count / total for count in counts])
    others = [
        order(shapes[shape][0], [random.permutation(places)[:n].tolist() for places, n in choices[shape]])
        for shape in drawn
    ]
    return np.array([high, *others])


def _in_time(blocks: Sequence[Segment]) -> list[int]:
    """The blocks' indices by time. Files tell no time, so those of the two classes are taken to alternate."""
    seen: Counter[str] = Counter()
    places: dict[Path, tuple[int, int]] = {}
    for block in blocks:
        if block.path not in places:
            seen[block.label] += 1
            places[block.path] = seen[block.label], len(places)
    return sorted(range(len(blocks)), key=lambda index: (places[blocks[index].path], blocks[index].start))


def _share_reaching(statistics: Floats) -> float:
    return float(np.mean(statistics >= statistics[0] - 1e-9))
