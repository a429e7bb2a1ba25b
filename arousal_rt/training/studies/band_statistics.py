"""Natarajan, Zhou, Yangyi and Sun: which band, classifier, downsampling and filter tell two states apart."""

from dataclasses import replace
from typing import TYPE_CHECKING, get_args

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Family
from arousal_rt.features.band_statistics import PAPER_BANDS, BandStatistics
from arousal_rt.reports.html import Html, element, figure, plot_text, section
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import Variant, cross_validate_variants
from arousal_rt.training.models.methods import Method
from arousal_rt.training.options import StudyOptions
from arousal_rt.training.studies import design
from arousal_rt.training.studies.charts import side_by_side
from arousal_rt.training.studies.design import LEAK_FREE, PAPER, PROTOCOLS
from arousal_rt.training.studies.findings import Findings, PersonalScores, ResultTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEATURES = (
    *(BandStatistics(downsample=factor) for factor in (1, 2, 5, 10)),
    *(BandStatistics(filter=family) for family in get_args(Family) if family != "butterworth"),
)
_METHODS = {
    "LDA": Method(classifier="lda"),
    "SVM": Method(classifier="svm-linear"),
    "logistic": Method(classifier="logistic", c=1),
}
_PERSON_FOLDS = 10

_Variants = dict[tuple[str, int, str, str], Variant]


def run(examples: Examples, options: StudyOptions) -> Findings:
    """`examples` has the columns of each of FEATURES in turn."""
    examples, variants = across_channels(design.balanced(examples, options))
    by_trial = design.trial_folds(examples)
    folds = {
        PAPER: make_folds(examples, "window", personal=True),
        LEAK_FREE: by_trial or design.require(design.person_folds(examples, _PERSON_FOLDS, options.seed)),
    }
    scores = PersonalScores()
    for protocol, unit in {
        PAPER: design.rows_are(options),
        LEAK_FREE: "trial" if by_trial else "person",
    }.items():
        results = cross_validate_variants(variants, examples, folds[protocol], f"The {protocol} protocol")
        for key, probabilities in results.items():
            case = dict(zip(("filter", "downsampling", "band", "classifier"), key, strict=True))
            scores.record(examples, probabilities, protocol=protocol, held_out=unit, **case)
    plain = scores.means.where(filter="butterworth", downsampling=1)
    headline = plain.where(band="all").only("protocol", "held_out", "classifier", "accuracy", "auc")
    tables = {"means": scores.means, "people": scores.people}
    sections = [_protocols(options, bool(by_trial)), *_sections(scores, 1 / len(examples.classes))]
    return Findings(examples, headline, tables, sections)


def across_channels(examples: Examples) -> tuple[Examples, _Variants]:
    """Each band's mean and standard deviation over all channels together, and the methods to try on them."""
    columns: list[Floats] = []
    names: list[str] = []
    variants: _Variants = {}
    for spec, block in zip(FEATURES, np.split(np.arange(len(examples.names)), len(FEATURES)), strict=True):
        bands, first = {}, len(columns)
        for band in PAPER_BANDS:
            if own := [i for i in block if f" {band} " in examples.names[i]]:
                means, deviations = np.hsplit(examples.values[:, own], 2)
                bands[band] = range(len(columns), len(columns) + 2)
                columns += [means.mean(axis=1), np.sqrt((deviations**2).mean(axis=1) + means.var(axis=1))]
                names += [
                    f"{band} {statistic} {spec.filter}/{spec.downsample}" for statistic in ("mean", "sd")
                ]
        for band, indices in (bands | {"all": range(first, len(columns))}).items():
            for name, method in _METHODS.items():
                variants[spec.filter, spec.downsample, band, name] = Variant(method, indices)
    return replace(examples, values=np.column_stack(columns), names=tuple(names)), variants


def _protocols(options: StudyOptions, by_trial: bool) -> Html:
    paper = "Paper: a model for each person, with one row for each segment, tested by leaving out one row."
    if options.window:
        paper = (
            "Paper: a model for each person, tested by leaving out one row. The paper has one row for each "
            "30 s trial. Here a row is a window, so its neighbours are trained on. That is a leak."
        )
    leak_free = (
        "Leak-free: a model for each person, tested on one whole trial at a time, with all its classes."
    )
    if not by_trial:
        leak_free = (
            "Leak-free: not everyone has repeated trials, so models are tested on people they have not "
            "seen. That is also a harder task, so the gap between the protocols is not all leakage."
        )
    return section("Protocols", paper, leak_free)


def _sections(scores: PersonalScores, chance: float) -> list[Html]:
    plain = {"filter": "butterworth", "downsampling": 1}

    def compared(means: ResultTable, panels: str | None, caption: str) -> list[Html]:
        down = [panels, "band"] if panels else ["band"]
        numbers = means.pivot(down, ["protocol", "classifier"], "accuracy", "Mean accuracy over people.")
        chart = side_by_side(means, caption, x="band", series="classifier", panels=panels, chance=chance)
        return [chart, element("details", element("summary", "The numbers"), numbers) if panels else numbers]

    return [
        section(
            "Bands", *compared(scores.means.where(**plain), None, "The paper's figure 2: each band, and all.")
        ),
        section("People", _people(scores.people.where(**plain))),
        section(
            "Downsampling",
            "As in the paper, samples are dropped after filtering. A band above the new Nyquist frequency "
            "then aliases but keeps its standard deviation. That gamma survives this does not show that a "
            "slower headset could measure it.",
            *compared(scores.means.where(filter="butterworth"), "downsampling", "The paper's figure 3."),
        ),
        section("Filters", *compared(scores.means.where(downsampling=1), "filter", "The paper's figure 4.")),
    ]


def _people(scores: ResultTable) -> Html:
    people = scores.levels("participant")

    def draw(canvas: "Figure") -> None:
        panels = canvas.subplots(1, len(PROTOCOLS) * len(_METHODS), sharey=True)
        cases = [(protocol, name) for protocol in PROTOCOLS for name in _METHODS]
        for axes, (protocol, name) in zip(panels, cases, strict=True):
            own = scores.where(protocol=protocol, classifier=name)
            grid = np.reshape(own.column("accuracy"), (-1, len(people))).T
            image = axes.pcolormesh(grid, cmap="cividis", vmin=0, vmax=1)
            axes.set_xticks(np.arange(grid.shape[1]) + 0.5, own.levels("band"), rotation=90)
            axes.set_title(f"{protocol.capitalize()}, {name}")
            axes.grid(False)
        panels[0].set_yticks(np.arange(len(people)) + 0.5, [plot_text(person, 12) for person in people])
        panels[0].invert_yaxis()
        canvas.colorbar(image, ax=panels, label="Accuracy")

    return figure(draw, "The paper's figure 1, for every person.", (9.6, 1.6 + 0.17 * len(people)))
