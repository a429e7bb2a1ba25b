"""A study's results: tables in long form, which become CSV files and feed the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from arousal_rt.core.arrays import Floats
from arousal_rt.reports.html import Html, table
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation import metrics


@dataclass(frozen=True, slots=True)
class ResultTable:
    """Rows that all have the same keys."""

    rows: list[dict[str, Any]] = field(default_factory=list)

    def add(self, **cells: Any) -> None:
        self.rows.append(cells)

    def where(self, **wanted: Any) -> "ResultTable":
        """The rows that have these values."""
        return ResultTable([row for row in self.rows if wanted.items() <= row.items()])

    def column(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]

    def levels(self, name: str) -> list[Any]:
        """A column's distinct values, in the order in which they come."""
        return list(dict.fromkeys(self.column(name)))

    def only(self, *columns: str) -> "ResultTable":
        return ResultTable([{name: row[name] for name in columns} for row in self.rows])

    def html(self, caption: str) -> Html:
        return table(_titles(list(self.rows[0])), (list(row.values()) for row in self.rows), caption)

    def pivot(self, down: Sequence[str], across: Sequence[str], value: str, caption: str) -> Html:
        """A table of `value`, with a row for each combination of `down` and a column for each of `across`."""
        cells: dict[tuple[Any, ...], dict[str, Any]] = {}
        heads: dict[str, None] = {}
        for row in self.rows:
            head = ", ".join(str(row[name]) for name in across)
            heads[head] = cells.setdefault(tuple(row[name] for name in down), {})[head] = row[value]
        body = ([*key, *map(own.get, heads)] for key, own in cells.items())
        return table([*_titles(down), *heads], body, caption)


class Findings(NamedTuple):
    """What a preset found."""

    examples: Examples
    """The windows that it used."""
    headline: ResultTable
    """The few rows that the terminal shows."""
    tables: Mapping[str, ResultTable]
    """By the name of their CSV file."""
    sections: list[Html]


def with_intervals(estimates: Mapping[str, metrics.Estimate]) -> dict[str, float]:
    """Cells such as `auc`, `auc_low` and `auc_high`."""
    return {
        name + suffix: number
        for name, estimate in estimates.items()
        for suffix, number in zip(("", "_low", "_high"), estimate, strict=True)
    }


def interval(row: Mapping[str, Any], metric: str) -> metrics.Estimate:
    """One estimate back from `with_intervals`."""
    return metrics.Estimate(row[metric], row[f"{metric}_low"], row[f"{metric}_high"])


@dataclass(frozen=True, slots=True)
class PersonalScores:
    """Each person's metrics, and their means over people, for every case that was recorded."""

    people: ResultTable = field(default_factory=ResultTable)
    means: ResultTable = field(default_factory=ResultTable)

    def record(self, examples: Examples, probabilities: Floats, **case: Any) -> None:
        for person, values in metrics.per_person(examples, probabilities).items():
            self.people.add(**case, participant=person, **values)
        self.means.add(**case, **with_intervals(metrics.mean_over_people(examples, probabilities)))


def _titles(names: Sequence[str]) -> list[str]:
    special = {"auc": "AUC", "p": "p", "z": "z", "n": "n", "p_bonferroni": "p, Bonferroni"}
    return [special.get(name, name.replace("_", " ").capitalize()) for name in names]
