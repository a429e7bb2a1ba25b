"""Markers kept in a file beside the recording: ours, and EmotivPRO's."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

from arousal_rt.core.documents import read_json
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import csv_text, csv_writer, replacing
from arousal_rt.core.stream import Marker
from arousal_rt.formats.text.cells import instant
from arousal_rt.formats.text.lines import companion

_EMOTIV_STREAMS = re.compile(r"(\.(md|mc|pm|fe|bp))+$")

log = logging.getLogger(__name__)


def marker_files(path: Path) -> tuple[Path, Path, Path]:
    """Where the markers of a recording may be: our file, EmotivPRO's table, and EmotivPRO's JSON."""
    base = _EMOTIV_STREAMS.sub("", path.stem)
    intervals, described = path.with_name(f"{base}_intervalMarker.csv"), path.with_name(f"{base}.json")
    return companion(_our_file(path), ".csv"), companion(intervals, ".csv"), companion(described, ".json")


def markers_beside(path: Path, origin: float | None) -> list[Marker]:
    """Markers from the files that belong to `path`, on a clock that reads `origin` at its first sample."""
    ours, intervals, described = marker_files(path)
    if path.suffix.lower() == ".csv" and ours.is_file():
        return _from_table(ours, "time", ("label",), 0.0)
    if intervals.is_file():
        return _from_table(intervals, "latency", ("type", "marker_value"), origin or 0.0)
    if described.is_file() and origin is not None and origin > 1e9:
        return _from_json(described)
    return []


def write_markers_beside(path: Path, markers: Sequence[Marker]) -> None:
    """Keep the markers of the CSV recording at `path`, in the place of those of an earlier one."""
    if not markers:
        _our_file(path).unlink(missing_ok=True)
        return
    with replacing(_our_file(path)) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv_writer(stream)
        writer.writerow(("time", "duration", "label"))
        writer.writerows((f"{m.time:.6f}", f"{m.duration:.6f}", csv_text(m.label)) for m in markers)
    log.info("The markers are in %s.", _our_file(path))


def _our_file(path: Path) -> Path:
    return path.with_suffix(".markers.csv")


def _from_table(path: Path, time_name: str, label_names: Sequence[str], origin: float) -> list[Marker]:
    from arousal_rt.formats.text.table import read_table  # most recordings have no such file

    names = (time_name, "duration", *label_names)
    table = read_table(path, names)
    columns = [column for column in map(table.find, names) if column is not None]
    if len(columns) < len(names):
        raise InputError(f"{path} needs the columns {', '.join(names)}. Correct it, or move it away.")
    markers = []
    for line, row in table.rows():
        time, duration, *parts = (row[column] for column in columns)
        try:
            start, length = table.number(time), table.number(duration or "0")
        except ValueError:
            start = length = math.nan
        if math.isfinite(start + length):
            markers.append(Marker(origin + start, _label(*parts), max(0.0, length)))
        else:
            log.warning("%s, line %d: leaving out a marker without a readable time.", path.name, line)
    return markers


def _from_json(path: Path) -> list[Marker]:
    """Only the list of markers is looked at: the rest of this file names the participant."""
    try:
        return [
            Marker(
                start := instant(entry["startDatetime"]),
                _label(str(entry.get("label", "")), str(entry.get("value", ""))),
                max(0.0, instant(entry.get("endDatetime") or entry["startDatetime"]) - start),
            )
            for entry in read_json(path).get("Markers") or ()
            if entry["startDatetime"]
        ]
    except (KeyError, TypeError, ValueError):
        log.warning("The markers in %s cannot be read, so they are left out.", path.name)
        return []


def _label(*parts: str) -> str:
    label = "/".join(dict.fromkeys(filter(None, parts)))
    return label[1:] if csv_text(label[1:]) == label else label
