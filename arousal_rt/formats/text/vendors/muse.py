"""CSV files of muse-lsl and Mind Monitor."""

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.stored import StoredColumns, in_memory
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.table import Table
from arousal_rt.timing.file_gaps import measure_rate

_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")
_LEAST_RAW_RATE = 50.0


def read_muse(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if neither program wrote it."""
    clock = table.find("timestamps", "TimeStamp")
    if clock is not None and table.find("RAW_TP9", "Delta_TP9") is not None:
        return _read_mind_monitor(table, clock)
    if clock is None or table.find("Right AUX") is None:
        return None
    stamps = read_stamps(table, clock, None)
    return table_columns(table, table.header, settings, measure_rate(stamps), stamps, hints=["muse"])


def _read_mind_monitor(table: Table, clock: int) -> StoredColumns:
    """Events have rows of their own. The values ride on 800 µV, so the Muse profile's rail does not hold."""
    raw, fit = (table.find_all(*(f"{kind}_{name}" for name in _ELECTRODES)) for kind in ("RAW", "HSI"))
    battery, events = table.find_all("Battery"), table.find("Elements")
    stamps = read_stamps(table, clock, None)
    values = table.numbers([*raw, *fit, *battery]) if raw else np.full((len(stamps), 1), np.nan)
    sampled = ~np.isnan(values[:, :4]).all(axis=1)
    rate = measure_rate(stamps[sampled])
    if not rate or rate < _LEAST_RAW_RATE:
        raise InputError(
            f"{table.path} is a Mind Monitor export at intervals, which holds no raw EEG signal. "
            "In Mind Monitor's settings set Recording Interval to Constant, and record again."
        )
    values[:, 4 : 4 + len(fit)] = (4 - values[:, 4 : 4 + len(fit)]) / 3  # 1 is a good fit and 4 a bad one
    labels = [*_ELECTRODES, *(f"CQ_{name}" for name in _ELECTRODES if fit)]
    labels += ["BatteryPercent"] if battery else []
    rows = () if events is None else zip(stamps.tolist(), table.rows(), strict=False)
    markers = [Marker(time, row[events]) for time, (_, row) in rows if events is not None and row[events]]
    return StoredColumns(
        labels, int(sampled.sum()), rate, in_memory(values[sampled]),
        units=["uV"] * len(labels), stamps=stamps[sampled], markers=markers,
    )  # fmt: skip
