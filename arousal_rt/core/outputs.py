"""The one rule for every file that a command writes.

A command replaces its own earlier output. It never replaces an input. It refuses to replace what cannot be
made again, such as a recording or a key, unless it is forced. Any other file is kept under another name.
"""

import filecmp
import itertools
import json
import logging
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arousal_rt.core.errors import InputError
from arousal_rt.core.files import check_writable

log = logging.getLogger(__name__)

EARLIER = "an earlier output of this command"
UNSURE = "perhaps an earlier output of this command"

_HEAD_BYTES = 1 << 16
_LARGEST_JSON = 256 << 20
_RECORDING_SUFFIXES = {
    *(".xdf", ".edf", ".bdf", ".gdf", ".fif", ".gz", ".set", ".fdt", ".mat", ".cnt", ".raw"),
    *(".vhdr", ".vmrk", ".eeg", ".easy", ".info", ".nedf"),
}
_RECORDING_SIGNATURES = (b"XDF:", b"0       ", b"\xffBIOSEMI")
_ANONYMOUS_EDF = re.compile(rb"0 {7}X X X X {73}Startdate (X|01-JAN-1985) X X X ")
_NUMBER = re.compile(r"\d[.,;\t]-?\d")


@dataclass(frozen=True, slots=True)
class Output:
    """A file that a command is about to write or delete."""

    path: Path | None
    """None if the user did not ask for it."""
    judge: Callable[[Path], str | None]
    """What an existing file is: EARLIER, UNSURE, words for something that must stay, or None if unknown."""


def table(path: Path | None, *first_columns: str) -> Output:
    """A CSV or TSV file, known by the names that its header begins with."""

    def judge(old: Path) -> str | None:
        return EARLIER if _header(old)[: len(first_columns)] == [*first_columns] else None

    return Output(path, judge)


def page(path: Path | None) -> Output:
    """An HTML report, known by its footer."""

    def judge(old: Path) -> str | None:
        with old.open("rb") as file:
            file.seek(max(old.stat().st_size - 1000, 0))
            return EARLIER if b"<footer>Made by arousal-rt " in file.read() else None

    return Output(path, judge)


def document(path: Path | None, same: Callable[[dict[str, Any]], bool]) -> Output:
    """A JSON file. `same` tells from an existing one's content whether it is of this very kind."""
    return Output(path, lambda old: EARLIER if (content := _json(old)) and same(content) else None)


def recording(path: Path | None) -> list[Output]:
    """EEG as CSV, EDF or FIF, with the markers beside a CSV. An earlier one may be the only copy."""

    def judge(old: Path) -> str | None:
        as_written = old.suffix == ".fif" or _ANONYMOUS_EDF.match(_head(old)) or _header(old)[:1] == ["time"]
        return UNSURE if as_written else None

    markers = [path.with_suffix(".markers.csv")] if path and path.suffix.lower() == ".csv" else []
    return [Output(each, judge) for each in (path, *markers)]


@contextmanager
def protected(outputs: Iterable[Output], inputs: Iterable[Path], force: bool = False) -> Iterator[None]:
    """Check the outputs before the work inside, and keep any file in doubt that the work replaces."""
    wanted = [(output.path, output.judge) for output in outputs if output.path]
    read = [path for path in inputs if path.is_file()]
    doubtful, seen = [], set()
    for path, judge in wanted:
        check_writable(path)
        if path.resolve() in seen:
            raise InputError(f"Two outputs would both be {path}. Give each a name of its own.")
        seen.add(path.resolve())
        if path.is_file() and _needs_keeping(path, judge, read, force):
            doubtful.append(path)
    with ExitStack() as stack:
        for path in doubtful:
            stack.enter_context(_kept_aside(path))
        yield


def _needs_keeping(path: Path, judge: Callable[[Path], str | None], read: list[Path], force: bool) -> bool:
    if any(path.samefile(each) for each in read):
        raise InputError(f"{path} is also an input, so writing there would destroy it. Choose another name.")
    if force or not path.stat().st_size:
        return False
    verdict = judge(path) or _irreplaceable(path) or UNSURE
    if verdict not in (EARLIER, UNSURE):
        raise InputError(
            f"{path} is {verdict}, and writing there would destroy it. Choose another name, or add --force."
        )
    return verdict == UNSURE


def _irreplaceable(path: Path) -> str | None:
    """Words for a file that users cannot make again, or only with much work."""
    head, suffix, header = _head(path), path.suffix.lower(), {name.lower() for name in _header(path)}
    if suffix in _RECORDING_SUFFIXES or head.startswith(_RECORDING_SIGNATURES):
        return "a recording, or part of one"
    if content := _json(path):
        if {"participants", "unblindings"} <= content.keys():
            return "the key of a blinded study"
        if (kind := content.get("format")) in ("arousal-rt model", "arousal-rt baseline"):
            return f"an {kind} that this command did not make"
        return None
    if suffix == ".toml":
        return "a protocol, a profile or a settings file"
    if header & {"path", "file"}:
        return "a manifest"
    if path.name.lower().endswith((".markers.csv", "_intervalmarker.csv")):
        return "the markers of a recording"
    if _is_table_of_numbers(path):
        return "a table of numbers, perhaps a recording, that this command did not make"
    return None


def holds_recording(path: Path) -> bool:
    """Whether a file in a folder looks like a recording, or part of one, and not like a result or a note."""
    if path.suffix.lower() in _RECORDING_SUFFIXES:
        return True
    results = {"arousal", "participant", "path", "label"}
    return _is_table_of_numbers(path) and results.isdisjoint(_header(path))


def _is_table_of_numbers(path: Path) -> bool:
    lines = _head(path).decode(errors="ignore").replace("\0", "").splitlines()
    numeric = sum(len(_NUMBER.findall(line)) > 1 for line in lines)
    return path.suffix.lower() not in (".html", ".json", ".md") and numeric > max(len(lines) / 2, 10)


@contextmanager
def _kept_aside(path: Path) -> Iterator[None]:
    """Outputs replace a file and never write into it, so a second link to it keeps it whole."""
    stem, dot, suffixes = path.name.partition(".")
    names = (path.with_name(f"{stem}.{number}{dot}{suffixes}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    try:
        aside.hardlink_to(path.resolve())
    except OSError:  # some drives have no links
        shutil.copy2(path, aside)
    try:
        yield
    finally:
        if path.is_file() and (path.samefile(aside) or filecmp.cmp(path, aside, shallow=False)):
            aside.unlink()
        else:
            log.warning("The file that was at %s is now %s. With --force it is not kept.", path, aside.name)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _header(path: Path) -> list[str]:
    line = _head(path).decode("utf-8-sig", errors="replace").partition("\n")[0]
    return [name.strip('"\r ') for name in re.split(r"[,;\t]", line)]


def _json(path: Path) -> dict[str, Any] | None:
    if b"{" not in _head(path)[:64] or path.stat().st_size > _LARGEST_JSON:
        return None
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None
