"""Sheikhian et al. 2024: SVMs on genetically selected features, against all features and PCA."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.features.eight_bands import EightBands
from arousal_rt.reports.html import COLOURS, Html, element, figure, plot_text, section
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import Variant, cross_validate_variants, spread
from arousal_rt.training.models.methods import Method
from arousal_rt.training.options import Classifier, StudyOptions
from arousal_rt.training.studies import design
from arousal_rt.training.studies.charts import side_by_side
from arousal_rt.training.studies.design import LEAK_FREE, PAPER
from arousal_rt.training.studies.findings import Findings, PersonalScores, ResultTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEATURES = (EightBands(),)
PERSONAL, ACROSS = "per person", "new person"

_KERNELS: dict[str, Classifier] = {"linear": "svm-linear", "polynomial": "svm-poly", "RBF": "svm-rbf"}
_KEPT = 100
_EVERYONE = ""
_METRICS = ("accuracy", "sensitivity", "specificity")

_Selectors = dict[tuple[str, str], Any]
"""Fitted selectors, by participant and kernel."""


def run(examples: Examples, options: StudyOptions) -> Findings:
    """Both of the paper's scenarios: a model for each person, and one model tested on each person in turn."""
    examples = design.balanced(examples, options) if options.per_class else design.with_every_class(examples)
    by_trial, by_person = design.trial_folds(examples), design.person_folds(examples)
    design.require(by_trial or by_person)
    width = len(examples.names)
    search = {"genetic": True, "keep": options.keep or _paper_size(width), "generations": options.generations}
    reductions: dict[str, dict[str, Any]] = {"all": {}, "PCA": {"pca": 0.95}, "genetic": search}
    nested = {
        (features, kernel): Variant(Method(classifier=svm, seed=options.seed, **steps), range(width))
        for features, steps in reductions.items()
        for kernel, svm in _KERNELS.items()
    }
    preselected = {
        ("genetic", kernel): Variant(Method(classifier=svm), range(place * width, (place + 1) * width))
        for place, (kernel, svm) in enumerate(_KERNELS.items(), 1)
    }
    groups = {
        person: examples.participants == person for person in dict.fromkeys(examples.participants.tolist())
    }
    if by_person:
        groups[_EVERYONE] = np.ones(len(examples), dtype=bool)
    cases = [(person, kernel) for person in groups for kernel in _KERNELS]
    calls = [
        (nested["genetic", kernel].method, examples.values[groups[person]], examples.labels[groups[person]])
        for person, kernel in cases
    ]
    selectors = dict(zip(cases, spread(_select, calls, "Selecting"), strict=True))

    one_out = make_folds(examples, "window", personal=True)
    own = _beside(examples, selectors, examples.participants.tolist())
    results = {(PERSONAL, PAPER): cross_validate_variants(nested | preselected, own, one_out, "Per person")}
    if by_trial:
        task = "Per person, leak-free"
        results[PERSONAL, LEAK_FREE] = cross_validate_variants(nested, examples, by_trial, task)
    if by_person:
        honest = cross_validate_variants(nested, examples, by_person, "New people, leak-free")
        common = _beside(examples, selectors, [_EVERYONE])
        leaky = cross_validate_variants(preselected, common, by_person, "New people")
        results |= {(ACROSS, PAPER): honest | leaky, (ACROSS, LEAK_FREE): honest}

    scores = PersonalScores()
    for (scenario, protocol), outcomes in results.items():
        for (features, kernel), probabilities in outcomes.items():
            case = {"scenario": scenario, "protocol": protocol, "features": features, "kernel": kernel}
            scores.record(examples, probabilities, **case)
    selected, ranges = _selected(examples, selectors), _ranges(scores)
    tables = {"means": scores.means, "people": scores.people, "ranges": ranges, "selected": selected}
    shown = ("scenario", "protocol", "features", "kernel", *_METRICS, "balanced_accuracy")
    personal = [selector for (person, _), selector in selectors.items() if person != _EVERYONE]
    sections = _sections(scores, ranges, np.bincount(examples.labels).max() / len(examples))
    sections.append(_search(personal, selected.where(scenario=PERSONAL), width))
    return Findings(examples, scores.means.where(kernel="RBF").only(*shown), tables, sections)


def _paper_size(width: int) -> int:
    """The paper keeps 100 features of 640. Of 100 or fewer, that share is kept."""
    return _KEPT if width > _KEPT else round(width * _KEPT / 640)


def _select(method: Method, values: Floats, labels: Ints) -> Any:
    """The paper's selection, in whose cost the error is the classifier's own, on its training rows."""
    return method.model_copy(update={"fitness": "training"}).build()[:-1].fit(values, labels)["genetic"]


def _selected(examples: Examples, selectors: _Selectors) -> ResultTable:
    """A row for each selected feature. The selection for everyone together has no participant."""
    selected = ResultTable()
    for (person, kernel), selector in selectors.items():
        for column in selector.get_support(indices=True):
            channel, measure, _ = examples.names[column].rsplit(" ", 2)
            scenario = ACROSS if person == _EVERYONE else PERSONAL
            selected.add(
                scenario=scenario, participant=person, channel=channel, measure=measure, kernel=kernel
            )
    return selected


def _beside(examples: Examples, selectors: _Selectors, people: list[str]) -> Examples:
    """The features, and again for each kernel, with zeros for those that were not selected for it.

    No kernel can see the zeros. `people` says whose selection holds: one for each row, or one for all rows.
    """
    chosen = [[selectors[person, kernel].support_ for person in people] for kernel in _KERNELS]
    values = np.hstack([examples.values, *(np.where(each, examples.values, 0) for each in chosen)])
    return replace(examples, values=values, names=examples.names * (1 + len(_KERNELS)))


def _ranges(scores: PersonalScores) -> ResultTable:
    ranges = ResultTable()
    for case in scores.means.only("scenario", "protocol", "features", "kernel").rows:
        own = scores.people.where(**case)
        ends = {f"{name}_{end.__name__}": end(own.column(name)) for name in _METRICS for end in (min, max)}
        ranges.add(**case, **ends)
    return ranges


def _sections(scores: PersonalScores, ranges: ResultTable, chance: float) -> list[Html]:
    protocols = section(
        "Protocols",
        "Paper: features are selected once for each kernel, by its training error on all windows, test "
        "windows included. Each person's model is "
        "then tested by leaving out one window at a time, and the common model by leaving out one person. "
        "The paper describes the steps in this order, and does not mention selecting again in each fold.",
        "Leak-free: selection is repeated inside every fold, by the leave-one-out error of a linear model. "
        "Each person's model is tested on one whole "
        "trial at a time, which is possible only where every class recurs.",
    )
    sections = [protocols]
    for scenario in scores.means.levels("scenario"):
        means, people = scores.means.where(scenario=scenario), scores.people.where(scenario=scenario)
        parts = [
            side_by_side(means, "Mean accuracy over people.", x="features", series="kernel", chance=chance),
            means.pivot(["features"], ["protocol", "kernel"], "accuracy", "Mean accuracy over people."),
        ]
        folded = {}
        for number, metric in enumerate(_METRICS, 1):
            title = f"Each person's {metric} (the paper's table {number if scenario == PERSONAL else 5})"
            folded[title] = people.pivot(["participant", "features"], ["protocol", "kernel"], metric, "")
        if scenario == PERSONAL:
            own = ranges.where(scenario=scenario)
            folded["Worst and best person (the paper's table 4, without its two other selectors)"] = own.only(
                *list(own.rows[0])[1:]
            ).html("")
        parts += [element("details", element("summary", title), part) for title, part in folded.items()]
        sections.append(section(scenario.capitalize(), *parts))
    return sections


def _search(selectors: list[Any], selected: ResultTable, width: int) -> Html:
    def draw(canvas: "Figure") -> None:
        cost, *counts = canvas.subplots(1, 3)
        for selector in selectors:
            cost.plot(selector.history_, color=COLOURS[0], lw=0.8, alpha=0.6)
        cost.set(title="Lowest cost, by person and kernel", xlabel="Generation")
        for axes, kind in zip(counts, ("measure", "channel"), strict=True):
            names, times = np.unique(selected.column(kind), return_counts=True)
            top = np.argsort(times, kind="stable")[-10:]
            axes.barh(range(len(top)), times[top], tick_label=[plot_text(name, 14) for name in names[top]])
            axes.set(title=f"Most selected {kind}s", xlabel="Times selected")
            axes.locator_params("x", integer=True)
            axes.grid(False)

    summary = (
        f"From all of a person's windows, the selector kept {selectors[0].n_features} of {width} features."
    )
    return section("The search", summary, figure(draw, "The selections of the paper's protocol."))
