"""Al Majzoub, Lamsal and Hernyes 2025: Welch, quality and battery features, PCA, and four classifiers."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.features.headset import Battery, Contact
from arousal_rt.features.log_power import POWER_FLOOR
from arousal_rt.features.welch import Welch
from arousal_rt.reports.evaluation import plots
from arousal_rt.reports.html import Html, figure, plot_text, section
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation import metrics
from arousal_rt.training.evaluation.splits import Fold, make_folds
from arousal_rt.training.evaluation.validation import Variant, cross_validate_variants
from arousal_rt.training.models.methods import Method
from arousal_rt.training.options import Classifier, StudyOptions
from arousal_rt.training.studies import design
from arousal_rt.training.studies.band_tests import compare_bands
from arousal_rt.training.studies.charts import side_by_side
from arousal_rt.training.studies.design import LEAK_FREE, PAPER, PROTOCOLS
from arousal_rt.training.studies.findings import Findings, ResultTable, interval, with_intervals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEATURES = (Welch(log=False), Contact(), Battery())
MIN_ACCURACY, MIN_AUC, MAX_P = 0.80, 0.85, 0.05

_CLASSIFIERS: dict[str, Classifier] = {
    "SVM": "svm-rbf",
    "forest": "forest",
    "XGBoost": "xgboost",
    "network": "network",
}
_FOLDS = 5
_LOG_EEG = "log EEG, PCA 20"
_WITH_BATTERY = "all, PCA 20 + battery"
_MAX_NAMED_FEATURES = 60
_VERDICT = ("protocol", "features", "classifier", "accuracy", "balanced_accuracy", "auc", "p", "criteria")

_Variants = dict[tuple[str, str], Variant]
_Results = dict[str, dict[tuple[str, str], Floats]]

log = logging.getLogger(__name__)


def run(examples: Examples, options: StudyOptions) -> Findings:
    """Tell all classes apart, then judge stress against relaxation by the paper's own criteria."""
    examples = design.thinned(examples, options)
    examples = examples.columns(np.flatnonzero(np.isfinite(examples.values).any(axis=0)))
    tests, band_power = compare_bands(examples)
    structure = _structure(examples)
    examples = _with_logarithms(examples)
    variants = _variants(examples, options.seed)
    results = _cross_validate(variants, examples, options.seed, "All classes")
    models, classes = ResultTable(), ResultTable()
    for protocol, outcomes in results.items():
        for (features, classifier), probabilities in outcomes.items():
            case = {"protocol": protocol, "features": features, "classifier": classifier}
            models.add(**case, **with_intervals(metrics.measure(examples, probabilities)))
            counts = metrics.confusion(examples, probabilities)
            f1 = 2 * counts.diagonal() / np.maximum(counts.sum(axis=0) + counts.sum(axis=1), 1)
            for name, value in zip(examples.classes, f1.tolist(), strict=True):
                classes.add(**case, label=name, f1=value)

    fullest = next(iter(variants))[0]
    judged = {
        key: variant for key, variant in variants.items() if key[0] in (fullest, _WITH_BATTERY, _LOG_EEG)
    }
    forest = (_WITH_BATTERY if (_WITH_BATTERY, "forest") in variants else fullest, "forest")
    two = design.merged(examples, options.relaxed)
    if two.classes == examples.classes:
        binary = {protocol: {key: results[protocol][key] for key in judged} for protocol in PROTOCOLS}
    else:
        binary = _cross_validate(judged, two, options.seed, "Stress")
    criteria = _criteria(two, binary, options.seed)

    sections = [
        section(
            "Protocols",
            f"Paper: {design.rows_are(options)}s are shuffled into {_FOLDS} folds, so a person can be on "
            "both sides. The paper has a row for each segment. It states no split, so this one is assumed.",
            "Leak-free: each fold holds whole people, or whole trials if there is only one person. Where a "
            "class was recorded in other people or on other days than the rest, even this can score by that "
            "difference.",
        ),
        _verdict(two, criteria),
        _comparison(examples, models, {protocol: results[protocol][forest] for protocol in PROTOCOLS}),
        band_power,
        structure,
    ]
    tables = {"criteria": criteria, "models": models, "classes": classes, **tests}
    return Findings(examples, criteria.only(*_VERDICT), tables, sections)


def _with_logarithms(examples: Examples) -> Examples:
    """The paper's plain power is ruled by artifacts, so its logarithm is tried as well."""
    power = examples.columns(np.char.endswith(examples.names, " welch"))
    return replace(
        examples,
        values=np.hstack([examples.values, np.log10(power.values + POWER_FLOOR)]),
        names=(*examples.names, *(name.removesuffix("welch") + "log" for name in power.names)),
    )


def _variants(examples: Examples, seed: int) -> _Variants:
    """The paper's full set of features comes first. Sets that the recordings cannot fill are left out."""
    words = [set(re.split("[ _]", name.lower())) for name in examples.names]
    eeg, logarithms, contact, battery = (
        [index for index, own in enumerate(words) if own & kind]
        for kind in ({"welch"}, {"log"}, {"contact", "cq", "eq"}, {"battery"})
    )
    full = "all" if contact or battery else "EEG"
    sets = {f"{full}, PCA {n}": (eeg + contact + battery, n) for n in (20, 10)}
    if contact and battery:
        sets["no battery, PCA 20"] = (eeg + contact, 20)
    sets["EEG, PCA 20"] = (eeg, 20)
    sets[_LOG_EEG] = (logarithms, 20)
    variants = {
        (features, name): Variant(Method(classifier=classifier, pca=n, seed=seed), columns)
        for features, (columns, n) in sets.items()
        for name, classifier in _CLASSIFIERS.items()
    }
    if battery:
        reduced = Method(classifier="forest", pca=20, seed=seed)
        variants[_WITH_BATTERY, "forest"] = Variant(reduced, eeg + contact + battery, beside=battery)
        variants["battery alone", "forest"] = Variant(Method(classifier="forest", seed=seed), battery)
    if full == "EEG":
        log.info(
            "The recordings hold no contact quality or battery level, so only EEG features are compared."
        )
    return variants


def _cross_validate(variants: _Variants, examples: Examples, seed: int, task: str) -> _Results:
    folds: dict[str, list[Fold]] = {
        PAPER: make_folds(examples, "window", count=_FOLDS, seed=seed),
        LEAK_FREE: design.require(
            design.person_folds(examples, _FOLDS, seed) or design.trial_folds(examples)
        ),
    }
    return {
        name: cross_validate_variants(variants, examples, folds[name], f"{task}, {name} protocol")
        for name in PROTOCOLS
    }


def meets_criteria(accuracy: float, balanced_accuracy: float, auc: float, p: float) -> bool:
    """Balanced accuracy must pass too, or always naming the larger class could reach the paper's 80%."""
    return min(accuracy, balanced_accuracy) >= MIN_ACCURACY and auc >= MIN_AUC and p < MAX_P


def _criteria(examples: Examples, results: _Results, seed: int) -> ResultTable:
    criteria = ResultTable()
    for protocol, outcomes in results.items():
        for (features, classifier), probabilities in outcomes.items():
            scores = with_intervals(metrics.measure(examples, probabilities))
            p = metrics.permutation_p(examples, probabilities, 199, seed)
            met = meets_criteria(scores["accuracy"], scores["balanced_accuracy"], scores["auc"], p)
            case = {"protocol": protocol, "features": features, "classifier": classifier}
            criteria.add(**case, **scores, p=p, criteria="met" if met else "not met")
    return criteria


def _verdict(examples: Examples, criteria: ResultTable) -> Html:
    rows = ResultTable([row | {"auc": str(interval(row, "auc"))} for row in criteria.rows])
    counts = " and by ".join(
        f"{len(own.where(criteria='met').rows)} of {len(own.rows)} models under the {protocol} protocol"
        for protocol in PROTOCOLS
        for own in [criteria.where(protocol=protocol)]
    )
    return section(
        "Stress against relaxation",
        f"Relaxation is {examples.classes[0]}, and stress is {examples.classes[1]}. The paper's criteria "
        f"({MIN_ACCURACY:.0%} accuracy, AUC {MIN_AUC}, p < {MAX_P}) are met by {counts}.",
        rows.only(*_VERDICT).html(
            "Accuracy must pass both plain and balanced. The p-value compares the held-out predictions with "
            "199 shuffles of whole segments' labels, without refitting, which errs low."
        ),
    )


def _comparison(examples: Examples, models: ResultTable, forest: Mapping[str, Floats]) -> Html:
    def draw(canvas: "Figure") -> None:
        for axes, (protocol, probabilities) in zip(canvas.subplots(1, 2), forest.items(), strict=True):
            plots.draw_confusion(axes, examples, probabilities)
            axes.set_title(f"{protocol.capitalize()} protocol")

    largest = np.bincount(examples.labels).max() / len(examples)
    caption = f"The paper's table 4.1: accuracy. Always naming the largest class scores {largest:.2f}."
    return section(
        "All classes",
        models.pivot(["features"], ["protocol", "classifier"], "accuracy", caption),
        side_by_side(
            models,
            "Balanced accuracy.",
            x="features",
            series="classifier",
            metric="balanced_accuracy",
            chance=1 / len(examples.classes),
        ),
        figure(
            draw,
            "Rows by true and predicted class: the paper's forest.",
            (9.6, 3.8),
        ),
    )


def _structure(examples: Examples) -> Html:
    scaled = Method().build()[:-1].fit_transform(examples.values)
    correlation = scaled.T @ scaled / len(scaled)

    def draw(canvas: "Figure") -> None:
        matrix, variance = canvas.subplots(1, 2, width_ratios=(2.6, 1))
        canvas.colorbar(matrix.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1), shrink=0.6)
        every = -(-len(correlation) // _MAX_NAMED_FEATURES)
        names = [plot_text(name.removesuffix(" welch"), 20) for name in examples.names[::every]]
        matrix.set_xticks(range(0, len(correlation), every), names, rotation=90, size=7)
        matrix.set_yticks(range(0, len(correlation), every), names, size=7)
        matrix.set_title("Correlation")
        matrix.grid(False)
        shares = np.linalg.eigvalsh(correlation)[::-1].cumsum() / max(correlation.trace(), 1)
        variance.plot(np.arange(len(shares)) + 1, shares)
        variance.set(title="Variance kept by PCA", xlabel="Components", ylim=(0, 1.02), box_aspect=1.2)

    return section("Features", figure(draw, "The paper's figure 3.1, and what PCA keeps.", (9.6, 6)))
