"""A file's markers: those that it states, and those in its trigger columns."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.grid import Grid
from arousal_rt.formats.columns.stored import SKIPPED, StoredColumns
from arousal_rt.headsets.emotiv import EmotivColumns, find_columns, marker_rows
from arousal_rt.headsets.labels import key

_TRIGGER = re.compile(
    r"(?:markers?|triggers?|trig|stim|stimulus|events?)(?:\d*|channel|ids?|codes?|values?)|status|annotations?"
)
_BUSIEST_CODES = 0.25  # the share of rows at which a column of codes may change
_BUSIEST_FRACTIONS = 0.02  # the same, if they are not whole numbers
_FEW_MARKERS = 16

log = logging.getLogger(__name__)


def trigger_columns(labels: Sequence[str], types: Sequence[str] = ()) -> list[int]:
    """The columns whose name or type says that they hold markers."""
    named = (c for c, label in enumerate(labels) if _TRIGGER.fullmatch(key(label).removeprefix("eeg")))
    typed = (column for column, kind in enumerate(types) if kind == "stim")
    return sorted({*find_columns(labels).markers, *named, *typed})


def markers_on_grid(
    stored: StoredColumns,
    side: EmotivColumns,
    beside: Sequence[Marker],
    grid: Grid,
    own_rate: float,
    name: str,
) -> tuple[Marker, ...]:
    """All the markers in the order of time. Those `beside` the file stand in for EmotivPRO's columns."""
    inside = {marker.label for marker in stored.markers}  # a converted copy holds those beside it already
    stated = [*stored.markers, *(marker for marker in beside if marker.label not in inside)]
    stated = [marker for marker in stated if marker.label != SKIPPED]
    times = grid.moved([marker.time for marker in stated], stored.stamps, own_rate)
    if times and not any(-1 <= time <= grid.time(stored.n_rows) + 1 for time in times):
        log.warning("The markers of %s all lie outside its EEG, so their clock may be another.", name)
    markers = _trigger_markers(stored, grid, name)
    if side.intervals and not beside:
        markers += _interval_markers(stored, side.intervals, grid)
    markers += [replace(marker, time=time) for marker, time in zip(stated, times, strict=True)]
    return tuple(sorted(markers, key=lambda marker: marker.time))


def _trigger_markers(stored: StoredColumns, grid: Grid, name: str) -> list[Marker]:
    """A marker wherever a trigger column turns to a value other than 0."""
    markers = []
    for column in trigger_columns(stored.labels, stored.types):
        if _is_analog(stored, column):
            log.info(
                "%s in %s is a signal and not codes, so it gives no markers.", stored.labels[column], name
            )
            continue
        for rows, codes in _changes(stored, [column]):
            pairs = zip(rows.tolist(), codes[:, 0].tolist(), strict=True)
            markers += [Marker(grid.time(row), f"{code:.10g}") for row, code in pairs]
    return markers


def _is_analog(stored: StoredColumns, column: int) -> bool:
    changes = fractions = 0
    for rows, codes in _changes(stored, [column]):
        changes += len(rows)
        fractions += int(np.count_nonzero(np.abs(codes - np.rint(codes)) > 0.05))
    busiest = _BUSIEST_FRACTIONS if fractions > changes / 2 else _BUSIEST_CODES
    return changes > max(_FEW_MARKERS, busiest * stored.n_rows)


def _interval_markers(stored: StoredColumns, columns: list[int], grid: Grid) -> list[Marker]:
    """EmotivPRO's markers. The negative of a marker's index ends it, and one with text has no value."""
    markers: list[Marker] = []
    begun: dict[float, int] = {}
    for rows, codes in _changes(stored, columns):
        for row, (index, value) in zip(rows.tolist(), codes.tolist(), strict=True):
            if -index in begun:
                place = begun.pop(-index)
                markers[place] = replace(markers[place], duration=grid.time(row) - markers[place].time)
            elif index > 0:
                begun[index] = len(markers)
                markers.append(Marker(grid.time(row), f"{value:.10g}" if value else f"marker {index:.10g}"))
    return markers


def _changes(stored: StoredColumns, columns: list[int]) -> Iterator[tuple[Ints, Floats]]:
    """The rows at which the first column turns to something other than 0, with their values, in batches."""
    previous = 0.0
    for start, values in stored.scan(columns):
        codes = np.nan_to_num(values).clip(-1e15, 1e15).round(2)  # EDF's scaling leaves whole numbers inexact
        rows = marker_rows(codes[:, 0], previous)
        yield start + rows, codes[rows]
        previous = codes[-1, 0]
