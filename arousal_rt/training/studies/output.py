"""A study's folder: a CSV file for each table, the report, and the settings that it ran with."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arousal_rt import __version__
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import refuse_overwriting, replacing, write_csv
from arousal_rt.reports.html import element, write_report
from arousal_rt.training.options import StudyOptions
from arousal_rt.training.studies.findings import Findings
from arousal_rt.training.studies.presets import PRESETS

VERSION = 1
REPORT, SETTINGS = "report.html", "study.json"


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse, before the work, a folder that cannot be written or whose files could be lost."""
    if not folder.is_dir() and (folder.exists() or not folder.parent.is_dir()):
        raise InputError(f"Cannot make the folder {folder}. Give a new name inside a folder that exists.")
    if folder.is_dir() and any(folder.iterdir()) and not overwrite:
        raise InputError(f"{folder} is not empty. Choose another folder, or pass --overwrite.")


def write_study(
    folder: Path, name: str, findings: Findings, options: StudyOptions, inputs: Sequence[Path]
) -> None:
    """`inputs` are the manifest, then the recordings."""
    tables = {folder / f"{title}.csv": table for title, table in findings.tables.items()}
    for path in [*tables, folder / REPORT, folder / SETTINGS]:
        refuse_overwriting(path, *inputs)
    folder.mkdir(exist_ok=True)
    for path, table in tables.items():
        write_csv(path, list(table.rows[0]), (list(row.values()) for row in table.rows))

    examples, preset = findings.examples, PRESETS[name]
    counts = dict(zip(examples.classes, np.bincount(examples.labels).tolist(), strict=False))
    settings = {"version": VERSION, "arousal_rt": __version__, "preset": name, "manifest": inputs[0].name}
    with replacing(folder / SETTINGS) as scratch:
        scratch.write_text(json.dumps(settings | dict(options) | {"windows": counts}, indent=2), "utf-8")

    windows = ", ".join(f"{count} {label}" for label, count in counts.items())
    shuffled = "The labels were shuffled among segments. Whatever is clearly above chance here is leakage."
    write_report(
        folder / REPORT,
        preset.title,
        preset.source,
        f"Data: {inputs[0].resolve().parent.name}/{inputs[0].name}. "
        f"People: {len(set(examples.participants))}. Windows of {options.window:g} s: {windows}. "
        "As in the paper, none was rejected for artifacts.",
        element("aside", shuffled) if options.shuffle_labels else "",
        *findings.sections,
    )
