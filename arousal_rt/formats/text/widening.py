"""Tables whose rows have more cells than their header has names."""

import logging

from arousal_rt.formats.text.cells import is_value
from arousal_rt.formats.text.shape import filled, split
from arousal_rt.formats.text.table import Table

_MOST_ADDED = 4
_LEAST_LINES = 3
_BUSIEST_MARKERS = 0.2  # the share of lines at which a column of markers may change

log = logging.getLogger(__name__)


def widened(table: Table) -> Table | None:
    """The table with names for its further columns, or None if a decimal comma or a slip may have made them.

    R writes no name for its row numbers, and muse-lsl adds a column when the first marker stream appears.
    """
    numbers = [row[0] for row in table.head]
    begins_counting = numbers == [str(number) for number in range(1, len(numbers) + 1)]
    width, wider, narrower, changes, texts, previous = table.width, 0, 0, 0, 0, list[str]()
    for _, line in table.lines():
        row = split(line, table.delimiter)
        added = row[table.width : filled(row)]
        if added:
            width, wider = max(width, table.width + len(added)), wider + 1
            changes += added != previous
            texts += not any(map(is_value, added))
            previous = added
        elif wider:
            narrower += 1
    if not table.header or width - table.width > _MOST_ADDED:
        return None
    are_codes = wider >= _LEAST_LINES and narrower <= 1 and changes <= max(1, _BUSIEST_MARKERS * wider)
    if begins_counting and width == table.width + 1 and not narrower and not (are_codes or texts):
        header = ["", *table.header]
    elif are_codes or texts == wider:
        log.info("%s has more cells than names. The last are read as markers.", table.path.name)
        header = [*table.header, *["Marker"] * (width - table.width)]
    else:
        return None
    return table.with_header(header)
