"""Auxiliary streams from Empatica E4 folders, XDF files and tables, each on its own clock."""

import logging
import math
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import AuxiliarySettings, AuxiliaryStream, Kind
from arousal_rt.core.errors import InputError
from arousal_rt.formats.auxiliary.columns import NAMES, Columns, Picked, kind_of, pick
from arousal_rt.formats.text.cells import instant, number
from arousal_rt.formats.text.lines import line_batches
from arousal_rt.formats.text.table import Table, read_table
from arousal_rt.formats.xdf.foreign import load_streams
from arousal_rt.timing.file_gaps import measure_rate, seconds_per_tick

_E4_FILES: dict[str, Kind] = {"bvp.csv": "ppg", "eda.csv": "eda", "temp.csv": "temperature"}
_TIME = ("time", "timestamp", "t", "timestamps", "seconds", "gazetimestamp", "recordingtimestamp", "utc")
_RATES: dict[Kind, tuple[float, float]] = {
    "gaze": (20, 4000),
    "ppg": (16, 8000),
    "eda": (0.9, 900),
    "temperature": (0.2, 200),
    "emg": (100, 50_000),
}
"""Hz at which a time column without a unit is believed. Slower than the first, a kind is of no use."""

log = logging.getLogger(__name__)


def read_auxiliary(path: Path, kind: Kind | None, settings: AuxiliarySettings) -> list[AuxiliaryStream]:
    """The streams of this kind at `path`, or all that it has."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a table, an XDF file or an Empatica E4 folder.")
    if path.is_dir():
        files = {_E4_FILES.get(file.name.lower()): file for file in sorted(path.iterdir())}
        auxiliary = [_from_e4(file, one) for one, file in files.items() if one and kind in (None, one)]
    elif path.name.lower() in _E4_FILES and _begins_as_e4(path):
        auxiliary = [_from_e4(path, _E4_FILES[path.name.lower()])]
    elif path.suffix.lower() == ".xdf":
        auxiliary = _from_xdf(path, kind, settings)
    else:
        auxiliary = _from_table(path, kind, settings)
    if not (auxiliary := [stream for stream in auxiliary if kind in (None, stream.kind)]):
        holds = "BVP.csv, EDA.csv and TEMP.csv" if path.is_dir() else "types such as Gaze, PPG, EDA or EMG"
        raise InputError(f"{path} holds no {kind or 'extra'} stream. They are known by {holds}.")
    return auxiliary


def check_rate(name: str, kind: Kind, rate: float) -> None:
    """Refuse a stream that is too slow to show what is measured in it."""
    if not _RATES[kind][0] <= rate < 1e6:
        raise InputError(
            f"The {kind} in {name} has {rate:g} samples a second, but needs {_RATES[kind][0]:g} or more. "
            "Check its rate, or name its time column with the unit, as in time_ms."
        )


def rising(times: Floats, after: float = -math.inf) -> Ints:
    """The rows whose time is known, and later than `after` and than all before them."""
    known = np.where(np.abs(times) < 1e12, times, -np.inf)
    return np.flatnonzero(known > np.maximum.accumulate(np.append(after, known))[:-1])


def _stream(picked: Picked, times: Floats, values: Floats, rate: float | None = None) -> AuxiliaryStream:
    rows = rising(times)
    if len(rows) < max(2, len(times) / 2):
        raise InputError(
            f"{picked.name} has {len(times)} rows, of which {len(rows)} go forward in time. "
            "Check that it is complete, sorted by time, and that its times are not rounded."
        )
    if len(rows) < len(times):
        dropped = len(times) - len(rows)
        log.warning("%s: left out %d rows whose time does not go forward.", picked.name, dropped)
    times = times[rows]
    rate = rate or measure_rate(times) or 0.0
    check_rate(picked.name, picked.kind, rate)
    return AuxiliaryStream(picked.kind, picked.channels, rate, times, picked.values(values[rows]), times)


def _begins_as_e4(path: Path) -> bool:
    lines = (line for batch in line_batches(path) for line in batch if line.strip())
    return all(line.strip(' "')[:1].isdigit() and "," not in line.rstrip(", ") for line in islice(lines, 2))


def _from_e4(path: Path, kind: Kind) -> AuxiliaryStream:
    """One value a line: the start as Unix time or as a date, the rate, then the samples."""
    lines = (line.strip(",; \t") for batch in line_batches(path) for line in batch)
    cells = [(row, line.strip('" ')) for row, line in enumerate(lines, 1) if line]
    values = np.empty(len(cells))
    for index, (row, cell) in enumerate(cells):
        try:
            decimal = "," if cell.count(",") == 1 else "."
            values[index] = instant(cell) if not index and ":" in cell else number(cell, decimal)
        except ValueError:
            raise InputError(f"{path}, line {row}: {cell!r:.40} is not a number. Export it again.") from None
    if len(values) < 4 or not 1e9 < values[0] < 1e10 or not 0 < values[1] < 1e4:
        raise InputError(
            f"{path} does not hold a start time, a rate and samples, as an E4's does. Export it again."
        )
    times = values[0] + np.arange(len(values) - 2) / values[1]
    return _stream(Picked(str(path), kind, (kind,), [0], (1.0,)), times, values[2:, None], float(values[1]))


def _from_xdf(path: Path, kind: Kind | None, settings: AuxiliarySettings) -> list[AuxiliaryStream]:
    found: dict[Kind, AuxiliaryStream] = {}
    for stream in load_streams(path):
        own = kind_of(stream.type) or kind_of(stream.name)
        if not own or kind not in (None, own) or not stream.numbers:
            continue
        if own in found:
            log.warning("%s has several %s streams. %s is left out.", path.name, own, stream.name)
            continue
        columns = Columns(f"{path} ({stream.name})", stream.labels, stream.units, own)
        (picked,) = pick(columns, own, settings)
        found[own] = _stream(picked, stream.stamps, stream.read(picked.columns), stream.rate)
    return list(found.values())


def _from_table(path: Path, kind: Kind | None, settings: AuxiliarySettings) -> list[AuxiliaryStream]:
    mapped = [
        name for name in "+".join(settings.columns.values()).split("+") if name and not name.isdecimal()
    ]
    table = read_table(path, [*mapped, *(names[0] for names in NAMES.values())], of_samples=True)
    if not table.head:
        raise InputError(f"{path} has a header but no samples. Check that it is complete.")
    columns = Columns(str(path), table.header or [""] * table.width, table.units)
    clock = columns.given(settings.columns["time"]) if "time" in settings.columns else _time_column(columns)
    auxiliary = []
    for picked in pick(columns, kind, settings):
        keep = [index for index, column in enumerate(picked.columns) if column != clock]
        if picked.kind == "emg":
            picked = replace(
                picked,
                channels=tuple(picked.channels[i] for i in keep),
                columns=[picked.columns[i] for i in keep],
                scale=tuple(picked.scale[i] for i in keep),
            )
        values = table.numbers(picked.columns)
        if clock is not None:
            auxiliary.append(_stream(picked, _seconds(table, columns, clock, picked.kind), values))
        elif settings.rate:
            auxiliary.append(_stream(picked, np.arange(len(values)) / settings.rate, values, settings.rate))
        else:
            raise InputError(
                f"{path} has no time column. Name it with --extra-columns time=NAME, or pass --extra-rate."
            )
    return auxiliary


def _time_column(columns: Columns) -> int | None:
    stated = (c for c, name in enumerate(columns.labels) if "time" in name.lower() and seconds_per_tick(name))
    found = columns.find(_TIME)
    return next(stated, None) if found is None else found


def _seconds(table: Table, columns: Columns, column: int, kind: Kind) -> Floats:
    """A time column in the unit that it states, or else in the one that gives this kind a usual rate."""
    ticks = table.clock(column)
    steps = np.diff(ticks[np.abs(ticks) < 1e20])
    if table.holds_dates(column) or not np.any(steps > 0):
        return ticks
    step, (low, high) = float(np.median(steps[steps > 0])), _RATES[kind]
    usual = next((tick for tick in (1, 1e-3, 1e-6, 1e-9) if low <= 1 / (step * tick) <= high), 1)
    stated = seconds_per_tick(columns.labels[column]) or seconds_per_tick(columns.named(column)[1])
    return ticks * (stated or usual)
