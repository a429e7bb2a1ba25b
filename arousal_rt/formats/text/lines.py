"""Lines of a text file, in whichever encoding and with whichever line ends it was saved."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress

MAX_LINE = 1 << 20
"""Characters."""

_BLOCK = 1 << 18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"MATLAB": "a MATLAB file. Save the data as CSV, EDF or an EEGLAB .set",
    b"\x89HDF": "an HDF5 file. Export the EEG as CSV or EDF",
    b"\x93NUMPY": "a NumPy array. Save it as CSV with numpy.savetxt, with a row for each sample",
    b"PAR1": "a Parquet file. Save the table as CSV",
    b"GDF ": "a GDF file. End its name with .gdf",
    b"Brain Vision Data Exchange Header": "a BrainVision header. End its name with .vhdr",
    b"version https://git-lfs": "only a Git LFS pointer. Fetch the data with: git lfs pull",
}
_MAX_CELL_LINES = 200
_LINE_END = re.compile(r"(\r\n|\r|\n)")
_DELIMITER = re.compile(r"[,;\t|]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*+$')
_UNDECODED = re.compile("[\udc80-\udcff]+")

log = logging.getLogger(__name__)


def line_batches(path: Path) -> Iterator[list[str]]:
    """Lines without their ends, many at a time. What follows the last newline comes last, alone.

    A quoted cell keeps its line breaks. Blank lines follow its row in their place, so that the count holds.
    """
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    with stream, progress(f"Reading {path.name}", path.stat().st_size) as advance:
        block = stream.read(_BLOCK)
        encoding = _encoding(block, path)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        characters = codecs.getincrementaldecoder(encoding)(errors)
        decoder, rest = io.IncrementalNewlineDecoder(characters, translate=False), ""
        while block:
            text = _mended(decoder.decode(block), path)
            *lines, rest = _split(rest + text, final=False)
            if len(lines[0] if lines else rest) > MAX_LINE:
                raise InputError(
                    f"{path} has a line past the limit of {MAX_LINE} characters. "
                    "Save it with one row for each sample and one column for each channel."
                )
            yield lines
            advance(len(block))
            block = stream.read(_BLOCK)
        *lines, rest = _split(rest + _mended(decoder.decode(b"", final=True), path), final=True)
        yield lines
        yield [rest]


def companion(path: Path, suffix: str) -> Path:
    """The file beside `path` with another suffix, which may be in capitals."""
    usual, capitals = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    return capitals if capitals.is_file() and not usual.is_file() else usual


def _split(text: str, final: bool) -> list[str]:
    """Lines, the last being unfinished. Until the `final` text, it begins at any quote still open."""
    if '"' not in text:
        return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")
    pieces, at = _LINE_END.split(text), 0  # lines at even places, and their ends between them
    lines: list[str] = []
    while at < len(pieces):
        last = _closing_line(pieces, at) if _opens_quote(pieces[at]) else at
        if last in (None, len(pieces) - 1) and not final:
            return [*lines, "".join(pieces[at:])]
        last = at if last is None else last
        lines += ["".join(pieces[at : last + 1]), *[""] * ((last - at) // 2)]
        at = last + 2
    return lines


def _opens_quote(line: str) -> bool:
    return line.count('"') % 2 == 1 and _OPEN_QUOTE.search(line) is not None


def _closing_line(pieces: list[str], first: int) -> int | None:
    """Where the quoted cell that opens in line `first` ends: `first` for a stray quote, None if not yet."""
    row, cells = pieces[first], len(_DELIMITER.findall(pieces[first]))
    for at in range(first + 2, len(pieces), 2):
        is_data = cells > 2 and pieces[at][:1].isdigit() and len(_DELIMITER.findall(pieces[at])) >= cells
        if is_data or at - first > 2 * _MAX_CELL_LINES:
            return first
        row += pieces[at]
        if row.count('"') % 2 == 0:
            return at
    return None


def _mended(text: str, path: Path) -> str:
    """What is not UTF-8 is read as Western Windows text, which has the µ where Latin-1 and Mac Roman do."""
    if not text.isascii():
        if set(_UNDECODED.findall(text)) - {"\udcb5"}:
            _warn_of_encoding(path)
        text = _UNDECODED.sub(
            lambda m: m[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
        )
    return text.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")


@lru_cache(maxsize=1)  # a table is read several times over
def _warn_of_encoding(path: Path) -> None:
    log.warning("%s is not UTF-8. If its labels or markers come out garbled, save it as UTF-8.", path.name)


def _encoding(head: bytes, path: Path) -> str:
    for start, what in _OTHER_FILES.items():
        if head.startswith(start):
            raise InputError(f"{path} is {what}.")
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if 0 not in low and high.count(0) > len(high) / 2:
            return encoding
    if head[:1024].rstrip(b"\0").count(0) > 2 or head.startswith(b"\0"):
        raise InputError(
            f"{path} is neither text nor in a known format. If it is a recording, give it back the name "
            "that its software gave it, or export it from there as EDF or CSV."
        )
    return "utf-8"
