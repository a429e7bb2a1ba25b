"""An evaluation as an HTML page or as JSON."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.core.files import replacing
from arousal_rt.reports.evaluation import plots
from arousal_rt.reports.html import element, figure, section, table, write_report
from arousal_rt.training.calibration import Calibration
from arousal_rt.training.evaluation import metrics
from arousal_rt.training.evaluation.results import TITLES, Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERSION = 1

_INTERVALS = (
    f"Intervals come from {metrics.RESAMPLES} bootstrap draws of whole people, or of whole segments when "
    f"there are fewer than {metrics.MIN_UNITS} people."
)


def write_evaluation(
    path: Path, result: Evaluation, title: str, pretrained: Evaluation | None = None
) -> None:
    """Write JSON if the name ends in .json, and otherwise HTML."""
    if path.suffix.lower() == ".json":
        _write_json(path, as_data(result) | ({"pretrained": as_data(pretrained)} if pretrained else {}))
    else:
        write_report(path, title, *_parts(result), _beside(pretrained) if pretrained else "")


def write_calibration(path: Path, calibration: Calibration, title: str) -> None:
    """As `write_evaluation`, with the verdict first and the pretrained model's figures last."""
    personal, pretrained = (
        replace(calibration.personal, cautions=calibration.warnings),
        calibration.pretrained,
    )
    if path.suffix.lower() == ".json":
        _write_json(path, as_data(personal) | {"pretrained": as_data(pretrained)} | calibration.describe())
        return
    header, *rows = calibration.table()
    findings = [each.text for each in calibration.decodings]
    verdict = section("Verdict", table(header, rows), *findings, calibration.advice)
    write_report(path, title, verdict, *_parts(personal), _beside(pretrained))


def _write_json(path: Path, data: dict[str, object]) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(data, indent=2) + "\n", encoding="utf-8")


def _parts(result: Evaluation) -> list[str]:
    header, *rows = result.table()
    classes = result.examples.classes
    positive = (
        f"The positive class is {classes[1]}."
        if len(classes) == 2
        else "Sensitivity, specificity, F1 and AUC are means of each class against the rest."
    )
    return [
        result.description,
        result.extent,
        *(element("aside", caution) for caution in result.cautions),
        section("Figures", table(header, rows, f"{positive} {_INTERVALS}"), result.significance),
        section("Predictions", _plots(result)),
        _people(result),
    ]


def as_data(result: Evaluation) -> dict[str, object]:
    """The figures as plain data, with None for those that are unknown."""
    examples = result.examples

    def known(values: dict[str, float]) -> dict[str, float | None]:
        return {key: None if math.isnan(value) else value for key, value in values.items()}

    people = metrics.per_person(examples, result.probabilities)
    return {
        "version": VERSION,
        "description": result.description,
        "classes": examples.classes,
        "windows": len(examples),
        "valid_share": float(examples.valid.mean()),
        "all_windows": {name: known(estimate._asdict()) for name, estimate in result.pooled.items()},
        "mean_over_people": {name: known(estimate._asdict()) for name, estimate in result.per_person.items()},
        "people": {person: known(values) for person, values in people.items()},
        "confusion": metrics.confusion(examples, result.probabilities).tolist(),
        "p": result.p,
        "cautions": result.cautions,
    }


def _beside(pretrained: Evaluation) -> str:
    header, *rows = pretrained.table()
    title = "Pretrained model, on the same windows"
    return section(title, pretrained.description, table(header, rows), _plots(pretrained))


def _plots(result: Evaluation) -> str:
    return figure(lambda canvas: _draw(canvas, result), "All tested windows together.")


def _draw(canvas: "Figure", result: Evaluation) -> None:
    drawings = [plots.draw_confusion, plots.draw_roc]
    if len(result.examples.classes) == 2:
        drawings.append(plots.draw_scores)
    for axes, draw in zip(canvas.subplots(1, len(drawings)), drawings, strict=True):
        draw(axes, result.examples, result.probabilities)


def _people(result: Evaluation) -> str:
    examples = result.examples
    people = metrics.per_person(examples, result.probabilities)
    if len(people) < 2:
        return ""
    rows = []
    for person, values in people.items():
        valid = examples.valid[examples.participants == person]
        rows.append((person, len(valid), valid.mean(), *values.values()))
    aucs = {person: values["auc"] for person, values in people.items() if not math.isnan(values["auc"])}
    caption = "Each person who has more than one class. The dotted line is chance."
    plot = (
        figure(lambda canvas: plots.draw_people(canvas.subplots(), aucs, "AUC", 0.5), caption) if aucs else ""
    )
    return section("People", plot, table(("Person", "Windows", "Valid", *TITLES.values()), rows))
