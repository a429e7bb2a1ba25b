"""Dividing examples into rows to train on and rows to test on."""

import logging
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Ints
from arousal_rt.core.errors import InputError
from arousal_rt.training.data.examples import Examples

Unit = Literal["person", "trial", "window"]

_REMEDIES = {
    "person": "Record each class in at least two people, or pass --split trial.",
    "trial": "Record each class at least twice, and list each time as a row of its own.",
    "window": "Use longer recordings.",
}

log = logging.getLogger(__name__)


class Unsplittable(InputError):
    """There are too few people or trials to hold any out."""


class Fold(NamedTuple):
    """Indices of rows."""

    train: Ints
    test: Ints


def make_folds(
    examples: Examples, by: Unit = "person", personal: bool = False, count: int | None = None, seed: int = 0
) -> list[Fold]:
    """Hold out whole people, whole trials or, which leaks, single windows.

    There are at most `count` folds, or with None one for each unit. If `personal`, every person has folds of
    their own, and is passed over if these leave only one class to learn from.
    """
    kinds = {"person": examples.participants, "trial": examples.trials, "window": np.arange(len(examples))}
    people = examples.participants if personal else np.full(len(examples), "")
    folds: list[Fold] = []
    passed_over = []
    for person in np.unique(people):
        rows = np.flatnonzero(people == person)
        dealt = _deal(kinds[by][rows], examples.labels[rows], count, seed)
        own = [Fold(rows[dealt != fold], rows[dealt == fold]) for fold in np.unique(dealt)]
        if all(len(np.unique(examples.labels[fold.train])) > 1 for fold in own):
            folds += own
        else:
            passed_over.append(str(person))
    if not folds:
        raise Unsplittable(f"Holding out a {by} leaves fewer than two classes to learn from. {_REMEDIES[by]}")
    if passed_over:
        log.warning("Too few %ss to test, so left out: %s.", by, ", ".join(passed_over))
    return folds


def _deal(units: NDArray[Any], labels: Ints, count: int | None, seed: int) -> Ints:
    """Each row's fold. Units are dealt in turn, sorted by the classes that they hold, to spread those."""
    unit_of = np.unique(units, return_inverse=True)[1]
    n_units = unit_of.max() + 1
    if count is None or count >= n_units:
        return unit_of
    holds = np.zeros((labels.max() + 1, n_units))
    holds[labels, unit_of] = 1
    order = np.lexsort((np.random.default_rng(seed).permutation(n_units), *holds))
    return np.asarray(np.argsort(order)[unit_of] % count)
