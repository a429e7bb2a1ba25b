"""The figures that compare conditions. Each draws on a figure that reports.html has styled."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from arousal_rt.recording.measures import (
    CONDITIONS,
    MeasuredBlock,
    by_condition,
    per_participant,
    signal_name,
)
from arousal_rt.recording.visits import grouped
from arousal_rt.reports.html import COLOURS, MARKERS, plot_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BESIDE_ARM = {"baseline": ("--", "left"), "transfer": (":", "none")}
"""Line and marker filling of the blocks that take their arm's colour."""
_RATES = {
    "in_target": "Time in target (%)",
    "rewards_per_minute": "Rewards a minute",
    "artifact": "Artifact (%)",
}


def rates(canvas: "Figure", blocks: Sequence[MeasuredBlock], with_target: bool) -> None:
    """A bar for each condition: the mean of the participants' own means, which are dots."""
    groups = by_condition(blocks)
    panels = {field: title for field, title in _RATES.items() if with_target or field != "in_target"}
    for axes, (field, title) in zip(
        canvas.subplots(1, len(panels), sharey=True), panels.items(), strict=True
    ):
        for row, (name, chosen) in enumerate(groups.items()):
            if values := per_participant(chosen, field):
                index, pale = _style(name, chosen)
                axes.barh(row, np.mean(values), 0.62, color=COLOURS[index], alpha=0.5 if pale else 1)
                if len(values) > 1:
                    axes.plot(
                        values, [row] * len(values), "o", color="#222222", mfc="white", ms=4, clip_on=False
                    )
        axes.set(title=title, xlim=(0, 100 if field == "in_target" else max(axes.get_xlim()[1], 1)))
        axes.set_yticks(range(len(groups)), list(map(plot_text, groups)))
        axes.set_ylim(len(groups) - 0.5, -0.5)
        axes.grid(axis="x")
        axes.grid(False, axis="y")


def learning(
    canvas: "Figure",
    blocks: Sequence[MeasuredBlock],
    position: Callable[[MeasuredBlock], int],
    name: str,
    with_target: bool,
) -> None:
    """Signal and time in target against `position`. A line is the mean of the participants' own means."""
    from matplotlib.ticker import MaxNLocator

    ends = min(map(position, blocks)) - 0.5, max(map(position, blocks)) + 0.5
    panels = {"signal": f"True {signal_name(blocks[0].session)}", "in_target": _RATES["in_target"]}
    if not with_target:
        del panels["in_target"]
    for axes, field in zip(canvas.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for condition, chosen in by_condition(blocks).items():
            index, pale = _style(condition, chosen)
            marker, colour = MARKERS[index], COLOURS[index]
            dashes, filling = _BESIDE_ARM[chosen[0].condition] if pale else ("-", "full")
            places = sorted(grouped(chosen, position).items())
            people = [per_participant(here, field) for _, here in places]
            for (place, _), values in zip(places, people, strict=True):
                if len(values) > 1:
                    axes.plot([place] * len(values), values, marker, color=colour, alpha=0.3, ms=3)
            axes.plot(
                [place for place, _ in places],
                [np.mean(values) if values else np.nan for values in people],
                marker + dashes,
                color=colour,
                fillstyle=filling,
                label=plot_text(condition) if field == "signal" else None,
            )
        axes.set(xlabel=name, title=plot_text(panels[field]), xlim=ends)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if field == "in_target":
            axes.set_ylim(-3, 103)
    canvas.legend(loc="outside lower center", ncols=6 if len(by_condition(blocks)) <= 6 else 4)


def _style(name: str, blocks: Sequence[MeasuredBlock]) -> tuple[int, bool]:
    """An index of colour and marker, and whether these are an arm's baseline or transfer, drawn paler."""
    apart = name != blocks[0].condition
    condition = blocks[0].visit.arm if apart else name
    return (CONDITIONS.index(condition) if condition in CONDITIONS else 0), apart
