"""The chart that all studies use: grouped bars, with the two protocols side by side."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from arousal_rt.reports.html import COLOURS, Html, figure
from arousal_rt.training.studies.design import PROTOCOLS
from arousal_rt.training.studies.findings import ResultTable, interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def side_by_side(
    scores: ResultTable,
    caption: str,
    *,
    x: str,
    series: str,
    chance: float,
    panels: str | None = None,
    metric: str = "accuracy",
) -> Html:
    """A column of panels for each protocol, with a row for each level of `panels`."""
    levels = scores.levels(panels) if panels else [None]

    def draw(canvas: "Figure") -> None:
        grid = canvas.subplots(len(levels), len(PROTOCOLS), sharey=True, squeeze=False)
        for line, level in zip(grid, levels, strict=True):
            own = scores.where(**{panels: level}) if panels else scores
            for axes, protocol in zip(line, PROTOCOLS, strict=True):
                _bars(axes, own.where(protocol=protocol), x, series, metric)
                axes.axhline(chance, color=COLOURS[-1], lw=0.8, ls=":")
                axes.set_title(
                    f"{protocol.capitalize()} protocol" + (f", {panels} {level}" if panels else "")
                )
            line[0].set(ylim=(0, 1), ylabel=metric.replace("_", " ").capitalize())
        handles, labels = max(
            (axes.get_legend_handles_labels() for axes in grid.flat), key=lambda h: len(h[0])
        )
        canvas.legend(handles, labels, loc="outside upper right", ncols=len(labels))

    note = " The dotted line is what guessing can reach. Whiskers, given enough data, are 95% intervals."
    return figure(draw, caption + note, (9.6, 1.2 + 1.8 * len(levels)))


def _bars(axes: "Axes", scores: ResultTable, x: str, series: str, metric: str) -> None:
    places, names = scores.levels(x), scores.levels(series)
    if not names:
        axes.text(0.5, 0.65, "Not possible with these recordings", ha="center", transform=axes.transAxes)
    for index, name in enumerate(names):
        rows, width = scores.where(**{series: name}).rows, 0.8 / len(names)
        value, low, high = np.array([interval(row, metric) for row in rows]).T
        at = np.array([places.index(row[x]) for row in rows]) - 0.4 + (index + 0.5) * width
        axes.bar(at, value, width * 0.92, color=COLOURS[index], label=name)
        axes.vlines(at, low, high, color=COLOURS[-1], lw=0.8)
    axes.set_xticks(range(len(places)), [fill(place, 11) for place in places])
