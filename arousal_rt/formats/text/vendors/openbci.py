"""Text files of the OpenBCI GUI."""

import re

from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text.cells import number_after
from arousal_rt.formats.text.eeg_table import read_stamps, table_columns
from arousal_rt.formats.text.table import Table
from arousal_rt.headsets.values import is_unix_time

_TITLE = re.compile(r"% ?(?:OpenBCI|Raw E[EX]G Data|First Column = SampleIndex)")
_FROM_ZERO = re.compile(r"EXG Channel (\d{1,3})$", re.IGNORECASE)


def read_openbci(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if the OpenBCI GUI did not write it."""
    title = " ".join(" ".join(row) for row in table.title)
    is_named = table.find("EXG Channel 0") is not None
    if not is_named and not _TITLE.search(title):
        return None
    count, stated = (number_after(f"{name} =", title) for name in ("channels", "Sample Rate"))
    if is_named:
        labels = [_FROM_ZERO.sub(lambda match: f"Ch{int(match[1]) + 1}", name) for name in table.header]
        clock = table.find("Timestamp")
    else:  # before version 5 the columns had no names
        count = count or (4 if stated == 200 else 16 if table.width > 16 else 8)  # Ganglion, Daisy, Cyton
        names = [f"Ch{number + 1}" for number in range(min(count, table.width))]
        labels = ["Sample Index", *names, *["Other"] * table.width]
        last = range(table.width - 1, count, -1)  # the time of day, and from version 4 Unix time after it
        clock = next((c for c in last if table.holds_dates(c) or is_unix_time(table.head_numbers(c))), None)
    stamps = None if clock is None else read_stamps(table, clock, None, stated)
    board = re.search(r"Board = (\S+)", title)
    hints = ["openbci", board[1] if board else ""]
    return table_columns(table, labels, settings, stated, stamps, units=["uV"] * table.width, hints=hints)
