"""Working out from a table's first lines how it is delimited, and where its header and its data begin."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import mode

from arousal_rt.formats.text.cells import decimal_mark, is_value, key
from arousal_rt.headsets.units import is_other_unit

_DELIMITERS = ("\t", ";", ",", "|")
_UNIT = re.compile(r"[(\[]?(?:[munµμ]?[vs]|sec(?:ond)?s?|\w*volts?|px|mm|deg|hz|%|-)?[)\]]?", re.IGNORECASE)
_CHANNEL_NUMBER = re.compile(r"\d{1,4}")
_PERSONAL = re.compile(
    r"\W*(?:title|subject|participant|patient|name)(?:[ _](?:name|id))? *[:=]", re.IGNORECASE
)
_DECIMAL_COMMA = re.compile(r"[-+]?[\d:]+,\d+(?:[eE][-+]?\d+)?,?")
_JUDGED_ROWS = 40


@dataclass
class Shape:
    """How a table is laid out."""

    delimiter: str | None
    """None for runs of spaces."""
    decimal: str
    title: list[list[str]]
    """The rows above the header."""
    header: list[str]
    """Empty if the columns have no names."""
    units: list[str]
    skip: int
    """How many of the lines come before the data."""
    width: int
    numeric: list[bool]
    """For each column, whether it holds numbers or times."""


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells, trimmed and unquoted."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=(delimiter or " ")[0], skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip(" \t\xa0") for cell in cells]


def filled(cells: Sequence[str]) -> int:
    """How many cells there are up to the last one that is not empty."""
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)


def find_delimiter(lines: Sequence[str], names: Collection[str]) -> str | None:
    """The delimiter that sets off one of `names`, or else the one that most of the later lines have."""
    for line in lines if names else ():
        for delimiter in _DELIMITERS:
            cells = split(line, delimiter)
            if len(cells) > 1 and any(key(cell) in names for cell in cells):
                return delimiter
    later = lines[len(lines) // 2 :][-_JUDGED_ROWS:]
    for delimiter in _DELIMITERS:
        if sum(len(split(line, delimiter)) > 1 for line in later) > len(later) / 2:
            if delimiter == "," and all(map(_has_spaced_commas, later[:-1] or later)):
                return ", "
            spaced_numbers = delimiter == "," and re.search(r"\d,\d+ +-?\d+,\d", later[-1])
            return None if spaced_numbers else delimiter
    return "\t" if names else None


def _has_spaced_commas(line: str) -> bool:
    """Whether a comma with a space sets off the cells, and one without is the decimal mark."""
    with_commas = [cell.strip() for cell in line.split(", ") if "," in cell.rstrip(",")]
    return ", " in line and bool(with_commas) and all(map(_DECIMAL_COMMA.fullmatch, with_commas))


def find_shape(lines: Sequence[str], delimiter: str | None, names: Collection[str]) -> Shape:
    """The shape of a table that begins with these lines, none of them blank.

    A line such as `subject: ...` is always title, or else a name could turn up in the output as a channel.
    """
    rows = [split(line, delimiter) for line in lines]
    above = takewhile(_is_worded, () if names else rows)
    lead = max((i + 1 for i, row in enumerate(above) if any(map(_PERSONAL.match, row))), default=0)
    shape = _shape(rows[lead:] or [[""]], delimiter, names)
    return replace(shape, title=rows[:lead] + shape.title, skip=min(lead + shape.skip, len(rows)))


def _shape(rows: list[list[str]], delimiter: str | None, names: Collection[str]) -> Shape:
    named = next((i for i, row in enumerate(rows) if any(key(cell) in names for cell in row)), None)
    later = rows[len(rows) // 2 if named is None else named + 1 :][-_JUDGED_ROWS:] or rows
    columns = [[row[c] for row in later if row[c:] and row[c]] for c in range(max(map(len, later)))]
    numeric = [sum(map(is_value, cells)) >= len(cells) / 2 for cells in columns]
    dense = [c for c, cells in enumerate(columns) if numeric[c] and len(cells) > len(later) / 2]
    at = _header_row(rows, dense) if named is None else named
    if at is None:
        skip = next((i for i, row in enumerate(rows) if _is_data(row, dense)), 0)
        header, units, width = [], [], mode(map(filled, later))
    else:
        header = [rows[at][0].lstrip("#% "), *rows[at][1 : filled(rows[at])]]
        header = header[1:] if delimiter is None and not header[0] else header
        units = rows[at + 1] if rows[at + 1 :] and _is_units(rows[at + 1]) else []
        skip = at + 1 + bool(units)
        width = max(len(header), len(rows[at]) if filled(later[-1]) > len(header) else 0)
        header += [""] * (width - len(header))
    decimal = decimal_mark(cell for row in later for cell in row)
    title = rows[: skip if at is None else at]
    return Shape(delimiter, decimal, title, header, units, skip, width, (numeric + [True] * width)[:width])


def _is_data(row: list[str], dense: list[int]) -> bool:
    """Whether a row is mostly numbers, and those do not merely name the columns."""
    cells = [row[column] for column in dense if row[column:] and row[column]]
    values = list(filter(is_value, cells))
    if len(values) < len(cells):
        are_names = all(map(_CHANNEL_NUMBER.fullmatch, values)) and len(set(values)) == len(values)
    else:
        are_names = len(values) > 2 and values == [str(index) for index in range(len(values))]
    return len(values) > len(dense) / 2 and not are_names


def _is_worded(row: list[str]) -> bool:
    return sum(map(is_value, filter(None, row))) < sum(map(bool, row)) / 2


def _is_units(row: list[str]) -> bool:
    return any(row) and all(_UNIT.fullmatch(cell) or is_other_unit(cell.strip("()[]")) for cell in row)


def _header_row(rows: list[list[str]], dense: list[int]) -> int | None:
    """The last row above the numbers that is about as wide as they are, a row of words by preference."""
    if not dense:
        return 0
    first = next((i for i, row in enumerate(rows) if _is_data(row, dense)), len(rows))
    wide = [i for i in range(first) if sum(map(bool, rows[i])) > len(dense) / 2 and not _is_units(rows[i])]
    worded = [i for i in wide if _is_worded(rows[i])]
    return (worded or wide)[-1] if wide else None
