"""Text files of the OpenBCI GUI."""

import re

from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.table import Table

_FROM_ZERO = re.compile(r"EXG Channel (\d{1,3})$", re.IGNORECASE)


def read_openbci(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if the OpenBCI GUI did not write it."""
    title = " ".join(" ".join(row) for row in table.title)
    if "%OpenBCI" not in title and table.find("EXG Channel 0") is None:
        return None
    count, rate = (re.search(rf"{name} = (\d{{1,5}})", title) for name in ("channels", "Sample Rate"))
    board = re.search(r"Board = (\S+)", title)
    clock = table.find("Timestamp")
    stamps = None if clock is None else read_stamps(table, clock, None)
    if table.find("EXG Channel 0") is not None:
        labels = [_FROM_ZERO.sub(lambda match: f"Ch{int(match[1]) + 1}", name) for name in table.header]
    else:  # before version 5 the columns had no names
        usual = 4 if rate and rate[1] == "200" else 16 if table.width > 16 else 8  # Ganglion, Daisy, Cyton
        names = [f"Ch{number + 1}" for number in range(int(count[1]) if count else usual)]
        labels = ["Sample Index", *names, *["Other"] * table.width]
    hints = ["openbci", board[1] if board else ""]
    return table_columns(table, labels, settings, float(rate[1]) if rate else None, stamps, hints=hints)
