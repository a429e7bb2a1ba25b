"""EEG in a table: the columns of any text format, and the plain table that names its own."""

import logging
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import electrode
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.side import side_columns, trigger_columns
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text import cells
from arousal_rt.formats.text.table import Table
from arousal_rt.headsets.emotiv import find_columns
from arousal_rt.headsets.labels import channel_name, eeg_columns, is_placeholder, printable
from arousal_rt.headsets.limits import check_limits
from arousal_rt.headsets.units import microvolts_per
from arousal_rt.timing.file_gaps import measure_rate, seconds_per_tick

_TIME = re.compile(
    r"(?:lsl|unix|elapsed|date|epoch)?(?:t|times?|timestamps?|elapsed)?(?:in)?"
    r"(?:[munμ]?s|m?secs?|(?:milli|micro|nano)?seconds?|min|utc|iso|unix|\d+hz)?"
)
_WITH_UNIT = re.compile(r"(.*?\S)(?: *[(\[](\w+)[)\]]|[ _/](\w+))")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bs?rate|\bfs)\W{0,6}(?:hz\W{1,6})?(\d+(?:\.\d+)?)(?![\d,.]*\s*k)",
    re.I,
)
_PLAUSIBLE_RATES = (9.9, 9900.0)  # less than a factor of 1000, so that only one unit of time fits

log = logging.getLogger(__name__)


def read_plain_table(table: Table, settings: InputSettings) -> StoredColumns:
    """A table with a column for each channel, and perhaps a header and a time column."""
    labels = table.header or _labels_without_header(table, settings)
    labels, units = (list(part) for part in zip(*map(_without_unit, labels), strict=True))
    units = [unit or "".join(table.units[c : c + 1]).strip("()[]") for c, unit in enumerate(units)]
    clock = next((column for column, label in enumerate(labels) if _names_time(label)), None)
    title = " ".join(" ".join(row) for row in table.title)
    stated = _STATED_RATE.search(title)
    rate = float(stated[1]) if stated else None
    _refuse_before_reading(table, labels, settings, rate)
    ours = _is_our_own(table)
    stamps = None
    if clock is not None and table.head and not find_columns(labels).clock:
        tick = 1.0 if ours else seconds_per_tick(labels[clock]) or seconds_per_tick(units[clock])
        stamps = read_stamps(table, clock, tick, settings.rate or rate)
        labels[clock], rate = "time", _rate_of(stamps, table, settings)
        stamps = stamps if rate else None
    return table_columns(table, labels, settings, rate, stamps, units=["uV"] * table.width if ours else units)


def table_columns(
    table: Table,
    labels: Sequence[str],
    settings: InputSettings,
    rate: float | None,
    stamps: Floats | None,
    *,
    units: Sequence[str] = (),
    hints: Sequence[str] = (),
) -> StoredColumns:
    """A table's columns under these labels. Only those of use are parsed; the others read as NaN."""
    labels = [printable(label) for label in (*labels, *[""] * table.width)][: table.width]
    _refuse_before_reading(table, labels, settings, rate)
    types = ["" if _may_be_eeg(table, labels, column) else "other" for column in range(table.width)]
    side = find_columns(labels)
    wanted = {channel_name(name).casefold() for name in settings.channels or ()}
    asked = [column for column, label in enumerate(labels) if channel_name(label).casefold() in wanted]
    notes = [column for column in trigger_columns(labels) if not _holds_numbers(table, column)]
    used = sorted({*eeg_columns(labels, types), *side_columns(labels), *asked}.difference(notes))
    values: Floats = table.numbers(used) if used else np.empty((len(table.head), 1))
    for place, column in enumerate(used):
        if column == side.battery or column in side.contact.values():
            _hold(values[:, place])
    places = np.array([used.index(c) if c in used else -1 for c in range(table.width)])

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        chosen = places[list(columns)]
        return np.where(chosen >= 0, values[start:stop].take(chosen, axis=1), np.nan)

    times = np.arange(len(values)) / (rate or settings.rate or math.inf) if stamps is None else stamps
    markers = _text_markers(table, notes, times)
    return StoredColumns(labels, len(values), rate, read, units, types, hints, stamps, markers)


def read_stamps(table: Table, column: int, tick: float | None, rate: float | None = None) -> Floats:
    """A time column in seconds. Without `tick`, its unit follows from its size or from the `rate`."""
    ticks = table.clock(column)
    known = np.flatnonzero(np.abs(ticks) < 1e20)
    if not len(known):
        return np.zeros(len(ticks))
    if len(known) < len(ticks):
        ticks = np.interp(np.arange(len(ticks)), known, ticks[known])
    if np.any(np.diff(ticks) < 0) and ticks[-1] <= ticks[0]:
        log.warning("The time in %s runs backward. Its rows are taken in the order given.", table.path.name)
    return ticks * (1.0 if table.holds_dates(column) else tick or _infer_tick(ticks, rate, table))


def _refuse_before_reading(
    table: Table, labels: Sequence[str], settings: InputSettings, rate: float | None
) -> None:
    n_channels = 0 if settings.channels else len(eeg_columns(labels))
    check_limits(n_channels, settings.rate or rate, table.path.name)


def _infer_tick(ticks: Floats, rate: float | None, table: Table) -> float:
    for tick in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < ticks[0] * tick < 4e9 and np.ptp(ticks) * tick < len(ticks):  # Unix time
            return tick
    reach = max(1, min(len(ticks) // 8, 1024))
    step = float(np.median(ticks[reach:] - ticks[:-reach])) / reach if len(ticks) > 1 else 0.0
    if step <= 0:
        return 1.0
    counts_rows = abs(step - 1) < 0.02 and np.mean(np.diff(ticks) == 1) > 0.9
    low, high = (rate / 30, rate * 30) if rate else _PLAUSIBLE_RATES
    fitting = [tick for tick in (1.0, 1e-3, 1e-6, 1e-9) if low <= 1 / (step * tick) <= high]
    if rate and (counts_rows or not fitting):
        return 1 / (round(step, 6) or step) / rate
    if counts_rows or not fitting:
        raise InputError(
            f"The time column of {table.path} goes up by {step:g} a row, which leaves its unit unclear. Pass "
            "--rate, for example --rate 128, or put the unit in the column's name, as in time_ms."
        )
    return fitting[0]


def _rate_of(stamps: Floats, table: Table, settings: InputSettings) -> float | None:
    rate = measure_rate(stamps)
    if rate is None and len(stamps) and stamps[-1] < stamps[0]:
        raise InputError(f"The rows of {table.path} are not in the order of time. Sort them, earliest first.")
    if rate is None and not settings.rate:
        raise InputError(
            f"The time column of {table.path} does not advance, so the sampling rate is unknown. "
            "Pass --rate, for example --rate 128."
        )
    return rate


def _labels_without_header(table: Table, settings: InputSettings) -> list[str]:
    if settings.channels and len(settings.channels) == table.width:
        return [name if _names_time(name) else "" for name in settings.channels]
    try:
        steps = np.diff([table.number(row[0]) for row in table.head[:-1]])
        is_clock = len(steps) > 8 and 0 < steps.min() <= np.median(steps) < 2.1 * steps.min()
    except ValueError:
        is_clock = table.holds_dates(0)
    if is_clock:
        log.info("%s has no header. Its first column rises evenly, so it is read as time.", table.path.name)
    return ["time" if is_clock else "", *[""] * (table.width - 1)]


def _names_time(label: str) -> bool:
    return _TIME.fullmatch(cells.key(label) or "-") is not None


def _without_unit(label: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(label := printable(unicodedata.normalize("NFKC", label)))
    unit = (match[2] or match[3]) if match else ""
    return (match[1], unit) if match and not unit.isdigit() and microvolts_per(unit) else (label, "")


def _is_our_own(table: Table) -> bool:
    """Whether `convert` wrote this table, so that it is in seconds and µV whatever their size."""
    first = ",".join(table.head[0]) if table.head and table.header[:1] == ["time"] else ""
    return re.fullmatch(r"0\.000000(,(-?\d+\.\d{4}|nan))+", first) is not None


def _may_be_eeg(table: Table, labels: Sequence[str], column: int) -> bool:
    """Not a column of text, nor the row numbers that pandas and R write without a name."""
    if electrode(labels[column]) or (labels[column] and is_placeholder(labels[column])):
        return True  # so text in it is reported, not passed over
    nameless = bool(table.header) and not labels[column] and any(labels)
    return not nameless and table.numeric[column] and not table.holds_dates(column)


def _holds_numbers(table: Table, column: int) -> bool:
    """A marker column that begins empty may hold text further down."""
    given = [row[column] for row in table.head]
    return all(given[:-1]) and all(map(cells.is_value, given))


def _hold(values: Floats) -> None:
    """Fill the blanks between the values of a slower stream with the latest one."""
    values[:] = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _text_markers(table: Table, columns: list[int], times: Floats) -> list[Marker]:
    markers, previous = [], [""] * table.width
    for time, (_, row) in zip(times.tolist(), table.rows(), strict=False) if columns else ():
        turned = [row[c] for c in columns if row[c] != previous[c] and row[c].strip("0.,")]
        markers += [Marker(time, label) for label in turned if label.lower() not in ("nan", "na")]
        previous = row
    return markers
