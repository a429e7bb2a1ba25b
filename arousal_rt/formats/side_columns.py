"""The columns beside the EEG: counters, clocks, markers, contact quality and battery."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.formats.columns import StoredColumns, blocks
from arousal_rt.formats.text.cells import key
from arousal_rt.timing.file_gaps import count_missing

_CONTACT = re.compile(r"CQ[._](.+)", re.IGNORECASE)
_TRIGGER = re.compile(
    r"markers?\d*|markerchannel|markerhardware|hardwaremarker|status|triggers?|stim|events?"
)
_NOTEWORTHY_SHARE = 0.05

RowMarker = tuple[int, int, str]
"""A first row, a last row and a label."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SideColumns:
    """Where these columns are, in a file that has them."""

    counter: int | None
    interpolated: int | None
    battery: int | None
    clock: list[int]
    """EMOTIV's seconds and milliseconds."""
    contact: dict[str, int]
    """By electrode."""
    triggers: list[int]
    intervals: list[int]
    """EmotivPRO's marker index and value."""
    from_emotiv: bool

    def all(self) -> list[int]:
        """Every column that is of use."""
        single = [column for column in (self.counter, self.interpolated, self.battery) if column is not None]
        return [*single, *self.clock, *self.contact.values(), *self.triggers, *self.intervals]


def find_side_columns(labels: Sequence[str], types: Sequence[str] = ()) -> SideColumns:
    """Recognise the columns by the names that vendors give them."""
    keys = [key(label).removeprefix("eeg") for label in labels]

    def first(*names: str) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    def together(*names: str) -> list[int]:
        return [keys.index(name) for name in names] if set(names) <= set(keys) else []

    return SideColumns(
        counter=first("counter", "sampleindex"),
        interpolated=first("interpolated", "interpolate"),
        battery=first("batterypercent"),
        clock=together("timestamps", "timestampms"),
        contact={match[1]: c for c, match in enumerate(map(_CONTACT.fullmatch, labels)) if match},
        triggers=[c for c, name in enumerate(keys) if is_trigger(name) or (types and types[c] == "stim")],
        intervals=together("markerindex", "markervalueint"),
        from_emotiv=first("rawcq", "cqoverall", "cqcms") is not None,
    )


def is_trigger(label: str) -> bool:
    """Whether a column with this label holds markers."""
    return _TRIGGER.fullmatch(key(label)) is not None


def find_gaps(signals: StoredColumns, side: SideColumns, rate: float) -> dict[int, int]:
    """For each row that follows a hole, how many samples were lost."""
    gaps = dict(signals.gaps)
    if gaps or (signals.stamps is None and side.counter is None and not side.clock):
        return gaps
    for start, stop in blocks(1, signals.n_rows, 1):
        stamps = None if signals.stamps is None else signals.stamps[start - 1 : stop]
        if stamps is None and side.clock:
            stamps = np.nan_to_num(signals.read(side.clock, start - 1, stop)).clip(0, 1e12) @ [1, 1e-3]
        counter = None if side.counter is None else signals.read([side.counter], start - 1, stop)[:, 0]
        if (missing := count_missing(stamps, counter, rate)) is not None:
            gaps |= {start - 1 + row: int(missing[row]) for row in np.flatnonzero(missing).tolist()}
    return gaps


def trigger_markers(signals: StoredColumns, side: SideColumns) -> list[RowMarker]:
    """A marker wherever a trigger column turns to a value other than 0."""
    changes = (change for column in side.triggers for change in _changes(signals, [column]))
    return [(row, row, f"{value:.10g}") for row, (value,) in changes]


def interval_markers(signals: StoredColumns, side: SideColumns) -> list[RowMarker]:
    """EmotivPRO's markers. The negative of a marker's index ends it, and one with text has no value."""
    markers: list[RowMarker] = []
    begun: dict[float, int] = {}
    for row, (index, value) in _changes(signals, side.intervals) if side.intervals else ():
        if -index in begun:
            first, _, label = markers[begun[-index]]
            markers[begun.pop(-index)] = (first, row, label)
        elif index > 0:
            begun[index] = len(markers)
            markers.append((row, row, f"{value:.10g}" if value else f"marker {index:.10g}"))
    return markers


def reports_contact(signals: StoredColumns, side: SideColumns) -> bool:
    """Whether the contact columns are in use. Some software leaves them all at 0."""
    columns = [column for name, column in side.contact.items() if name.upper() not in ("CMS", "DRL")]
    return bool(columns) and any(np.any(values > 0.01) for _, values in _scan(signals, columns))


def warn_of_interpolation(signals: StoredColumns, side: SideColumns, name: str) -> None:
    """Say so if the headset's software made up a good part of the samples."""
    if side.interpolated is not None:
        count = sum(np.count_nonzero(values > 0.5) for _, values in _scan(signals, [side.interpolated]))
        if count > _NOTEWORTHY_SHARE * signals.n_rows:
            share = 100 * count / signals.n_rows
            log.warning("In %s, the headset's software interpolated %.0f%% of the samples.", name, share)


def _scan(signals: StoredColumns, columns: list[int]) -> Iterator[tuple[int, Floats]]:
    for start, stop in blocks(0, signals.n_rows, len(columns)):
        yield start, signals.read(columns, start, stop)


def _changes(signals: StoredColumns, columns: list[int]) -> Iterator[tuple[int, list[float]]]:
    """The rows, with their values, at which the first column turns to something other than 0."""
    previous = 0.0
    for start, values in _scan(signals, columns):
        codes = np.nan_to_num(values).clip(-1e15, 1e15).round(2)  # EDF's scaling leaves whole numbers inexact
        turned = (np.diff(codes[:, 0], prepend=previous) != 0) & (codes[:, 0] != 0)
        yield from ((start + row, codes[row].tolist()) for row in np.flatnonzero(turned).tolist())
        previous = codes[-1, 0]
