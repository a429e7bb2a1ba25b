"""Cross-validation, with the folds spread over processes or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from sklearn.base import clone

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.core.progress import progress
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.metrics import balanced_accuracy, p_value
from arousal_rt.training.evaluation.splits import Fold

CONNECT_SECONDS = 10

_Result = TypeVar("_Result")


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


def cross_validate(estimator: Any, examples: Examples, folds: Sequence[Fold]) -> Floats:
    """Each row's class probabilities (n_rows, n_classes) from a copy of `estimator` that never saw it.

    Invalid rows are not trained on and get equal odds, like a live score of 0. Untested rows are NaN.
    """
    return np.asarray(_held_out(estimator, [examples], folds, "Cross-validating")[0])


def refit_p(
    estimator: Any, examples: Examples, folds: Sequence[Fold], probabilities: Floats, n: int, seed: int = 0
) -> float:
    """The permutation p-value of the balanced accuracy, fitting every fold anew for `n` shuffles."""
    shuffles = [examples.shuffled(seed + i) for i in range(n)]
    results = _held_out(estimator, shuffles, folds, "Refitting on shuffled labels")
    null = [balanced_accuracy(*pair) for pair in zip(shuffles, results, strict=True)]
    return p_value(balanced_accuracy(examples, probabilities), null)


def _held_out(estimator: Any, tables: Sequence[Examples], folds: Sequence[Fold], task: str) -> Floats:
    """(n_tables, n_rows, n_classes) for tables that differ only in their labels."""
    values, valid, n_classes = tables[0].values, tables[0].valid, len(tables[0].classes)
    probabilities = np.full((len(tables), len(values), n_classes), np.nan)
    for fold in folds:
        probabilities[:, fold.test] = 1 / n_classes
    usable = [Fold(train[valid[train]], test[valid[test]]) for train, test in folds if valid[test].any()]
    work = [(index, fold) for index in range(len(tables)) for fold in usable]
    calls = [(estimator, values, tables[index].labels, fold, n_classes) for index, fold in work]
    for (index, fold), result in zip(work, spread(_fit_and_predict, calls, task), strict=True):
        probabilities[index, fold.test] = result
    return probabilities


def _fit_and_predict(estimator: Any, values: Floats, labels: Ints, fold: Fold, n_classes: int) -> Floats:
    seen = np.unique(labels[fold.train])
    if len(seen) < 2 or len(fold.train) == len(seen):
        return np.full((len(fold.test), n_classes), 1 / n_classes)
    fitted = clone(estimator).fit(values[fold.train], labels[fold.train])
    probabilities = np.zeros((len(fold.test), n_classes))
    probabilities[:, seen] = fitted.predict_proba(values[fold.test])
    return probabilities
