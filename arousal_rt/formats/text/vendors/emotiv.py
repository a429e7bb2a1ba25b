"""CSV files of EmotivPRO and TestBench. Of the title line only the rate, labels and headset are used."""

import re

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns, warn_if_short
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.table import Table
from arousal_rt.timing.file_gaps import measure_rate

_FIELD = re.compile(r"(?:^|,) *(labels|sampling|sampling rate|headset type|samples): *([^,]*)")


def read_emotiv(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if EMOTIV's software did not write it."""
    title = ",".join(",".join(row) for row in (*table.title, table.header))
    fields = dict(_FIELD.findall(title))
    stated = re.match(r"(?:eeg_)?(\d{1,6})\b", fields.get("sampling rate") or fields.get("sampling", ""))
    rate, hints = float(stated[1]) if stated else None, ["emotiv", fields.get("headset type", "")]
    if "labels" in fields:
        return table_columns(table, fields["labels"].split(), settings, rate, None, hints=hints)
    if table.find("marker_value") is not None and table.find("latency") is not None:
        raise InputError(
            f"{table.path} holds EmotivPRO's markers but no EEG. Open the recording itself: "
            "markers in the same folder are read with it."
        )
    if "headset type" not in fields and table.find("EEG.Counter") is None:
        return None
    clock = table.find("Timestamp")
    stamps = None if clock is None else read_stamps(table, clock, 1.0)
    rate = rate or (None if stamps is None else measure_rate(stamps))
    stored = table_columns(table, table.header, settings, rate, stamps, hints=hints)
    if claimed := re.match(r"\d{1,15}", fields.get("samples", "")):
        warn_if_short(table.path, stored.n_rows, int(claimed[0]))
    return stored
