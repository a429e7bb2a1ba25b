"""Speed of the genetic selector on 252 x 640, and how many planted features it recovers."""

import time

import numpy as np
from sklearn.svm import SVC

from arousal_rt.training.models.genetic import GeneticSelector
from benchmarks.common import print_table
from tests.training.needles import needles

CASES = [
    ("default", {}, 1.0, 10),
    ("default", {}, 0.7, 10),
    ("`n_features=10`", {"n_features": 10}, 1.0, 10),
    ("`estimator=SVC()`", {"estimator": SVC()}, 1.0, 2),
]


def trial(options, gap, seed):
    rows, labels, columns = needles(seed, gap=gap)
    start = time.process_time()
    support = GeneticSelector(**options, random_state=seed).fit(rows, labels).support_
    return support[columns].sum(), support.sum() - support[columns].sum(), time.process_time() - start


def main():
    rows = []
    for name, options, gap, runs in CASES:
        means = np.mean([trial(options, gap, seed) for seed in range(runs)], axis=0)
        rows.append([name, gap, runs, *(f"{mean:.1f}" for mean in means)])
    print_table(["Selector", "Gap (SD)", "Runs", "Planted found, of 10", "Others kept", "CPU s"], rows)


if __name__ == "__main__":
    main()
