import os

import numpy as np
import pytest
from distributed import LocalCluster

from arousal_rt.core.errors import InputError
from arousal_rt.training.evaluation import validation
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import cross_validate, refit_p, spread, workers
from arousal_rt.training.models.methods import Method
from tests.support import free_port
from tests.training.planted import planted


def results():
    examples, method = planted(effect=0.5), Method(classifier="network", pca=4, seed=3)
    folds = make_folds(examples, count=4)
    probabilities = cross_validate(method, examples, folds)
    return np.append(probabilities, refit_p(method, examples, folds, probabilities, 2))


def test_two_dask_workers_give_the_results_of_one_process(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        workers(cluster=cluster.scheduler_address),
    ):
        distributed = results()
        processes = set(spread(os.getpid, [()] * 4, "Asking"))
    assert np.array_equal(distributed, results())
    assert os.getpid() not in processes


def test_a_scheduler_that_is_not_there_is_reported(monkeypatch):
    monkeypatch.setattr(validation, "CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="dask scheduler"), workers(cluster=f"tcp://127.0.0.1:{free_port()}"):
        pass
