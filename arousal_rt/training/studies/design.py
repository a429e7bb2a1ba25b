"""What the presets share: the two protocols, and the choice of windows and folds."""

import logging
from dataclasses import replace

import numpy as np

from arousal_rt.core.arrays import Ints
from arousal_rt.core.errors import InputError
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.splits import Fold, Unsplittable, make_folds
from arousal_rt.training.options import StudyOptions

PAPER, LEAK_FREE = PROTOCOLS = ("paper", "leak-free")
MIN_PER_CLASS = 3

log = logging.getLogger(__name__)


def thinned(examples: Examples, options: StudyOptions) -> Examples:
    """At most `options.per_class` windows of each class from each person."""
    random = np.random.default_rng(options.seed)
    groups = (rows for own in _by_person(examples).values() for rows in own)
    kept = [_drawn(examples, rows, options.per_class or len(rows), random) for rows in groups]
    return examples.take(np.sort(np.concatenate(kept)))


def with_every_class(examples: Examples) -> Examples:
    """Only the people within whom the classes can be compared."""
    left_out = [person for person, own in _by_person(examples).items() if min(map(len, own)) < MIN_PER_CLASS]
    kept = ~np.isin(examples.participants, left_out)
    if not kept.any():
        raise InputError(
            f"This study compares classes within each person, but nobody has {MIN_PER_CLASS} windows of "
            "every class. Choose classes that the same people share with --classes, or shorten --window."
        )
    if left_out:
        log.warning("Fewer than %d rows of some class, so left out: %s.", MIN_PER_CLASS, ", ".join(left_out))
    return examples.take(kept)


def balanced(examples: Examples, options: StudyOptions) -> Examples:
    """As `thinned`, with equally many rows of each class, so that accuracy has a known chance level."""
    random, kept = np.random.default_rng(options.seed), []
    examples = with_every_class(examples)
    for own in _by_person(examples).values():
        count = min(*map(len, own), options.per_class or len(examples))
        kept += [_drawn(examples, rows, count, random) for rows in own]
    return examples.take(np.sort(np.concatenate(kept)))


def rows_are(options: StudyOptions) -> str:
    """What a row stands for, in the reports' words."""
    return "window" if options.window else "segment"


def trial_folds(examples: Examples) -> list[Fold]:
    """Each person's trials in turn. There are none unless every class recurs in every person's trials."""
    recurs = all(len(set(examples.trials[rows])) > 1 for own in _by_person(examples).values() for rows in own)
    return make_folds(examples, "trial", personal=True) if recurs else []


def person_folds(examples: Examples, count: int | None = None, seed: int = 0) -> list[Fold]:
    """Whole people in turn. There are none if the others would have only one class to learn from."""
    try:
        return make_folds(examples, "person", count=count, seed=seed)
    except Unsplittable:
        return []


def require(folds: list[Fold]) -> list[Fold]:
    """Refuse data on which no leak-free test is possible."""
    if not folds:
        raise InputError(
            "A leak-free test needs every class in a second person, or a second trial of every class in "
            "everyone. Add them to the manifest."
        )
    return folds


def merged(examples: Examples, relaxed: tuple[str, ...]) -> Examples:
    """Two classes: the `relaxed` ones, then all others."""
    stressed = np.array([name not in relaxed for name in examples.classes], dtype=np.int64)
    names = "+".join(relaxed), "+".join(name for name in examples.classes if name not in relaxed)
    return replace(examples, labels=stressed[examples.labels], classes=names)


def _by_person(examples: Examples) -> dict[str, list[Ints]]:
    """Each person's rows of each class."""
    return {
        person: [
            np.flatnonzero((examples.participants == person) & (examples.labels == label))
            for label in range(len(examples.classes))
        ]
        for person in dict.fromkeys(examples.participants.tolist())
    }


def _drawn(examples: Examples, rows: Ints, count: int, random: np.random.Generator) -> Ints:
    """At most `count` of the rows, at random, from each trial in proportion to its length."""
    if count >= len(rows):
        return rows
    by_trial = rows[np.lexsort((random.permutation(len(rows)), examples.trials[rows]))]
    return np.asarray(by_trial[((np.arange(count) + 0.5) * len(rows) / count).astype(int)])
