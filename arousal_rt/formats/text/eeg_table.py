"""EEG in a table: the columns of any text format, and the plain table that names its own."""

import logging
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import electrode
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.markers import trigger_columns
from arousal_rt.formats.columns.spool import Spool
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text import cells
from arousal_rt.formats.text.table import Table
from arousal_rt.headsets.emotiv import find_columns
from arousal_rt.headsets.labels import (
    channel_name,
    channel_names,
    eeg_columns,
    is_not_eeg,
    is_placeholder,
    key,
    printable,
)
from arousal_rt.headsets.limits import check_limits
from arousal_rt.headsets.rates import rate_mismatch, true_rate
from arousal_rt.headsets.units import microvolts_per
from arousal_rt.headsets.values import is_counter, is_unix_time
from arousal_rt.timing.file_gaps import MEASURED_ROWS, interpolated, measure_rate, seconds_per_tick

_TIME = re.compile(
    r"(?:lsl|unix|elapsed|date|epoch)?(?:t|times?|timestamps?|elapsed)?(?:in)?"
    r"(?:[munμ]?s|m?secs?|(?:milli|micro|nano)?seconds?|min|utc|iso|unix)?"
)
_RATE_IN_LABEL = re.compile(
    r"[\W_]+(?:fs\W*|(?=[\d.]+ ?hz))(\d+(?:\.\d+)?)(?: ?hz)?\W*$", re.I
)  # OpenViBE, g.tec
_WITH_UNIT = re.compile(r"(.*?\S)(?: *[(\[]([\w%°/]+)[)\]]|[ _/](\w+))")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bs?rate|\bfs)\W{0,6}(?:hz\W{1,6})?(\d+(?:\.\d+)?)(?![\d,.]*\s*k)",
    re.I,
)
_PLAUSIBLE_RATES = (9.9, 9900.0)  # less than a factor of 1000, so that only one unit of time fits

log = logging.getLogger(__name__)


def read_plain_table(table: Table, settings: InputSettings) -> StoredColumns:
    """A table with a column for each channel, and perhaps a header and a time column."""
    if not table.head:
        raise InputError(f"{table.path} holds no samples. Check that it is the right file, and complete.")
    labels = table.header or _labels_without_header(table, settings)
    labels, units = (list(part) for part in zip(*map(_without_unit, labels), strict=True))
    units = [unit or "".join(table.units[c : c + 1]).strip("()[]") for c, unit in enumerate(units)]
    labels = _named_by_values(table, labels)
    clocks = [column for column, label in enumerate(labels) if _names_time(label)]
    clock = min(clocks, key=lambda column: key(labels[column]) == "epoch", default=None)  # may count trials
    title = " ".join(" ".join(row) for row in table.title)
    stated = _STATED_RATE.search(title) or _RATE_IN_LABEL.search("" if clock is None else labels[clock])
    rate = float(stated[1]) if stated else None
    _refuse_before_reading(table, labels, settings, rate)
    ours = _is_our_own(table)
    stamps = None
    if clock is not None and not find_columns(labels).clock:
        tick = 1.0 if ours else seconds_per_tick(labels[clock]) or seconds_per_tick(units[clock])
        stamps = read_stamps(table, clock, tick, settings.rate or rate)
        measured = _rate_of(stamps, table, settings.rate or rate)
        labels[clock], stamps = "time", stamps if measured else None
        if rate and measured and true_rate(rate, measured) and not settings.rate:
            log.warning("%s Reading it at that rate.", rate_mismatch(table.path.name, rate, measured))
        rate = measured or rate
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
    side, triggers = find_columns(labels), trigger_columns(labels)
    slower = {*side.contact.values(), *side.status.values()}
    notes = [column for column in triggers if not _holds_numbers(table, column)]
    useful = {*eeg_columns(labels, types), *_asked_for(labels, settings.channels or ()), *triggers, *slower}
    useful |= {*side.clock, *side.intervals, *(c for c in (side.counter, side.interpolated) if c is not None)}
    used = sorted(useful.difference(notes))
    spool = _parsed(table, used, slower)
    places = np.array([used.index(c) if c in used else -1 for c in range(table.width)])

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        chosen = places[list(columns)]
        values = spool.read(chosen.tolist(), start, stop)
        values[:, chosen < 0] = np.nan
        return values

    def time_of(row: int) -> float:
        return row / (rate or settings.rate or math.inf) if stamps is None else float(stamps[row])

    markers = [Marker(time_of(row), label) for row, label in _text_markers(table, notes)]
    return StoredColumns(labels, spool.n_rows, rate, read, units, types, hints, stamps, markers)


def read_stamps(table: Table, column: int, tick: float | None, rate: float | None = None) -> Floats:
    """A time column in seconds. Without `tick`, its unit follows from its size or from the `rate`."""
    ticks = interpolated(table.clock(column), 1e20)
    if len(ticks) and ticks[-1] <= ticks[0] and np.any(ticks[1:] < ticks[:-1]):
        log.warning("The time in %s runs backward. Its rows are taken in the order given.", table.path.name)
    if len(ticks) and not table.holds_dates(column):
        ticks *= tick or _infer_tick(ticks[:MEASURED_ROWS], rate, table)
    return ticks


def _asked_for(labels: Sequence[str], channels: Sequence[str]) -> list[int]:
    """The columns that `--channels` may mean, by their names or by their places."""
    wanted = {channel_name(name).casefold() for name in channels}
    named = [c for c, name in enumerate(channel_names(labels)) if name and name.casefold() in wanted]
    if len(named) >= len(channels):
        return named
    for columns in (range(len(labels)), [c for c, label in enumerate(labels) if not is_not_eeg(label)]):
        if len(columns) == len(channels):
            named += [c for c, name in zip(columns, channels, strict=True) if electrode(name)]
    return named


def _parsed(table: Table, columns: list[int], slower: set[int]) -> Spool:
    """The values in these columns. Blanks in those of a `slower` stream take its latest value."""
    spool = Spool(len(columns) or 1)
    held = [place for place, column in enumerate(columns) if column in slower]
    latest = np.full((1, len(held)), np.nan)
    for values in table.number_batches(columns) if columns else [np.zeros((len(table.head), 1))]:
        if held:
            reports = np.vstack([latest, values[:, held]])
            rows = np.maximum.accumulate(np.where(np.isnan(reports), 0, np.arange(len(reports))[:, None]))
            values[:, held] = np.take_along_axis(reports, rows, axis=0)[1:]
            latest = values[-1:, held]
        spool.append(values)
    return spool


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


def _rate_of(stamps: Floats, table: Table, stated: float | None) -> float | None:
    rate = measure_rate(stamps)
    if rate is None and len(stamps) and stamps[-1] < stamps[0]:
        raise InputError(f"The rows of {table.path} are not in the order of time. Sort them, earliest first.")
    if rate is None and not stated:
        raise InputError(
            f"The time column of {table.path} does not advance, so the sampling rate is unknown. "
            "Pass --rate, for example --rate 128."
        )
    return rate


def _labels_without_header(table: Table, settings: InputSettings) -> list[str]:
    if settings.channels and len(settings.channels) == table.width:
        side = {*trigger_columns(settings.channels), find_columns(settings.channels).counter}
        return [name if _names_time(name) or c in side else "" for c, name in enumerate(settings.channels)]
    first = table.head_numbers(0)
    steps = np.diff(first)
    is_clock = len(steps) > 8 and 0 < steps.min() <= np.median(steps) < 2.1 * steps.min()
    if table.holds_dates(0) or (is_clock and not (is_counter(first) and np.median(steps) == 1)):
        log.info("%s has no header. Its first column rises evenly, so it is read as time.", table.path.name)
        return ["time", *[""] * (table.width - 1)]
    return [""] * table.width


def _named_by_values(table: Table, labels: list[str]) -> list[str]:
    """The labels, with a counter and a clock among the columns without a name called so."""
    named = list(labels)
    for column, label in enumerate(labels):
        if not is_placeholder(label) or (table.header and not label):
            continue
        values = table.head_numbers(column)
        has_dates = table.numeric[column] and table.holds_dates(column)
        if has_dates or (is_unix_time(values) and len(np.unique(values)) > len(values) / 50 + 1):
            named[column] = label if any(map(_names_time, named)) else "time"
        elif not label and is_counter(values) and "Counter" not in named:
            named[column] = "Counter"
    return named


def _names_time(label: str) -> bool:
    return _TIME.fullmatch(key(_RATE_IN_LABEL.sub("", label)) or "-") is not None


def _without_unit(label: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(label := printable(unicodedata.normalize("NFKC", label)))
    unit = (match[2] or match[3]) if match else ""
    if match and not unit.isdigit() and microvolts_per(unit):
        return match[1], unit
    return label, unit if match and match[2] and not _names_time(label) else ""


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


def _text_markers(table: Table, columns: list[int]) -> Iterator[tuple[int, str]]:
    """The row and the text wherever one of these columns turns to something other than nothing or 0."""
    previous = [""] * table.width
    for index, (_, row) in enumerate(table.rows() if columns else ()):
        turned = [row[c] for c in columns if row[c] != previous[c] and row[c].strip("0.,")]
        yield from ((index, label) for label in turned if label.lower() not in ("nan", "na"))
        previous = row
