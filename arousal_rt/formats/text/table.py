"""Tables as people save them: any encoding, delimiter and decimal mark, with titles and blank rows."""

import csv
import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.formats.text import cells
from arousal_rt.formats.text.lines import MAX_LINE, line_batches
from arousal_rt.formats.text.shape import Shape, filled, find_delimiter, find_shape, split
from arousal_rt.headsets.limits import MAX_COLUMNS

_HEAD_LINES = 400
_CONTENT = re.compile(r'[^\s,;|"]')
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]?[,;\t|])")  # but not a spreadsheet's #N/A or #DIV/0!
_DAY = 86400

Line = tuple[int, str]

log = logging.getLogger(__name__)


@dataclass
class Table(Shape):
    """An opened table. Each method that gives data reads the file again."""

    path: Path
    head: list[list[str]]
    """The first rows of data."""
    start: int
    """The number of the last line before the data."""
    cut_short: bool = False

    @property
    def shape(self) -> Shape:
        return self

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that occurs, whatever its case and punctuation."""
        keys = [cells.key(label) for label in self.header]
        return next((keys.index(name) for name in map(cells.key, names) if name in keys), None)

    def number(self, cell: str) -> float:
        """A cell's value, NaN if it is blank. Raises ValueError for text."""
        return cells.number(cell, self.decimal)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data with its line number, as `width` trimmed cells."""
        lines = (line for batch in self._batches() for line in batch)
        for number, line in lines:
            while not self._is_numeric() and self._in_quotes(line) and (more := next(lines, None)):
                line += "\n" + more[1]
            yield number, self._cells(number, line)

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The values (n_rows, n_columns) in these columns, with NaN for blank cells."""
        parts = [self._numbers(batch, columns) for batch in self._batches() if batch]
        return np.concatenate([np.empty((0, len(columns))), *parts])

    def holds_dates(self, column: int) -> bool:
        """Whether a column is written as dates or times of day."""
        return any(":" in row[column] for row in self.head)

    def clock(self, column: int) -> Floats:
        """A time column (n_rows,): numbers as they are, dates and times of day as seconds."""
        if not self.holds_dates(column):
            return self.numbers([column])[:, 0]
        seconds = np.array([self._parsed(cells.instant, n, row, column) for n, row in self.rows()])
        midnights = np.abs(np.diff(seconds, prepend=seconds[:1]) + _DAY) < 3600
        unwrapped: Floats = seconds + _DAY * np.cumsum(midnights)
        return unwrapped

    def _is_numeric(self) -> bool:
        return sum(self.numeric) > max(2, self.width * 0.6) or all(self.numeric)

    def _in_quotes(self, line: str) -> bool:
        if '"' not in line or len(line) > csv.field_size_limit():
            return False
        with suppress(csv.Error):
            delimiter = self.delimiter or " "
            return len(list(csv.reader([line, "end"], delimiter=delimiter, skipinitialspace=True))) == 1
        return False

    def _batches(self) -> Iterator[list[Line]]:
        """Lines of data. Blank ones are left out, and in a table of numbers comments and a torn last line."""
        has_comments = self._is_numeric()
        held: list[Line] = []
        before: list[Line] = []
        for batch in _numbered(self.path):
            before = (before + held[-20:])[-20:]
            yield held
            held = [
                (number, line)
                for number, line in batch
                if number > self.start
                and _CONTENT.search(line)
                and not (has_comments and _COMMENT.match(line))
            ]
        # The last batch is what follows the last newline.
        if held and before and self._is_numeric() and self._is_torn(held[-1][1], before):
            if not self.cut_short:
                log.warning("%s is truncated in line %d, which is left out.", self.path.name, held[-1][0])
            self.cut_short = True
            held.pop()
        yield held

    def _is_torn(self, line: str, before: list[Line]) -> bool:
        """Whether a line has fewer cells than those before it, or a last number with fewer digits."""
        last, *others = (split(text, self.delimiter) for text in (line, *(text for _, text in before)))
        if len(last) < min(map(len, others)):
            return True
        if all(row[-1] and cells.is_value(row[-1]) for row in others) and not (
            last[-1].strip("-.") and cells.is_value(last[-1])
        ):
            return True
        digits, *usual = (len(row[-1].partition(self.decimal)[2]) for row in (last, *others))
        return len(usual) >= 10 and len(set(usual)) == 1 and digits < usual[0]

    def _cells(self, number: int, line: str) -> list[str]:
        row = split(line, self.delimiter)
        if len(row) > self.width and filled(row) > self.width:
            raise InputError(
                f"{self.path}, line {number}: {filled(row)} cells, where the table has {self.width} columns. "
                "Correct that line. With decimal commas, separate the columns by semicolons."
            )
        return row[: self.width] + [""] * (self.width - len(row))

    def _numbers(self, batch: list[Line], columns: Sequence[int]) -> Floats:
        lines, delimiter = [line for _, line in batch], self.delimiter
        text = "\n".join(lines)
        if self.decimal == "," and delimiter != "," and "." not in text:
            lines = text.replace(",", ".").split("\n")
        elif self.decimal == "," or '"' in text:
            lines = []
        if lines and max(_count_cells(line, delimiter) for line in lines) <= self.width:
            with suppress(ValueError):  # a blank or an unusual spelling needs the slow way
                return np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
        rows = ((number, self._cells(number, line)) for number, line in batch)
        return np.array([[self._parsed(self.number, n, row, c) for c in columns] for n, row in rows])

    def _parsed(self, parse: Callable[[str], float], number: int, row: list[str], column: int) -> float:
        try:
            return parse(row[column])
        except ValueError:
            wanted = "an ISO date and time" if parse is cells.instant else "a number"
            raise InputError(
                f"{self.path}, line {number}, column {column + 1}: {row[column]!r:.40} is not {wanted}. "
                "Correct that cell or empty it."
            ) from None


def read_table(path: Path, names: Collection[str] = ()) -> Table:
    """Open a table. The header is the first row with one of `names`, or else the last above the numbers."""
    lines = _first_lines(path)
    if not lines:
        raise InputError(f"{path} is empty. Check that it is the right file.")
    texts, keys = [line for _, line in lines], set(map(cells.key, names))
    delimiter = find_delimiter(texts, keys)
    width = max(_count_cells(line, delimiter) for line in texts)
    if width > MAX_COLUMNS:
        raise InputError(
            f"{path} has {width} columns, past the limit of {MAX_COLUMNS}. "
            "Save it with one row for each sample and one column for each channel."
        )
    shape = find_shape(texts, delimiter, keys)
    head = [(split(line, delimiter) + [""] * shape.width)[: shape.width] for line in texts[shape.skip :]]
    numbers = (cell for row in head for cell, numeric in zip(row, shape.numeric, strict=True) if numeric)
    if unclear := cells.ambiguous(numbers, shape.decimal):
        raise InputError(
            f"{path} mixes decimal points and commas, so {unclear} can be read in two ways. "
            "Save it with one decimal mark and without separators between thousands."
        )
    return Table(**vars(shape), path=path, head=head, start=lines[shape.skip - 1][0] if shape.skip else 0)


def _count_cells(line: str, delimiter: str | None) -> int:
    return line.rstrip(delimiter + " ").count(delimiter) + 1 if delimiter else len(line.split())


def _numbered(path: Path) -> Iterator[list[Line]]:
    seen = 0
    for batch in line_batches(path):
        yield list(enumerate(batch, seen + 1))
        seen += len(batch)


def _first_lines(path: Path) -> list[Line]:
    lines: list[Line] = []
    for batch in _numbered(path):
        lines += [(number, line) for number, line in batch if _CONTENT.search(line)]
        if len(lines) >= _HEAD_LINES or sum(len(line) for _, line in lines) > MAX_LINE:
            break
    return lines[:_HEAD_LINES]
