"""Numbers and times as they are written in the cells of a table."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from arousal_rt.headsets.labels import key as key

_ABSENT = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "."}
_SPACING = str.maketrans({"−": "-"} | dict.fromkeys(" '\N{RIGHT SINGLE QUOTATION MARK}\xa0\u2009\u202f"))
_SPACED = re.compile(
    r"'?[-+−]?\d{1,3}(?:[ '\N{RIGHT SINGLE QUOTATION MARK}\xa0\u2009\u202f]\d{3})+(?:[.,]\d+)?"
)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_DECIMAL = {mark: re.compile(rf"[-+−]?[\d.,]*[{mark}]\d+(?:[eE][-+]?\d+)?") for mark in ".,"}
_TIME_OF_DAY = re.compile(r"(?:(\d{1,9}) days? )?(?:(\d{1,9}):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?: ?([AP])M)?")
_LOCAL_DATE = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4},?[ T](.*)")


def decimal_mark(cells: Iterable[str]) -> str:
    """Whether these cells use a decimal point or a decimal comma. Cells such as `1,234` decide last."""
    sure, unsure = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in cells:
        for mark, pattern in _DECIMAL.items():
            if len(cell) < 64 and pattern.fullmatch(cell):
                if not _GROUPED[mark].fullmatch(cell):
                    sure[mark] += 1
                elif cell.count(mark) > 1:
                    sure[_OTHER_MARK[mark]] += 1
                else:
                    unsure[mark] += 1
    return max(".,", key=lambda mark: (sure[mark], unsure[mark]))


def ambiguous(cells: Iterable[str], decimal: str) -> str | None:
    """A cell such as `58,105` among decimal points, unless another shows that thousands are set off so."""
    other = _OTHER_MARK[decimal]
    grouped = [cell for cell in cells if _GROUPED[other].fullmatch(cell.partition(decimal)[0])]
    is_plain = any(decimal in cell or cell.count(other) > 1 for cell in grouped)
    return grouped[0] if grouped and not is_plain else None


def number(cell: str, decimal: str = ".") -> float:
    """A cell's value, NaN if it is marked as absent. Raises ValueError for text."""
    if decimal == ".":
        try:
            return float(cell)
        except ValueError:
            pass
    cell = cell.strip()
    if cell.lower() in _ABSENT:
        return math.nan
    cell = cell.translate(_SPACING) if _SPACED.fullmatch(cell) else cell.removeprefix("'").replace("−", "-")
    if "," in cell and "." in cell:
        decimal = max(".,", key=cell.rfind)
    other = _OTHER_MARK[decimal]
    whole, mark, fraction = cell.partition(decimal)
    if _GROUPED[other].fullmatch(whole):
        return float(whole.replace(other, "") + (mark and ".") + fraction)
    return float(cell.replace(",", "."))


def instant(cell: str) -> float:
    """An ISO date and time as Unix seconds, or a time of day as seconds. Raises ValueError for the rest.

    Of a date in local order, such as 01/02/2024, only the time of day is used.
    """
    if not cell:
        return math.nan
    if cell[4:5] == "-":
        try:
            moment = datetime.fromisoformat(cell.removesuffix(" UTC").upper())
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            pass
    dated = _LOCAL_DATE.fullmatch(cell)
    if not (match := _TIME_OF_DAY.fullmatch((dated[1] if dated else cell).replace("\u202f", " "))):
        raise ValueError(cell)
    days, hours, minutes = (int(part or 0) for part in match.group(1, 2, 3))
    if match[5]:
        hours = hours % 12 + 12 * (match[5] == "P")
    return (days * 24 + hours) * 3600 + minutes * 60 + float(match[4].replace(",", "."))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time, or is marked as absent."""
    for parse in (number, instant):
        try:
            parse(cell)
        except ValueError:
            continue
        return True
    return False


def number_after(pattern: str, text: str) -> int | None:
    """The whole number that follows `pattern` in a header's text."""
    match = re.search(rf"{pattern}\s*(\d{{1,12}})", text)
    return int(match[1]) if match else None
