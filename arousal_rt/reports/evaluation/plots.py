"""Plots of held-out predictions, for `core.html_report.figure`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from sklearn.metrics import roc_curve

from arousal_rt.core.arrays import Floats
from arousal_rt.reports.html import COLOURS, plot_text
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation import metrics

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANCE = "#8792a2"
_MAX_NAMED_PEOPLE = 60


def draw_confusion(axes: "Axes", examples: Examples, probabilities: Floats) -> None:
    """Counts of windows, shaded by their share of the true class."""
    counts = metrics.confusion(examples, probabilities)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=colour)
    names = [plot_text(name, 16) for name in examples.classes]
    axes.set_xticks(range(len(names)), names, rotation=30 if len(names) > 3 else 0)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Predicted", ylabel="True")
    axes.grid(False)


def draw_roc(axes: "Axes", examples: Examples, probabilities: Floats) -> None:
    """The ROC curve of the second of two classes, or of each class against the rest."""
    examples, probabilities = metrics.tested(examples, probabilities)
    present = np.unique(examples.labels)
    for label in present[1:] if len(present) <= 2 else present:
        false, true, _ = roc_curve(examples.labels == label, probabilities[:, label])
        axes.plot(false, true, label=plot_text(examples.classes[label], 16))
    axes.plot((0, 1), (0, 1), ls=":", color=_CHANCE, label="chance")
    axes.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")
    axes.legend(loc="lower right")


def draw_scores(axes: "Axes", examples: Examples, probabilities: Floats) -> None:
    """For two classes, where each one's valid windows lie on the live scale from -1 to 1."""
    for label, name in enumerate(examples.classes):
        scores = 2 * probabilities[(examples.labels == label) & examples.valid, 1] - 1
        shares = np.histogram(scores, 20, (-1, 1))[0] / max(np.isfinite(scores).sum(), 1)
        axes.stairs(shares, np.linspace(-1, 1, 21), label=plot_text(name, 16), ls=("-", "--")[label], lw=1.5)
    axes.set(xlabel="Score", ylabel="Share of windows")
    axes.legend()


def draw_people(axes: "Axes", values: Mapping[str, float], what: str, chance: float) -> None:
    """A dot for each person, from worst to best."""
    people: Sequence[str] = sorted(values, key=values.__getitem__)
    axes.plot([values[person] for person in people], "o", color=COLOURS[0], clip_on=False)
    axes.axhline(chance, ls=":", color=_CHANCE)
    if len(people) <= _MAX_NAMED_PEOPLE:
        axes.set_xticks(range(len(people)), [plot_text(person, 12) for person in people], rotation=90)
    axes.set(ylabel=what, ylim=(0, 1))
