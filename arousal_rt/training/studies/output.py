"""A study's folder: a CSV file for each table, the report, and the settings that it ran with."""

import json
from pathlib import Path

import numpy as np

from arousal_rt import __version__
from arousal_rt.core import outputs
from arousal_rt.core.documents import read_json
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import replacing, write_csv
from arousal_rt.reports.html import element, write_report
from arousal_rt.training.options import StudyOptions
from arousal_rt.training.studies.findings import Findings
from arousal_rt.training.studies.presets import PRESETS

VERSION = 2
REPORT, SETTINGS = "report.html", "study.json"


def study_outputs(folder: Path, name: str, overwrite: bool) -> list[outputs.Output]:
    """The files that a study would replace. A folder that holds no earlier study must be empty."""
    if not folder.is_dir():
        if folder.exists() or not folder.parent.is_dir():
            raise InputError(f"Cannot make the folder {folder}. Give a new name inside a folder that exists.")
        return []
    settings = outputs.document(folder / SETTINGS, lambda old: "preset" in old)
    try:
        is_earlier = read_json(folder / SETTINGS).get("preset") == name
    except InputError:
        is_earlier = False
    if any(folder.iterdir()) and not (is_earlier or overwrite):
        raise InputError(f"{folder} is not empty. Choose another folder, or pass --overwrite or --force.")

    def judge(path: Path) -> str | None:
        return outputs.table(path, "protocol").judge(path) or outputs.table(path, "scenario").judge(path)

    tables = [outputs.Output(folder / f"{title}.csv", judge) for title in PRESETS[name].tables]
    return [settings, outputs.page(folder / REPORT), *tables]


def write_study(folder: Path, name: str, findings: Findings, options: StudyOptions, manifest: Path) -> None:
    """Make the folder if need be, and fill it."""
    folder.mkdir(exist_ok=True)
    for title in PRESETS[name].tables:
        path, table = folder / f"{title}.csv", findings.tables[title]
        write_csv(path, list(table.rows[0]), (list(row.values()) for row in table.rows))

    examples, preset = findings.examples, PRESETS[name]
    counts = dict(zip(examples.classes, np.bincount(examples.labels).tolist(), strict=False))
    settings = {"version": VERSION, "arousal_rt": __version__, "preset": name, "manifest": manifest.name}
    with replacing(folder / SETTINGS) as scratch:
        scratch.write_text(json.dumps(settings | dict(options) | {"windows": counts}, indent=2), "utf-8")

    windows = ", ".join(f"{count} {label}" for label, count in counts.items())
    rows = f"Windows of {options.window:g} s" if options.window else "Whole segments"
    shuffled = "The labels were shuffled among segments. Whatever is clearly above chance here is leakage."
    write_report(
        folder / REPORT,
        preset.title,
        preset.source,
        f"Data: {manifest.resolve().parent.name}/{manifest.name}. "
        f"People: {len(set(examples.participants))}. {rows}: {windows}. "
        "As in the paper, none was corrected or rejected for artifacts.",
        element("aside", shuffled) if options.shuffle_labels else "",
        *findings.sections,
    )
