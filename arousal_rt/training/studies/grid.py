"""Cross-validating many methods on the same folds, with the steps that they share fitted once per fold."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from sklearn import config_context

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.splits import Fold
from arousal_rt.training.evaluation.validation import spread
from arousal_rt.training.models.methods import Method

_Key = TypeVar("_Key", bound=Hashable)

_CLEANING = 2  # the first steps of every method, imputing and scaling, treat each column alone


class Variant(NamedTuple):
    """A method, and the indices of the features that it is given."""

    method: Method
    columns: Sequence[int]


def held_out(
    variants: Mapping[_Key, Variant], examples: Examples, folds: Sequence[Fold], task: str
) -> dict[_Key, Floats]:
    """For each variant, what `validation.cross_validate` gives where every row is valid."""
    listed, n_classes = list(variants.values()), len(examples.classes)
    calls = [(listed, examples.values, examples.labels, fold, n_classes) for fold in folds]
    probabilities = np.full((len(listed), len(examples), n_classes), np.nan)
    for fold, result in zip(folds, spread(_run_fold, calls, task), strict=True):
        probabilities[:, fold.test] = result
    return dict(zip(variants, probabilities, strict=True))


def _run_fold(variants: list[Variant], values: Floats, labels: Ints, fold: Fold, n_classes: int) -> Floats:
    """(n_variants, n_test_rows, n_classes)"""
    labels = labels[fold.train]
    seen = np.unique(labels)
    probabilities = np.zeros((len(variants), len(fold.test), n_classes))
    if len(seen) == len(labels):  # one row of each class has no spread to learn from
        return probabilities + 1 / n_classes
    reduced: dict[Hashable, tuple[Floats, Floats]] = {}
    with config_context(assume_finite=True, skip_parameter_validation=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "invalid value encountered in divide")  # PCA of constant features
        train, test = _apply(Method().build()[:_CLEANING], values[fold.train], labels, values[fold.test])
        for result, (method, columns) in zip(probabilities, variants, strict=True):
            steps = method.build()
            key = (method.genetic, method.pca, method.seed, tuple(columns))
            if key not in reduced:
                reduced[key] = _apply(steps[_CLEANING:-1], train[:, columns], labels, test[:, columns])
            result[:, seen] = steps[-1].fit(reduced[key][0], labels).predict_proba(reduced[key][1])
    return probabilities


def _apply(steps: Any, train: Floats, labels: Ints, test: Floats) -> tuple[Floats, Floats]:
    return (steps.fit_transform(train, labels), steps.transform(test)) if len(steps) else (train, test)
