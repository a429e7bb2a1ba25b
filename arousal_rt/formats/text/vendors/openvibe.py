"""CSV files of OpenViBE, in which a row lists the events that fall near it."""

import math
from dataclasses import replace
from itertools import zip_longest

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text.eeg_table import read_plain_table
from arousal_rt.formats.text.table import Table


def read_openvibe(table: Table, settings: InputSettings) -> StoredColumns | None:
    """The table's columns, or None if OpenViBE did not write it."""
    events = table.find_all("Event Id", "Event Date", "Event Duration")
    if not events:
        return None
    header = ["Other" if column in events else label for column, label in enumerate(table.header)]
    markers = []
    for line, row in table.rows():
        if row[events[0]]:
            for code, date, duration in zip_longest(*(row[c].split(":") for c in events), fillvalue=""):
                markers.append(_marker(table, line, code, date or row[0], duration or "0"))
    return replace(read_plain_table(replace(table, header=header), settings), markers=markers)


def _marker(table: Table, line: int, code: str, date: str, duration: str) -> Marker:
    try:
        marker = Marker(table.number(date), code.removesuffix(".0"), table.number(duration))
        if math.isfinite(marker.time + marker.duration):
            return marker
    except ValueError:
        pass
    raise InputError(
        f"{table.path}, line {line}: the date or duration of an event is not a number. Correct or empty it."
    )
