import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.linear_model import Ridge
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from arousal_rt.core.errors import InputError
from arousal_rt.training.models import genetic
from arousal_rt.training.models.genetic import GeneticSelector, SubsetCost
from tests.training.needles import needles


def test_it_passes_the_checks_of_scikit_learn():
    results = check_estimator(GeneticSelector(population=4, generations=1), on_skip=None, on_fail=None)
    assert len(results) > 30
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


def test_it_recovers_planted_features_among_640():
    rows, labels, columns = needles(0)
    selector = GeneticSelector().fit(rows, labels)
    found = set(selector.get_support(indices=True))
    assert len(found & set(columns)) >= 7
    assert len(found - set(columns)) <= 1
    assert (np.diff(selector.history_) <= 0).all()
    assert sum(selector.cost_) <= selector.history_[-1] < selector.history_[0]


@pytest.mark.parametrize("count", [3, 10, 100])
def test_a_fixed_number_of_features_is_kept(count):
    rows, labels, columns = needles(1)
    selector = GeneticSelector(count, generations=10).fit(rows, labels)
    assert selector.transform(rows).shape == (252, count)
    assert selector.support_[columns].sum() == min(count, 10)
    assert (
        sum(selector.cost_) <= selector.history_[-1] < selector.history_[0]
    )  # the search itself kept as many


def test_it_finds_a_feature_that_helps_only_beside_another():
    rows, labels, _ = needles(2, count=0, width=60)
    rows[:, 7] = rows[:, 40] + 0.1 * rows[:, 7] + labels
    assert list(GeneticSelector(generations=10).fit(rows, labels).get_support(indices=True)) == [7, 40]


def test_the_cost_equals_its_definition_worked_out_the_slow_way():
    rows, labels, _ = needles(3, count=4, width=12)
    rows, labels = rows[::4], labels[::4]
    bits = np.arange(12) % 3 > 0
    kept = scale(rows)[:, bits]
    d = np.array(
        [[cdist(kept[labels == a], kept[labels == b], "sqeuclidean").mean() for a in (0, 1)] for b in (0, 1)]
    )
    weights = 1 / (2 * np.bincount(labels)[labels])
    design, wrong = np.column_stack([kept, np.ones(len(kept))]), []
    for row in range(len(rows)):
        rest = np.arange(len(rows)) != row
        fit = Ridge(fit_intercept=False).fit(design[rest], 2 * labels[rest] - 1, weights[rest] * len(rows))
        wrong.append((fit.predict(design[[row]])[0] > 0) != labels[row])
    distance = d.diagonal().mean() / d.mean()
    assert SubsetCost(rows, labels).parts(bits) == pytest.approx((distance, weights[wrong].sum(), 8 / 12))
    wrong = SVC().fit(kept, labels).predict(kept) != labels
    assert SubsetCost(rows, labels, SVC()).parts(bits)[1] == pytest.approx(wrong.mean())


def test_mutation_does_not_refill_a_small_subset():
    random, bits = np.random.default_rng(0), np.arange(640) < 20
    mutants = np.array([genetic.fast_bit_mutation(bits, 0.1, random) for _ in range(500)])
    assert mutants.sum(axis=1).mean() == pytest.approx(20, abs=0.4)
    assert mutants[:, :20].mean() == pytest.approx(0.9, abs=0.02)


def test_regular_crossover_cuts_once_and_uniform_crossover_mixes():
    random, ones = np.random.default_rng(0), np.ones(640, bool)
    assert np.diff(genetic.regular_crossover(ones, ~ones, random)).sum() == 1
    assert 260 < np.diff(genetic.uniform_crossover(ones, ~ones, random)).sum() < 380


def test_constant_columns_and_three_named_classes():
    rows = np.random.default_rng(0).normal(size=(90, 20))
    labels = np.repeat(["rest", "maths", "horror"], 30)
    rows[:, :5] = 3
    rows[:, 8] += 4 * (labels == "rest")
    rows[:, 15] += 4 * (labels == "maths")
    assert list(GeneticSelector(generations=5).fit(rows, labels).get_support(indices=True)) == [8, 15]


@pytest.mark.parametrize("options", [{"n_features": 21}, {"population": 1}, {"mutation_rate": 2}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=str(*options.values())):
        GeneticSelector(**options).fit(*needles(0, width=20)[:2])
