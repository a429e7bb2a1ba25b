"""The studies' parts and protocols, on tables with a known answer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats import open_recording
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.evaluation.metrics import balanced_accuracy
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import Variant, cross_validate, cross_validate_variants
from arousal_rt.training.models.methods import Method
from arousal_rt.training.options import StudyOptions
from arousal_rt.training.studies import band_statistics, design, genetic_selection, presets
from arousal_rt.training.studies.band_tests import compare_bands
from arousal_rt.training.studies.insight_stress import meets_criteria
from tests.training.planted import planted


def test_shared_steps_give_what_separate_pipelines_give():
    examples = planted(classes=3, effect=1)
    examples.values[::7, 1] = np.nan
    folds = make_folds(examples, count=3)
    variants = {
        "some": Variant(Method(classifier="lda"), [0, 1, 4]),
        "others": Variant(Method(classifier="lda"), range(2, 6)),
        "pca": Variant(Method(classifier="svm-rbf", pca=2), range(2, 6)),
        "genetic": Variant(Method(genetic=True), range(2, 6)),
    }
    for name, probabilities in cross_validate_variants(variants, examples, folds, "Testing").items():
        method, columns, _ = variants[name]
        assert probabilities == pytest.approx(cross_validate(method, examples.columns(columns), folds))


def test_with_shuffled_labels_only_the_papers_protocol_beats_chance(monkeypatch):
    monkeypatch.setattr(genetic_selection, "_KERNELS", {"RBF": "svm-rbf"})
    examples = planted(people=5, trials=4, windows=2, features=150, effect=6, fingerprint=2).shuffled(0)
    examples = replace(examples, names=tuple(f"E{i} alpha fft" for i in range(150)))
    means = genetic_selection.run(examples, StudyOptions(window=2, keep=12, generations=3)).tables["means"]
    assert min(means.where(protocol="paper", features="genetic").column("accuracy")) > 0.7
    leak_free = means.where(protocol="leak-free").column("accuracy")
    assert len(leak_free) == 6
    assert max(leak_free) < 0.66  # two standard errors above chance, for 40 segments
    assert np.mean(leak_free) == pytest.approx(0.5, abs=0.1)


def test_nested_selection_finds_a_real_effect_and_none_after_shuffling():
    examples = planted(people=50, trials=2, windows=2, features=640, effect=3, fingerprint=1)
    variant = {"genetic": Variant(Method(classifier="svm-linear", genetic=True), range(640))}

    def accuracy(table):
        probabilities = cross_validate_variants(variant, table, design.person_folds(table, 2), "Testing")[
            "genetic"
        ]
        return np.mean(probabilities.argmax(axis=1) == table.labels)

    assert accuracy(examples) > 0.85
    assert accuracy(examples.shuffled(0)) == pytest.approx(0.5, abs=0.08)


def test_balancing_draws_on_every_trial_and_names_who_is_left_out(caplog):
    examples = planted(people=3, trials=3, windows=10)
    examples = examples.take((examples.participants != "p2") | (examples.labels == 0))
    kept = design.balanced(examples, StudyOptions(window=2, per_class=6))
    assert np.unique(kept.segments, return_counts=True)[1].tolist() == [2] * 12
    assert "left out: p2" in caplog.text
    assert len(design.thinned(examples, StudyOptions(window=2, per_class=6))) == 30
    with pytest.raises(InputError, match="--classes"):
        design.balanced(examples.take(examples.participants == "p2"), StudyOptions(window=2))


def test_leak_free_folds_never_split_a_segment():
    examples = planted()
    folds = design.trial_folds(examples) + design.person_folds(examples)
    assert len(folds) == 12 + 6
    assert not any(set(examples.segments[train]) & set(examples.segments[test]) for train, test in folds)
    once = planted(people=1, trials=1)
    with pytest.raises(InputError, match="second person, or a second trial"):
        design.require(design.trial_folds(once) or design.person_folds(once))
    two = planted(people=2, trials=1)
    assert design.person_folds(two.take((two.participants == "p1") == two.labels)) == []


def test_statistics_across_channels_are_those_of_all_samples_together():
    samples = np.random.default_rng(0).normal((0, 3, 1), (1, 2, 5), (2, 100, 3))
    count = len(band_statistics.FEATURES)
    values = np.tile(np.hstack([samples.mean(axis=1), samples.std(axis=1)]), count)
    names = tuple(f"{channel} beta {kind}" for kind in ("mean", "sd") for channel in "ABC") * count
    examples = replace(planted(people=1, trials=1, windows=1), values=values, names=names)
    pooled, variants = band_statistics.across_channels(examples)
    expected = np.column_stack([samples.mean(axis=(1, 2)), samples.std(axis=(1, 2))])
    assert pooled.values[:, variants["bessel", 1, "beta", "LDA"].columns] == pytest.approx(expected)
    assert {key[:2] for key in variants} == {
        *(("butterworth", factor) for factor in (1, 2, 5, 10)),
        *((family, 1) for family in ("chebyshev1", "chebyshev2", "elliptic", "bessel")),
    }


def test_counting_windows_finds_a_difference_that_counting_people_does_not():
    examples = planted(people=8, trials=1, windows=200, features=2, effect=0, fingerprint=2)
    examples = replace(examples, values=np.exp(examples.values), names=("Pz alpha welch", "T7 alpha welch"))
    paper, leak_free = compare_bands(examples)[0]["kruskal-wallis"].rows
    assert (paper["n"], leak_free["n"]) == (3200, 16)
    assert paper["p"] < 0.001 < 0.05 < leak_free["p"]


def test_a_feature_beside_the_components_reaches_the_classifier_whole():
    examples = planted(features=12, effect=4)
    examples.values[:, 2:] += 9 * examples.values[:, [2]]  # so that the first component is noise
    method, folds = Method(classifier="lda", pca=1), make_folds(examples, count=2)
    variants = {"within": Variant(method), "beside": Variant(method, beside=[1])}
    within, beside = cross_validate_variants(variants, examples, folds, "Testing").values()
    assert balanced_accuracy(examples, within) < 0.65 < 0.9 < balanced_accuracy(examples, beside)


def test_the_paper_keeps_100_features_of_all_windows_by_each_kernels_training_error(monkeypatch):
    monkeypatch.setattr(genetic_selection, "_KERNELS", {"RBF": "svm-rbf"})
    examples = planted(people=1, trials=2, windows=4, features=120)
    examples = replace(examples, names=tuple(f"E{i} alpha fft" for i in range(120))).take(np.arange(2, 16))
    findings = genetic_selection.run(examples, StudyOptions(window=2, generations=1))
    assert np.bincount(findings.examples.labels).tolist() == [6, 8]
    assert len(findings.tables["selected"].rows) == 100
    method = Method(classifier="svm-poly", genetic=True, keep=2, generations=1)
    selector = genetic_selection._select(method, examples.values, examples.labels)
    kept = scale(examples.values)[:, selector.support_]
    assert selector.cost_[1] == pytest.approx(
        1 - SVC(kernel="poly", coef0=1).fit(kept, examples.labels).score(kept, examples.labels)
    )


def test_a_segments_row_is_the_welch_power_and_status_of_all_its_samples(data):
    path = data / "insight_stress" / "p01_music.edf"
    segments = [Segment(path, "p", label, start, start + 20) for label, start in (("a", 0), ("b", 20))]
    preset = presets.PRESETS["insight-stress"]._replace(run=lambda examples, _: examples)
    examples = presets.run_study(preset, segments, ("a", "b"), InputSettings(), StudyOptions())
    assert examples.values.shape == (2, 25 + 30)
    row, chunks = (
        dict(zip(examples.names, examples.values[1], strict=True)),
        list(open_recording(path).between(20, 40)),
    )
    hertz, density = signal.welch(np.concatenate([chunk.samples[:, 0] for chunk in chunks]), 128, "hann", 256)
    assert row["AF3 alpha welch"] == pytest.approx(density[(hertz >= 8) & (hertz < 13)].mean())
    rating = np.concatenate([chunk.status["EQ_OVERALL"] for chunk in chunks])
    assert (row["EQ_OVERALL mean"], row["EQ_OVERALL sd"]) == pytest.approx(
        (rating.mean(), rating.std()), rel=0.06
    )


def test_segments_are_rows_unless_they_are_too_few(caplog):
    segments, preset = [Segment(None, "p", label) for label in "ababab"], presets.PRESETS["band-statistics"]
    assert presets.default_window(preset, segments, "ab") is None
    assert presets.default_window(preset, segments[:5], "ab") == 10
    assert "windows of 10 s stand in" in caplog.text


def test_every_criterion_must_be_met():
    assert meets_criteria(0.8, 0.8, 0.85, 0.049)
    failures = [(0.79, 0.9, 0.9, 0.01), (0.9, 0.5, 0.9, 0.01), (0.9, 0.9, 0.84, 0.01), (0.9, 0.9, 0.9, 0.05)]
    assert not any(meets_criteria(*figures) for figures in failures)
