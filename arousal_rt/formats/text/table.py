"""Tables as people save them: any encoding, delimiter and decimal mark, with titles and blank rows."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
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
_COMMENT = re.compile(r"```|%|#(?![A-Z/0]+[!?]?[,;\t|])")  # but not a spreadsheet's #N/A or #DIV/0!
_FRACTION = re.compile(r"0\d+")
_DECIMAL_POINT = re.compile(r"-?\d+\.\d+")
_DAY = 86400

Line = tuple[int, str]

log = logging.getLogger(__name__)


class TooManyCellsError(InputError):
    """A line has more cells than the table has columns."""


@dataclass
class Table(Shape):
    """An opened table. Each method that gives data reads the file again."""

    path: Path
    head: list[list[str]]
    """The first rows of data."""
    start: int
    """The number of the last line before the data."""
    worded: bool
    """Whether its rows are text, however many numbers they hold. None is then a comment or torn."""
    cut_short: bool = False

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that occurs, whatever its case and punctuation."""
        keys = [cells.key(label) for label in self.header]
        return next((keys.index(name) for name in map(cells.key, names) if name in keys), None)

    def find_all(self, *names: str) -> list[int]:
        """The columns with these names, or none unless all are there."""
        columns = [column for column in map(self.find, names) if column is not None]
        return columns if len(columns) == len(names) else []

    def number(self, cell: str) -> float:
        """A cell's value, NaN if it is blank. Raises ValueError for text."""
        return cells.number(cell, self.decimal)

    def with_header(self, header: list[str]) -> "Table":
        """The same table with more columns."""
        lines = islice(self.lines(), len(self.head))
        head = [(split(line, self.delimiter) + [""] * len(header))[: len(header)] for _, line in lines]
        numeric = [all(map(cells.is_value, column)) for column in zip(*head, strict=True)]
        return replace(self, header=header, width=len(header), head=head, numeric=numeric)

    def lines(self) -> Iterator[Line]:
        """Each line of data with its number."""
        return chain.from_iterable(self._batches())

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data with its line number, as `width` trimmed cells."""
        return ((number, self._cells(number, line)) for number, line in self.lines())

    def number_batches(self, columns: Sequence[int]) -> Iterator[Floats]:
        """The values (n_rows, n_columns) in these columns, many rows at a time, with NaN for blank cells."""
        return (self._numbers(batch, columns) for batch in self._batches() if batch)

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The same all at once."""
        return np.concatenate([np.empty((0, len(columns))), *self.number_batches(columns)])

    def head_numbers(self, column: int) -> Floats:
        """A column's values in the first rows, without the last, which may be torn. Empty if it has text."""
        try:
            return np.array([self.number(row[column]) for row in self.head[:-1]])
        except ValueError:
            return np.empty(0)

    def holds_dates(self, column: int) -> bool:
        """Whether a column is written as dates or times of day."""
        return any(":" in row[column] for row in self.head)

    def clock(self, column: int) -> Floats:
        """A time column (n_rows,): numbers as they are, dates and times of day as seconds."""
        if not self.holds_dates(column):
            return self.numbers([column])[:, 0]
        seconds = np.fromiter((self._parsed(cells.instant, n, row, column) for n, row in self.rows()), float)
        steps = np.diff(seconds)
        for midnight in np.flatnonzero((steps > -_DAY - 3600) & (steps < -_DAY + 3600)):
            seconds[midnight + 1 :] += _DAY
        return seconds

    def _is_numeric(self) -> bool:
        return not self.worded and (sum(self.numeric) > max(2, self.width * 0.6) or all(self.numeric))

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
            raise TooManyCellsError(
                f"{self.path}, line {number}: {filled(row)} cells, where the table has {self.width} columns. "
                "Correct that line, or if others are like it, give every column a name in the header. "
                "With decimal commas, separate the columns by semicolons."
            )
        return row[: self.width] + [""] * (self.width - len(row))

    def _numbers(self, batch: list[Line], columns: Sequence[int]) -> Floats:
        """With NumPy's quick reader if it can, or else a cell at a time."""
        lines, delimiter = [line for _, line in batch], self.delimiter
        text = "\n".join(lines)
        is_plain = '"' not in text and (self.decimal == "." or (delimiter != "," and "." not in text))
        if is_plain and _most_cells(lines, delimiter, self.width) <= self.width:
            if delimiter == ", ":
                text, delimiter = text.replace(", ", ";"), ";"
            if self.decimal == "," or delimiter != self.delimiter:
                lines = (text := text.replace(",", ".")).split("\n")
            load = partial(np.loadtxt, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
            with suppress(ValueError):
                return load(lines)
            with suppress(ValueError):
                return load(_with_nan(text, delimiter).split("\n"))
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


def read_table(path: Path, names: Collection[str] = (), of_samples: bool = False) -> Table:
    """Open a table. The header is the first row with one of `names`, or else the last above the numbers.

    One that is opened by `names` is taken for a list, such as a manifest, unless it is one `of_samples`.
    """
    lines = _first_lines(path)
    if not lines:
        raise InputError(f"{path} is empty. Check that it is the right file.")
    texts, keys = [line for _, line in lines], set(map(cells.key, names))
    delimiter = find_delimiter(texts, keys)
    width = _most_cells(texts, delimiter, MAX_COLUMNS)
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
    if delimiter == "," and not shape.header and _is_split_at_decimal_commas(head):
        raise InputError(
            f"{path} has commas both between its columns and before the decimals. "
            "Save it with decimal points, or with semicolons between the columns."
        )
    start = lines[shape.skip - 1][0] if shape.skip else 0
    return Table(**vars(shape), path=path, head=head, start=start, worded=bool(names) and not of_samples)


def _with_nan(text: str, delimiter: str | None) -> str:
    """The lines with `nan` in their blank cells, which NumPy's quick reader does not take."""
    if delimiter is None:
        return text
    for _ in range(2 if delimiter * 2 in text else 0):
        text = text.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
    return f"{text}\n".replace(f"{delimiter}\n", f"{delimiter}nan\n")[:-1]


def _is_split_at_decimal_commas(head: list[list[str]]) -> bool:
    """Whether whole numbers alternate with what can only be their fractions, such as `05`."""
    fractions = [
        c for c, column in enumerate(zip(*head, strict=True)) if any(map(_FRACTION.fullmatch, column))
    ]
    has_points = any(_DECIMAL_POINT.fullmatch(cell) for row in head for cell in row)
    return not has_points and any(
        column + 2 in fractions and column + 1 not in fractions for column in fractions
    )


def _most_cells(lines: Sequence[str], delimiter: str | None, width: int) -> int:
    """The most cells in any line. Blank ones at its end count only as far as `width`."""
    if delimiter is None:
        return max(len(line.split()) for line in lines)
    most = max(line.count(delimiter) for line in lines) + 1
    return most if most <= width else max(line.rstrip(delimiter + " ").count(delimiter) for line in lines) + 1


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
