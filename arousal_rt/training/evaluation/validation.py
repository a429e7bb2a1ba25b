"""Cross-validation, with the folds spread over processes or a Dask cluster."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from sklearn import config_context

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.core.progress import progress
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.metrics import balanced_accuracy, p_value
from arousal_rt.training.evaluation.splits import Fold
from arousal_rt.training.models.methods import Method

CONNECT_SECONDS = 10
_BY_COLUMN = 2  # the first steps of every method, imputing and scaling, treat each column alone

_Result = TypeVar("_Result")
_Key = TypeVar("_Key", bound=Hashable)


class Variant(NamedTuple):
    """A method, and the indices of the features that it is given. None gives it all."""

    method: Method
    columns: Sequence[int] | None = None
    beside: Sequence[int] = ()
    """Features that join those only at the classifier, after any selection or PCA."""


@contextmanager
def workers(jobs: int = 1, cluster: str | None = None) -> Iterator[None]:
    """Within this, folds run in `jobs` processes, or on the workers of the Dask scheduler at `cluster`."""
    if cluster is None:
        with parallel_config(n_jobs=jobs):
            yield
        return
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(cluster, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {cluster}: {error}. Start one with `dask scheduler`, and give the "
            "address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The cluster has no workers. Start some: dask worker {cluster}") from None
        with parallel_config(backend="dask", n_jobs=-1):
            yield


def spread(function: Callable[..., _Result], calls: Sequence[Sequence[Any]], task: str) -> list[_Result]:
    """`function(*arguments)` for each of `calls`, on the current `workers`, showing progress as `task`."""
    results = []
    with progress(task, len(calls)) as advance:
        for result in Parallel(return_as="generator")(delayed(function)(*arguments) for arguments in calls):
            results.append(result)
            advance(1)
    return results


def cross_validate(method: Method, examples: Examples, folds: Sequence[Fold]) -> Floats:
    """Each row's class probabilities (n_rows, n_classes) from a fit of `method` that never saw it.

    Invalid rows are not trained on and get equal odds, like a live score of 0. Untested rows are NaN.
    """
    return np.asarray(_held_out([Variant(method)], [examples], folds, "Cross-validating")[0, 0])


def cross_validate_variants(
    variants: Mapping[_Key, Variant], examples: Examples, folds: Sequence[Fold], task: str
) -> dict[_Key, Floats]:
    """`cross_validate` for each variant. The steps that variants share are fitted once in each fold."""
    return dict(zip(variants, _held_out(list(variants.values()), [examples], folds, task)[0], strict=True))


def refit_p(
    method: Method, examples: Examples, folds: Sequence[Fold], probabilities: Floats, n: int
) -> float:
    """The permutation p-value of the balanced accuracy, fitting every fold anew for `n` shuffles."""
    shuffles = [examples.shuffled(method.seed + i) for i in range(n)]
    results = _held_out([Variant(method)], shuffles, folds, "Refitting on shuffled labels")[:, 0]
    null = [balanced_accuracy(*pair) for pair in zip(shuffles, results, strict=True)]
    return p_value(balanced_accuracy(examples, probabilities), null)


def _held_out(
    variants: list[Variant], tables: Sequence[Examples], folds: Sequence[Fold], task: str
) -> Floats:
    """(n_tables, n_variants, n_rows, n_classes) for tables that differ only in their labels."""
    values, valid, n_classes = tables[0].values, tables[0].valid, len(tables[0].classes)
    probabilities = np.full((len(tables), len(variants), len(values), n_classes), np.nan)
    for fold in folds:
        probabilities[:, :, fold.test] = 1 / n_classes
    usable = [Fold(train[valid[train]], test[valid[test]]) for train, test in folds if valid[test].any()]
    work = [(index, fold) for index in range(len(tables)) for fold in usable]
    calls = [(variants, values, tables[index].labels, fold, n_classes) for index, fold in work]
    for (index, fold), result in zip(work, spread(_run_fold, calls, task), strict=True):
        probabilities[index][:, fold.test] = result
    return probabilities


def _run_fold(variants: list[Variant], values: Floats, labels: Ints, fold: Fold, n_classes: int) -> Floats:
    """(n_variants, n_test_rows, n_classes)"""
    labels = labels[fold.train]
    seen = np.unique(labels)
    probabilities = np.zeros((len(variants), len(fold.test), n_classes))
    if len(seen) < 2 or len(seen) == len(labels):  # one row of each class has no spread to learn from
        return probabilities + 1 / n_classes
    reduced: dict[Hashable, tuple[Floats, Floats]] = {}
    with config_context(assume_finite=True, skip_parameter_validation=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "invalid value encountered in divide")  # PCA of constant features
        train, test = _apply(Method().build()[:_BY_COLUMN], values[fold.train], labels, values[fold.test])
        for result, (method, columns, beside) in zip(probabilities, variants, strict=True):
            steps, chosen = method.build(), columns or range(values.shape[1])
            key = (method.reduction, tuple(chosen))
            if key not in reduced:
                reduced[key] = _apply(steps[_BY_COLUMN:-1], train[:, chosen], labels, test[:, chosen])
            known, unseen = (
                np.hstack([part, whole[:, list(beside)]])
                for part, whole in zip(reduced[key], (train, test), strict=True)
            )
            result[:, seen] = steps[-1].fit(known, labels).predict_proba(unseen)
    return probabilities


def _apply(steps: Any, train: Floats, labels: Ints, test: Floats) -> tuple[Floats, Floats]:
    return (steps.fit_transform(train, labels), steps.transform(test)) if len(steps) else (train, test)
