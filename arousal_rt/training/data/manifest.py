"""Manifests: tables that say which stretch of which recording is whose, and under what label."""

import hashlib
import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from arousal_rt.core.auxiliary import split_source
from arousal_rt.core.errors import InputError
from arousal_rt.formats.text import cells
from arousal_rt.formats.text.table import Table, read_table

MAX_ROWS = 100_000

_COLUMNS = {
    "path": ("path", "file", "filename", "filepath", "recording"),
    "participant": ("participant", "participantid", "subject", "subjectid", "person"),
    "start": ("start", "starts", "onset"),
    "stop": ("stop", "stops", "end"),
    "trial": ("trial",),
    "extra": ("extra", "extras"),
    "extra_start": ("extrastart",),
}
_NO_LABEL = ("", "na", "n/a", "#n/a", "nan", "null", "-")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Segment:
    """A labelled stretch of one recording."""

    path: Path
    participant: str
    label: str
    start: float = 0.0
    """Seconds from the recording's first sample."""
    stop: float = math.inf
    trial: str = ""
    """Empty if not given: see `with_trials`."""
    cells: Mapping[str, str] = field(default_factory=dict)
    """The manifest's whole row, by `formats.cells.key` of each column's name."""
    auxiliary: tuple[str, ...] = ()
    """The files with streams beside the EEG, as `--extra` takes them."""
    auxiliary_start: float | None = None
    """Where in the EEG those files begin, in seconds."""


def read_manifest(path: Path, label: str | None = None, *, labelled: bool = True) -> list[Segment]:
    """The rows that have something in the column `label`, or every row if they need not be `labelled`."""
    table = read_table(path, _COLUMNS["path"])
    columns = {name: table.find(*spellings) for name, spellings in _COLUMNS.items()}
    if columns["path"] is None or columns["participant"] is None:
        raise InputError(
            f"{path} is not a manifest: it needs a header row with the columns path, participant and label. "
            "Add them, and optionally start, stop and trial."
        )
    columns["label"] = _label_column(table, label) if labelled else None
    spellings: dict[tuple[str, str], str] = {}
    segments: list[Segment] = []
    blank = 0
    for line, row in table.rows():
        if row[0].startswith("#") or row == table.header:
            continue
        if len(segments) + blank >= MAX_ROWS:
            raise InputError(f"{path} is past the limit of {MAX_ROWS} rows. Split it.")
        given = {name: "" if column is None else row[column] for name, column in columns.items()}
        if labelled and given["label"].casefold() in _NO_LABEL:
            blank += 1
            continue
        for name in ("participant", "label", "trial"):  # S01 and s01 in different folds would leak
            given[name] = spellings.setdefault((name, _plain(given[name])), given[name])
        segment = _segment(table, given, f"{path}, line {line}")
        segments.append(replace(segment, cells=dict(zip(map(cells.key, table.header), row, strict=True))))
    if not segments:
        raise InputError(f"{path} has no row with a recording and a label. Fill it in, or check --label.")
    if blank:
        log.info("%s: leaving out %d rows without a label.", path.name, blank)
    _refuse_overlap(segments, path)
    return segments


def is_manifest(path: Path) -> bool:
    """Whether a file is a table with a column of paths, rather than a recording."""
    if path.suffix.lower() not in ("", ".csv", ".tsv", ".txt", ".xlsx", ".xls"):
        return False
    table = read_table(path, _COLUMNS["path"])
    return table.find(*_COLUMNS["path"]) is not None or not any(table.numeric)


def named_files(path: Path) -> list[Path]:
    """The recordings and auxiliary files in all rows of a manifest, whether or not the rows are sound."""
    table = read_table(path, _COLUMNS["path"])
    columns = [column for name in ("path", "extra") if (column := table.find(*_COLUMNS[name])) is not None]
    names = {name for _, row in table.rows() for column in columns for _, name in _sources(row[column])}
    places = [path.parent / name for name in names]
    return [file for place in places for file in (place.iterdir() if place.is_dir() else [place])]


def with_trials(segments: Sequence[Segment]) -> list[Segment]:
    """Number the trials that have no name: a person's n-th segment of each label is their trial n."""
    seen: Counter[tuple[str, str]] = Counter()
    numbered = []
    for segment in segments:
        key = segment.participant, segment.label
        seen[key] += 1
        numbered.append(replace(segment, trial=segment.trial or str(seen[key])))
    return numbered


def fingerprints(segments: Sequence[Segment]) -> list[str]:
    """Short hashes by which `evaluate` knows a training recording again, without storing its name."""
    return sorted({_digest(path)[:12] for path in {segment.path for segment in segments} if path.is_file()})


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _plain(text: str) -> str:
    """Without what differs by keyboard or spreadsheet: case, spacing, the form of accents, a final `.0`."""
    words = unicodedata.normalize("NFKC", text).casefold().split()
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(words))


def _label_column(table: Table, label: str | None) -> int:
    column = table.find(label or "label")
    if column is not None:
        return column
    known = {spelling for spellings in _COLUMNS.values() for spelling in spellings}
    others = [name for name in table.header if name and cells.key(name) not in known]
    remedy = f"Pass --label with one of: {', '.join(others)}" if others else "Add one, or pass --markers"
    raise InputError(f"{table.path} has no column named {label or 'label'}. {remedy}.")


def _segment(table: Table, given: Mapping[str, str], where: str) -> Segment:
    for name in ("path", "participant"):
        if not given[name]:
            raise InputError(f"{where}: the {name} is empty. Fill it in.")
    start, stop = (_seconds(table, given[name], f"{where}: {name}") for name in ("start", "stop"))
    start, stop = 0.0 if math.isnan(start) else start, math.inf if math.isnan(stop) else stop
    if not 0 <= start < stop:
        raise InputError(f"{where}: it runs from {start:g} to {stop:g} s. Give 0 <= start < stop.")
    recording = table.path.parent / Path(given["path"].replace("\\", "/"))
    if not recording.is_file():
        raise InputError(
            f"{where}: there is no file {recording}. Paths count from the manifest's folder; correct it."
        )
    segment = Segment(recording.resolve(), given["participant"], given["label"], start, stop, given["trial"])
    sources = _sources(given["extra"])
    auxiliary = tuple(f"{f'{kind}=' if kind else ''}{table.path.parent / place}" for kind, place in sources)
    begin = _seconds(table, given["extra_start"], f"{where}: extra_start")
    return replace(segment, auxiliary=auxiliary, auxiliary_start=None if math.isnan(begin) else begin)


def _sources(cell: str) -> list[tuple[str | None, str]]:
    """The kind, if it is given, and the place of each file in a cell."""
    return [split_source(one.strip().replace("\\", "/")) for one in cell.split(";") if one.strip()]


def _seconds(table: Table, cell: str, where: str) -> float:
    try:
        return cells.instant(cell) if ":" in cell else table.number(cell)
    except ValueError:
        raise InputError(
            f"{where} is {cell!r:.40}. Write seconds from the start of the recording, such as 90 or 1:30."
        ) from None


def _refuse_overlap(segments: Sequence[Segment], manifest: Path) -> None:
    for one, next_one in pairwise(sorted(segments, key=lambda segment: (segment.path, segment.start))):
        if one.path == next_one.path and next_one.start < one.stop - 1e-6:
            raise InputError(
                f"{manifest} lists {one.path.name} twice at {next_one.start:g} s, so the same signal could "
                "be both trained and tested on. Remove one row, or give each its own start and stop."
            )
