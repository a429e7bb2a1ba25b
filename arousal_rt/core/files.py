"""Finding shipped files, and writing users' files without losing any."""

import csv
import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from _csv import Writer

_PACKAGE = Path(__file__).resolve().parent.parent
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def shipped(folder: str) -> Path:
    """The `models` or `devices` folder: inside an installed wheel, or beside the package in a checkout."""
    packaged = _PACKAGE / "shipped" / folder
    return packaged if packaged.is_dir() else _PACKAGE.parent / folder


def check_writable(path: Path) -> None:
    """Refuse a path at which no file can be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or write somewhere else.")
    if not (os.access(path.parent, os.W_OK) or (path.exists() and not path.is_file())):
        raise InputError(f"You may not write in the folder {path.parent}. Write somewhere else.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` on success, so a failure leaves an older file whole."""
    check_writable(path)
    if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
        yield path
        return
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def csv_text(text: str) -> str:
    """Users' text as a CSV cell that a spreadsheet will not run as a formula."""
    risky = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text


class _LineFeeds:
    """The csv module quotes only the characters of its line ending. So it ends lines in CR LF, and they are
    shortened here."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, line: str) -> int:
        return self._stream.write(line[:-2] + "\n")


def csv_writer(stream: TextIO, delimiter: str = ",") -> "Writer":
    """A writer whose lines end in a line feed, and whose cells keep carriage returns inside quotes."""
    return csv.writer(_LineFeeds(stream), delimiter=delimiter, lineterminator="\r\n")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table. Text stays text, a truth value becomes 1 or 0, and None or NaN an empty cell."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv_writer(stream)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    if isinstance(value, bool):
        return int(value)
    return csv_text(value) if isinstance(value, str) else value
