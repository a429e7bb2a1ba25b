"""The figure of one recording over time."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.recording.incidents import Incident
from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import MeasuredBlock, signal_name, true_signal
from arousal_rt.reports.html import COLOURS, plot_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_POINTS = 800
_LETTERS_ACROSS = 135


def time_course(
    canvas: "Figure", session: Session, blocks: Sequence[MeasuredBlock], holes: Sequence[Incident]
) -> None:
    """The signal over the blocks, above a strip of the signal's quality. While blind, only the strip."""
    *upper, strip = canvas.subplots(
        1 if session.blind else 2, sharex=True, squeeze=False, height_ratios=[1] if session.blind else [4, 1]
    )[:, 0]
    delivered = session.delivered
    step = max(1, len(delivered["time"]) // _MAX_POINTS)
    times = _binned(delivered["time"], step)
    gaps = np.flatnonzero(np.diff(times) > 1 + 2 * step / session.update_rate) + 1

    def course(values: Floats) -> tuple[Floats, Floats]:
        return np.insert(times / 60, gaps, np.nan), np.insert(_binned(values, step), gaps, np.nan)

    for axes in upper:
        _draw_signals(axes, session, course)
    unusable, corrected = (course(100.0 * delivered[name]) for name in ("artifact", "corrected"))
    strip.fill_between(*unusable, color=COLOURS[5], linewidth=0, step="mid", label="unusable")
    strip.plot(*corrected, color=COLOURS[6], linewidth=0.6, label="corrected")
    for index, hole in enumerate(holes):
        for axes in (*upper, strip):
            label = "no EEG" if axes is strip and index == 0 else None
            axes.axvspan(hole.time / 60, (hole.time + hole.duration) / 60, color="#d5dbe3", label=label)
    canvas.legend(loc="outside lower center", ncols=6)
    strip.set(ylim=(0, 100), yticks=(0, 100), ylabel="EEG (%)", xlabel="minutes")
    strip.set_xlim(0, max(session.duration, 1) / 60)
    _draw_blocks([*upper, strip], blocks if session.design else ())


def _draw_signals(axes: "Axes", session: Session, course: Callable[[Floats], tuple[Floats, Floats]]) -> None:
    axes.set_ylabel(plot_text(signal_name(session)) if session.design else "score")
    label = "true signal" if session.design else "arousal"
    axes.plot(*course(true_signal(session)), color=COLOURS[0], linewidth=1.2, label=label)
    delivered = session.delivered
    if session.design is None:
        axes.plot(*course(delivered["valence"]), "--", color=COLOURS[1], linewidth=1, label="valence")
        return
    if shams := [block.index for block in session.blocks if block.condition in ("yoked", "mix")]:
        given = np.where(np.isin(delivered["block"], shams), delivered["signal"], np.nan)
        axes.plot(*course(given), "--", color=COLOURS[1], linewidth=1.2, label="delivered sham")
    trained = np.isin(
        delivered["block"], [b.index for b in session.blocks if b.kind in ("feedback", "transfer")]
    )
    ends = np.where(trained, [delivered["low"], delivered["high"]], np.nan)
    if np.isfinite(ends).any():
        axes.update_datalim([(0, end) for end in ends[np.isfinite(ends)]])
        axes.autoscale_view()
        limits = axes.get_ylim()
        (times, low), (_, high) = (course(end.clip(*limits)) for end in ends)
        axes.fill_between(times, low, high, color=COLOURS[2], alpha=0.16, linewidth=0, label="target")
        axes.set_ylim(limits)


def _draw_blocks(rows: Sequence["Axes"], blocks: Sequence[MeasuredBlock]) -> None:
    for each in blocks:
        start, stop = each.block.start / 60, each.block.stop / 60
        for axes in rows:
            axes.axvline(start, color="#b8c1cd", linewidth=0.7, zorder=0)
        room = int(_LETTERS_ACROSS * (stop - start) / rows[0].get_xlim()[1])
        if room >= min(4, len(each.condition)):
            place, label = rows[0].get_xaxis_transform(), plot_text(each.condition, room)
            rows[0].text((start + stop) / 2, 1.03, label, transform=place, ha="center")


def _binned(values: Floats, step: int) -> Floats:
    """The mean of each run of `step` values, passing over NaN."""
    runs = values[: len(values) // step * step].reshape(-1, step)
    counts = np.isfinite(runs).sum(axis=1)
    means: Floats = np.nansum(runs, axis=1) / np.where(counts, counts, np.nan)
    return means
