"""Held-out predictions with their figures, and the figures as text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.extract import Recipe
from arousal_rt.training.evaluation import metrics
from arousal_rt.training.evaluation.metrics import Estimate
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import cross_validate, refit_p
from arousal_rt.training.models.methods import Method
from arousal_rt.training.options import ValidationOptions

PERMUTATIONS = 999
TITLES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "auc": "AUC",
}

_PROTOCOLS = {
    "person": "tested on people it was not trained on",
    "trial": "tested on unseen trials of those it was trained on",
    "personal": "with a model for each person, tested on their unseen trials",
    "window": "tested on shuffled windows",
}
_LEAK = (
    "Shuffled windows leak: neighbours from one recording are both trained and tested on, so these figures "
    "overstate what a new person or trial will get."
)


@dataclass(frozen=True, slots=True)
class Evaluation:
    """What was tested, how, and with what result."""

    description: str
    examples: Examples
    probabilities: Floats
    pooled: dict[str, Estimate]
    per_person: dict[str, Estimate]
    """Means of each person's own figures."""
    p: float
    p_basis: str
    cautions: tuple[str, ...]

    @property
    def extent(self) -> str:
        """How much was tested."""
        examples = self.examples
        counts = np.bincount(examples.labels, minlength=len(examples.classes))
        classes = ", ".join(f"{count} {name}" for name, count in zip(examples.classes, counts, strict=True))
        people = len(np.unique(examples.participants))
        return (
            f"{len(examples)} windows ({classes}) of {people} {'person' if people == 1 else 'people'}; "
            f"{examples.valid.mean():.0%} are valid, and the rest count as a score of 0."
        )

    @property
    def significance(self) -> str:
        return f"Permutation test: p = {self.p:.3g} ({self.p_basis})."

    def describe(self) -> dict[str, str | float]:
        """The figures over all windows, as a model's `about.held_out` stores them."""
        figures = {metric: str(estimate) for metric, estimate in self.pooled.items()}
        return {"protocol": self.description, **figures, "p": self.p}

    def table(self) -> list[tuple[str, ...]]:
        """A header and a row for each metric. Means over people are shown where they add something."""
        several = len(np.unique(self.examples.participants)) > 1
        rows = [(title, str(self.pooled[name]), str(self.per_person[name])) for name, title in TITLES.items()]
        header = ("", "All windows (95% interval)", "Mean over people")
        return [row if several else row[:-1] for row in (header, *rows)]

    def __str__(self) -> str:
        figures = as_text(self.table())
        return "\n".join([self.description, self.extent, "", figures, "", self.significance, *self.cautions])


def as_text(table: Sequence[Sequence[str]]) -> str:
    """Rows with their columns aligned."""
    widths = [max(map(len, column)) + 3 for column in zip(*table, strict=True)]
    return "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in table)


def evaluate_method(
    recipe: Recipe,
    method: Method,
    examples: Examples,
    options: ValidationOptions,
    significance: tuple[float, str] | None = None,
) -> Evaluation:
    """Cross-validate. Unless told, people are held out, or trials if there is only one person.

    `significance` is as in `assess`.
    """
    check_classes(examples)
    split = options.split or ("person" if len(np.unique(examples.participants)) > 1 else "trial")
    unit = "trial" if split == "personal" else split
    parts = make_folds(examples, unit, split == "personal", options.folds, method.seed)
    probabilities = cross_validate(method, examples, parts)
    if refits := options.refit:
        p = refit_p(method, examples, parts, probabilities, refits)
        significance = p, f"{refits} shuffles of the segments' labels, by balanced accuracy, each fitted anew"
    description = (
        f"Method: {method}, on {len(examples.names)} features ({recipe}), {_PROTOCOLS[split]} "
        f"({len(parts)} folds)."
    )
    return assess(description, examples, probabilities, significance, (_LEAK,) if split == "window" else ())


def assess(
    description: str,
    examples: Examples,
    probabilities: Floats,
    significance: tuple[float, str] | None = None,
    cautions: tuple[str, ...] = (),
) -> Evaluation:
    """The figures of held-out probabilities. `significance` is a p-value found another way, and how."""
    examples, probabilities = metrics.tested(examples, probabilities)
    p, basis = significance or (
        metrics.permutation_p(examples, probabilities, PERMUTATIONS),
        f"{PERMUTATIONS} shuffles of the segments' labels, by the balanced accuracy of these predictions",
    )
    pooled = metrics.measure(examples, probabilities)
    per_person = metrics.mean_over_people(examples, probabilities)
    return Evaluation(description, examples, probabilities, pooled, per_person, p, basis, cautions)


def check_classes(examples: Examples) -> None:
    """Refuse examples that cannot teach or test every class."""
    if len(examples.classes) < 2:
        raise InputError(
            f"Every recording has the label {examples.classes[0]}, so there is nothing to tell apart. "
            "Add another class, or check --label and --classes."
        )
    counts = np.bincount(examples.labels[examples.valid], minlength=len(examples.classes))
    if counts.min() < 2:
        raise InputError(
            f"The class {examples.classes[counts.argmin()]} has {counts.min()} valid windows: too few. "
            "Check its signal with `arousal-rt doctor FILE`, and that its segments are longer than --window."
        )
