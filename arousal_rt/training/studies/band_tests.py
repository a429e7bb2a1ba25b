"""Whether band power differs between classes: Shapiro-Wilk, then Kruskal-Wallis, then Dunn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS
from arousal_rt.reports.html import COLOURS, Html, element, figure, plot_text, section
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.statistics import dunn, kruskal_wallis, shapiro_wilk
from arousal_rt.training.studies.design import LEAK_FREE, PAPER
from arousal_rt.training.studies.findings import ResultTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Groups = Mapping[str, Floats]


def compare_bands(examples: Examples) -> tuple[dict[str, ResultTable], Html]:
    """The tables of the three tests on the Welch power in `examples`, and their section of the report."""
    normality, overall, pairs = ResultTable(), ResultTable(), ResultTable()
    groups = _groups(examples)
    for protocol, bands in groups.items():
        for band, classes in bands.items():
            case = {"protocol": protocol, "band": band}
            for name, values in classes.items():
                w, p = shapiro_wilk(values)
                normality.add(**case, label=name, n=len(values), w=w, p=p)
            h, p = kruskal_wallis(classes)
            overall.add(**case, n=sum(map(len, classes.values())), h=h, p=p)
            for contrast in dunn(classes):
                pairs.add(**case, **contrast._asdict())
    tables = {"shapiro-wilk": normality, "kruskal-wallis": overall, "dunn": pairs}
    summary = ResultTable()
    for (name, tests), column in zip(tables.items(), ("p", "p", "p_bonferroni"), strict=True):
        for protocol in groups:
            values = np.array(tests.where(protocol=protocol).column(column))
            summary.add(
                test=name.title(), protocol=protocol, found=f"{(values < 0.05).sum()} of {len(values)}"
            )
    return tables, section(
        "Band power",
        "The paper's protocol counts every row as an observation. The leak-free one takes one median for "
        "each person and class, since a person's rows are not independent.",
        summary.pivot(["test"], ["protocol"], "found", "The paper's table 3.1: tests with p < 0.05."),
        figure(
            lambda canvas: _boxes(canvas, groups[LEAK_FREE]), "Each person's median, averaged over channels."
        ),
        overall.pivot(["band"], ["protocol"], "p", "Kruskal–Wallis p."),
        element(
            "details",
            element("summary", "Shapiro–Wilk and Dunn"),
            normality.pivot(["band", "label"], ["protocol"], "p", "Shapiro–Wilk p."),
            pairs.pivot(
                ["band", "first", "second"], ["protocol"], "p_bonferroni", "Dunn's p, after Bonferroni."
            ),
        ),
    )


def _groups(examples: Examples) -> dict[str, dict[str, _Groups]]:
    """By protocol, band and class: power in µV²/Hz, averaged over channels."""
    groups: dict[str, dict[str, _Groups]] = {PAPER: {}, LEAK_FREE: {}}
    for band in BANDS:
        columns = [i for i, name in enumerate(examples.names) if name.endswith(f" {band} welch")]
        if not columns:
            continue
        power = np.ma.masked_invalid(examples.values[:, columns]).mean(axis=1).filled(np.nan)
        rows = {name: (examples.labels == k) & np.isfinite(power) for k, name in enumerate(examples.classes)}
        people = examples.participants
        groups[PAPER][band] = {name: power[own] for name, own in rows.items()}
        groups[LEAK_FREE][band] = {
            name: np.array([np.median(power[own & (people == person)]) for person in np.unique(people[own])])
            for name, own in rows.items()
        }
    return groups


def _boxes(canvas: "Figure", bands: Mapping[str, _Groups]) -> None:
    panels = canvas.subplots(1, len(bands), sharey=True, squeeze=False)[0]
    for axes, (band, classes) in zip(panels, bands.items(), strict=True):
        axes.boxplot(list(classes.values()), widths=0.6, showfliers=False, medianprops={"color": COLOURS[1]})
        for place, values in enumerate(classes.values(), 1):
            axes.plot(np.linspace(-0.15, 0.15, len(values)) + place, values, ".", color=COLOURS[0], ms=3)
        axes.set_xticks(range(1, len(classes) + 1), [plot_text(name, 14) for name in classes], rotation=90)
        axes.set(title=band, yscale="log")
    panels[0].set_ylabel("µV²/Hz")
