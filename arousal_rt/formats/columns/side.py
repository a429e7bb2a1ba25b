"""The columns beside the EEG: counters, clocks, markers, contact quality and battery."""

import logging
import re
from collections.abc import Iterator, Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.formats.columns.stored import StoredColumns, blocks
from arousal_rt.headsets.emotiv import EmotivColumns, find_columns, marker_rows
from arousal_rt.headsets.labels import key
from arousal_rt.timing.file_gaps import count_missing

_TRIGGER = re.compile(r"markers?\d*|markerchannel|status|triggers?|stim|events?")
_NOTEWORTHY_SHARE = 0.05

RowMarker = tuple[int, int, str]
"""A first row, a last row and a label."""

log = logging.getLogger(__name__)


def trigger_columns(labels: Sequence[str], types: Sequence[str] = ()) -> list[int]:
    """The columns whose name or type says that they hold markers."""
    named = (c for c, label in enumerate(labels) if _TRIGGER.fullmatch(key(label).removeprefix("eeg")))
    typed = (column for column, kind in enumerate(types) if kind == "stim")
    return sorted({*find_columns(labels).markers, *named, *typed})


def side_columns(labels: Sequence[str]) -> list[int]:
    """Every column beside the EEG that is of use."""
    side = find_columns(labels)
    single = [column for column in (side.counter, side.interpolated, side.battery) if column is not None]
    return [*single, *side.clock, *side.contact.values(), *trigger_columns(labels), *side.intervals]


def find_gaps(stored: StoredColumns, side: EmotivColumns, rate: float) -> dict[int, int]:
    """For each row that follows a hole, how many samples were lost."""
    gaps = dict(stored.gaps)
    if gaps or (stored.stamps is None and side.counter is None and not side.clock):
        return gaps
    for start, stop in blocks(1, stored.n_rows, 1):
        stamps = None if stored.stamps is None else stored.stamps[start - 1 : stop]
        if stamps is None and side.clock:
            stamps = np.nan_to_num(stored.read(side.clock, start - 1, stop)).clip(0, 1e12) @ [1, 1e-3]
        counter = None if side.counter is None else stored.read([side.counter], start - 1, stop)[:, 0]
        if (missing := count_missing(stamps, counter, rate)) is not None:
            gaps |= {start - 1 + row: int(missing[row]) for row in np.flatnonzero(missing).tolist()}
    return gaps


def trigger_markers(stored: StoredColumns) -> list[RowMarker]:
    """A marker wherever a trigger column turns to a value other than 0."""
    columns = trigger_columns(stored.labels, stored.types)
    return [(row, row, f"{code:.10g}") for c in columns for row, (code,) in _changes(stored, [c])]


def interval_markers(stored: StoredColumns, side: EmotivColumns) -> list[RowMarker]:
    """EmotivPRO's markers. The negative of a marker's index ends it, and one with text has no value."""
    markers: list[RowMarker] = []
    begun: dict[float, int] = {}
    for row, (index, value) in _changes(stored, side.intervals) if side.intervals else ():
        if -index in begun:
            first, _, label = markers[begun[-index]]
            markers[begun.pop(-index)] = (first, row, label)
        elif index > 0:
            begun[index] = len(markers)
            markers.append((row, row, f"{value:.10g}" if value else f"marker {index:.10g}"))
    return markers


def reports_contact(stored: StoredColumns, side: EmotivColumns) -> bool:
    """Whether the contact columns are in use. Some software leaves them all at 0."""
    columns = [column for name, column in side.contact.items() if name.upper() not in ("CMS", "DRL")]
    return bool(columns) and any(np.any(values > 0.01) for _, values in _scan(stored, columns))


def warn_of_interpolation(stored: StoredColumns, side: EmotivColumns, name: str) -> None:
    """Say so if the headset's software made up a good part of the samples."""
    if side.interpolated is not None:
        count = sum(np.count_nonzero(values > 0.5) for _, values in _scan(stored, [side.interpolated]))
        if count > _NOTEWORTHY_SHARE * stored.n_rows:
            share = 100 * count / stored.n_rows
            log.warning("In %s, the headset's software interpolated %.0f%% of the samples.", name, share)


def _scan(stored: StoredColumns, columns: list[int]) -> Iterator[tuple[int, Floats]]:
    for start, stop in blocks(0, stored.n_rows, len(columns)):
        yield start, stored.read(columns, start, stop)


def _changes(stored: StoredColumns, columns: list[int]) -> Iterator[tuple[int, list[float]]]:
    """The rows, with their values, at which the first column turns to something other than 0."""
    previous = 0.0
    for start, values in _scan(stored, columns):
        codes = np.nan_to_num(values).clip(-1e15, 1e15).round(2)  # EDF's scaling leaves whole numbers inexact
        yield from ((start + row, codes[row].tolist()) for row in marker_rows(codes[:, 0], previous).tolist())
        previous = codes[-1, 0]
