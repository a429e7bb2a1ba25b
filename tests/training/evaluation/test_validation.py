from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from sklearn import metrics as reference
from sklearn.linear_model import LogisticRegression

from arousal_rt.core.errors import InputError
from arousal_rt.training.evaluation import metrics
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import cross_validate, refit_p
from arousal_rt.training.models.methods import Method
from arousal_rt.training.options import Classifier
from tests.training.planted import planted


def accuracy(method, examples, **split):
    probabilities = cross_validate(method, examples, make_folds(examples, **split))
    return metrics.balanced_accuracy(examples, probabilities)


@pytest.mark.parametrize("classifier", get_args(Classifier))
def test_every_classifier_finds_three_planted_classes(classifier):
    assert accuracy(Method(classifier=classifier, pca=50), planted(classes=3, effect=3), count=2) > 0.85


@pytest.mark.parametrize(("by", "personal"), [("person", False), ("trial", False), ("trial", True)])
def test_folds_test_each_row_once_and_keep_units_whole(by, personal):
    examples = planted(people=7, trials=3)
    folds = make_folds(examples, by, personal, count=3)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(examples)))
    units = examples.participants if by == "person" else examples.trials
    for train, test in folds:
        assert set(units[train]).isdisjoint(units[test])
        assert (len({*examples.participants[train], *examples.participants[test]}) == 1) == personal


def test_a_split_that_leaves_one_class_is_refused():
    with pytest.raises(InputError, match="at least twice"):
        make_folds(planted(trials=1), "trial", personal=True)


def test_shuffled_labels_fall_to_chance_unless_windows_leak():
    examples = planted(people=12, trials=3, features=30, effect=6, fingerprint=2)
    method = Method(classifier="svm-rbf", pca=20)
    assert accuracy(method, examples, count=4) > 0.85
    shuffles = [examples.shuffled(seed) for seed in range(5)]
    assert np.mean([accuracy(method, shuffle, count=4) for shuffle in shuffles]) == pytest.approx(
        0.5, abs=0.07
    )
    assert accuracy(method, shuffles[0], by="window", count=4) > 0.9


def test_people_with_one_label_exchange_it_whole():
    examples = planted(people=10)
    odd = np.array([int(person[1:]) % 2 for person in examples.participants])
    shuffled = replace(examples, labels=odd).shuffled(1)
    assert (shuffled.labels != odd).any()
    assert shuffled.labels.sum() == odd.sum()
    assert len(set(zip(shuffled.participants, shuffled.labels, strict=True))) == 10


def test_invalid_rows_are_not_learnt_and_get_equal_odds():
    examples = planted()
    examples.valid[::4] = False
    folds = make_folds(examples)
    before = cross_validate(Method(), examples, folds)
    examples.values[::4] = 1e6
    assert np.array_equal(cross_validate(Method(), examples, folds), before)
    assert (before[::4] == 0.5).all()


@pytest.mark.parametrize("effect", [0.5, 2, 50])
@pytest.mark.parametrize("sizes", [(80, 40, 50, 60), (60, 10), (60, 59, 2, 1)])
def test_adasyn_fills_every_class_to_the_largest_in_training_only(sizes, effect):
    examples = planted(people=8, windows=5, classes=len(sizes), effect=effect)
    kept = [np.flatnonzero(examples.labels == label)[:size] for label, size in enumerate(sizes)]
    examples = examples.take(np.concatenate(kept))
    seen = []

    class Watched(LogisticRegression):
        def fit(self, rows, labels, sample_weight):
            seen.append((rows, labels))
            return super().fit(rows, labels, sample_weight)

    fitted = (
        Method(adasyn=True).build()[-1].set_params(estimator=Watched()).fit(examples.values, examples.labels)
    )
    ((rows, labels),) = seen
    assert np.bincount(labels).tolist() == [max(sizes)] * len(sizes)
    for label in range(len(sizes)):  # made-up rows lie between real ones of their class
        real = examples.values[examples.labels == label]
        assert np.array_equal(rows[labels == label], rows[labels == label].clip(real.min(0), real.max(0)))
    assert fitted.predict_proba(examples.values).shape == (len(examples), len(sizes))


def test_adasyn_accepts_classes_that_need_nothing():
    examples = planted(effect=50)
    assert accuracy(Method(adasyn=True), examples.take(np.arange(1, len(examples))), count=2) == 1


@pytest.mark.parametrize("classes", [2, 3])
def test_metrics_agree_with_scikit_learn(classes):
    examples = planted(classes=classes, effect=1)
    examples.valid[::7] = False  # ties
    examples = examples.take(np.arange(9, len(examples)))
    probabilities = cross_validate(Method(), examples, make_folds(examples))
    truth, called = examples.labels, probabilities.argmax(axis=1)
    average, scores = ("binary", probabilities[:, 1]) if classes == 2 else ("macro", probabilities)
    expected = {
        "accuracy": reference.accuracy_score(truth, called),
        "balanced_accuracy": reference.balanced_accuracy_score(truth, called),
        "sensitivity": reference.recall_score(truth, called, average=average),
        "specificity": np.mean([np.mean(called[truth != k] != k) for k in range(classes == 2, classes)]),
        "f1": reference.f1_score(truth, called, average=average),
        "auc": reference.roc_auc_score(truth, scores, multi_class="ovr"),
    }
    for name, estimate in metrics.measure(examples, probabilities).items():
        assert estimate.low < estimate.value == pytest.approx(expected[name])
        assert estimate.value < estimate.high
    assert np.array_equal(
        metrics.confusion(examples, probabilities), reference.confusion_matrix(truth, called)
    )


@pytest.mark.parametrize(("effect", "significant"), [(3, True), (0, False)])
def test_both_p_values_tell_an_effect_from_none(effect, significant):
    examples, method = planted(effect=effect, fingerprint=1), Method(classifier="lda")
    folds = make_folds(examples, count=2)
    probabilities = cross_validate(method, examples, folds)
    assert (metrics.permutation_p(examples, probabilities, 99) <= 0.05) == significant
    assert (refit_p(method, examples, folds, probabilities, 19) <= 0.05) == significant
