"""The formats that MNE reads for us: BrainVision, EEGLAB, FIF, GDF, EGI, Neuroscan and the rest."""

import html
import logging
import re
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.stored import StoredColumns, warn_if_short
from arousal_rt.formats.mne import matlab
from arousal_rt.headsets.labels import printable

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class MneFormat:
    """A format, and how MNE reads it."""

    title: str
    reader: str
    """What follows `read_raw_` in the name of MNE's function."""
    suffixes: tuple[str, ...] = ()
    parts: str = "other parts"
    """The files that go with it, for a message."""
    start: bytes = b""
    """A pattern for its first bytes, where other formats share its suffix."""
    options: dict[str, Any] = field(default_factory=dict)


BRAINVISION = MneFormat("BrainVision", "brainvision", (".vhdr", ".ahdr"), ".eeg and .vmrk files")
EEGLAB = MneFormat("EEGLAB", "eeglab", (".set",), ".fdt file")
FIF = MneFormat("FIF", "fif", (".fif", ".fif.gz"))
_FIELDTRIP = MneFormat("FieldTrip", "fieldtrip", (".mat",), start=b"MATLAB", options={"info": None})
_NICOLET = MneFormat("Nicolet", "nicolet", parts=".head file", options={"ch_type": "eeg"})
_FORMATS = (
    BRAINVISION,
    EEGLAB,
    FIF,
    _FIELDTRIP,
    MneFormat("GDF", "gdf", (".gdf",)),
    MneFormat("EGI", "egi", (".raw", ".egi"), start=rb"\x00\x00\x00[\x02-\x07]"),
    MneFormat("EGI MFF", "egi", (".mff",)),
    MneFormat("ANT Neuro", "ant", (".cnt",), start=b"RIFF|RF64"),
    MneFormat("Neuroscan", "cnt", (".cnt",)),
    MneFormat("Nihon Kohden", "nihon", (".eeg",), ".21E, .PNT and .LOG files", b"EEG-|QI-|DAE-"),
    MneFormat("Persyst", "persyst", (".lay",), ".dat file"),
    MneFormat("BCI2000", "bci2k", (".dat",), start=b"BCI2000V|HeaderLen"),
    MneFormat("Curry", "curry", (".cdt", ".dap", ".rs3", ".cdt.dpa", ".cdt.dpo", ".cef")),
    MneFormat("eXimia", "eximia", (".nxe",)),
    MneFormat("Blackrock", "nsx", (".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6")),
    MneFormat("MEF", "mef", (".mefd",)),
    MneFormat("CTF", "ctf", (".ds",)),
    MneFormat("KIT", "kit", (".sqd", ".con")),
)


def find_format(path: Path, start: bytes) -> MneFormat | None:
    """The format of a file or folder that has these first bytes."""
    name = path.name.lower()
    if name.endswith(".data") and path.with_suffix(".head").is_file():  # any other may be a table
        return _NICOLET
    return next(
        (kind for kind in _FORMATS if name.endswith(kind.suffixes) and re.match(kind.start, start)), None
    )


def read_with_mne(path: Path, kind: MneFormat) -> StoredColumns:
    """The columns of a file in one of MNE's formats."""
    import mne

    if kind in (EEGLAB, _FIELDTRIP) and not (matlab.is_version_7_3(path) or matlab.is_sound(path)):
        raise InputError(f"{path} is damaged, or is no MATLAB file. Copy or export it again.")
    if not (read_raw := getattr(mne.io, f"read_raw_{kind.reader}", None)):
        raise InputError(
            f"{path} is in {kind.title} format, which takes a newer MNE. Run: pip install -U mne"
        )
    with _explained(path, kind) as notices:
        raw = read_raw(path, verbose="warning", **kind.options)
    said = " ".join(str(notice.message) for notice in notices)
    n_rows = _readable_rows(raw, path, kind)
    warn_if_short(path, n_rows, int(raw.n_times))
    if n_rows == raw.n_times and (_ends_in_a_sample(raw, kind) or "Invalid tag" in said):
        log.warning("%s is truncated. Reading the %d samples that it holds.", path.name, n_rows)
    if outside := re.search(r"Omitted (\d+) annotation", said):
        log.warning("%s has %s markers outside its samples, which are left out.", path.name, outside[1])
    if kind is BRAINVISION and (missing := _missing_marker_file(path)) and not len(raw.annotations):
        log.warning(
            "%s has no markers, as its marker file %s is missing. Put it in the same folder.",
            path.name,
            missing,
        )
    return raw_columns(raw, n_rows, path, kind)


def raw_columns(raw: Any, n_rows: int, path: Path | None = None, kind: MneFormat = FIF) -> StoredColumns:
    """The first `n_rows` of an MNE `Raw`, which came from the file at `path` or is in memory."""
    types = raw.get_channel_types()
    # MNE gives volts. --unit should speak of the numbers that are stored, and only FIF stores volts.
    unit, factor = ("V", 1.0) if kind is FIF else ("uV", 1e6)
    scale = np.where(np.array(types) == "stim", 1.0, factor)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        with _explained(path or Path("The Raw"), kind):
            values = raw.get_data(list(columns), start, stop, verbose="error")
            return np.ascontiguousarray(values.T * scale[list(columns)], dtype=np.float64)

    notes = raw.annotations
    markers = [
        Marker(float(onset - raw.first_time), _unescaped(str(text)), float(duration))
        for onset, text, duration in zip(notes.onset, notes.description, notes.duration, strict=True)
        if np.isfinite(onset + duration)
    ]
    labels, rate = [printable(name) for name in raw.ch_names], float(raw.info["sfreq"])
    if kind.reader == "egi" and markers:  # its event channels say again what the annotations do
        types = ["misc" if each == "stim" else each for each in types]
    return StoredColumns(labels, n_rows, rate, read, [unit] * len(labels), types, markers=markers)


def _unescaped(label: str) -> str:
    """MNE writes what Latin-1 lacks as character references, and does not turn them back."""
    return re.sub(r"&#\d{3,7};", lambda match: html.unescape(match[0]), label)


@contextmanager
def _explained(path: Path, kind: MneFormat) -> Iterator[list[warnings.WarningMessage]]:
    """Keep MNE's own words from the user: they can quote a header, and with it a participant's name."""
    try:
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            yield notices
    except Exception as error:  # MNE raises all kinds for a damaged file
        raise InputError(f"{path} {_cause_and_remedy(path, kind, error)}") from None


def _cause_and_remedy(path: Path, kind: MneFormat, error: Exception) -> str:
    said = str(error)
    library = error.name if isinstance(error, ModuleNotFoundError) else None
    if match := re.search(r"pip install (\w+)|the module (\w+) is needed", said):
        library = match[1] or match[2]
    if isinstance(error, FileNotFoundError):
        return f"needs its {kind.parts}. Keep all the parts in one folder, under their original names."
    if kind is EEGLAB and isinstance(error, NotImplementedError) and matlab.is_version_7_3(path):
        return (
            "is saved as MATLAB version 7.3, which takes another library. Run: pip install pymatreader. "
            "Or save it again from EEGLAB as version 6 or 7."
        )
    if kind is _FIELDTRIP:
        needs = f", which takes another library (pip install {library})" if library else " of continuous data"
        return (
            f"is a MATLAB file, and those are read only if they hold a FieldTrip structure{needs}. "
            "Save the data as CSV, EDF or an EEGLAB .set."
        )
    if library:
        return f"is in {kind.title} format, which takes another library. Run: pip install {library}"
    if path.suffix != path.suffix.lower() and "extension" in said:
        return (
            f"has its suffix in capitals, which MNE does not take. End its name with {path.suffix.lower()}."
        )
    if kind is BRAINVISION and _has_damaged_markers(path):
        return "has a damaged .vmrk file. Correct that, or move it away to read the EEG without markers."
    if re.search("number of trials|epochs|segmented|No raw data", said, re.IGNORECASE):
        return "holds epochs or averages, and no continuous recording. Export the data from before that step."
    return f"is damaged, or is no {kind.title} recording ({type(error).__name__}). Copy or export it again."


def _readable_rows(raw: Any, path: Path, kind: MneFormat) -> int:
    def is_lost(row: int) -> bool:
        try:
            with _explained(path, kind):
                raw.get_data(start=row, stop=row + 1, verbose="error")
        except InputError:
            return True
        return False

    count = int(raw.n_times)
    return bisect_left(range(count), True, key=is_lost) if count and is_lost(count - 1) else count


def _ends_in_a_sample(raw: Any, kind: MneFormat) -> bool:
    """MNE takes a BrainVision recording's length from the size of its data file."""
    if kind is not BRAINVISION or raw.orig_format not in ("short", "int", "single"):
        return False
    size = int(Path(raw.filenames[0]).stat().st_size)
    return bool(size % (len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)))


def _missing_marker_file(header: Path) -> str | None:
    named = re.search(r"(?im)^MarkerFile *= *(\S.*?)\s*$", header.read_text(errors="replace"))
    if not named or (header.parent / named[1]).is_file() or header.with_suffix(".vmrk").is_file():
        return None
    # The name in the header may be a participant's, from before the files were renamed.
    return header.with_suffix(".vmrk").name


def _has_damaged_markers(header: Path) -> bool:
    import mne

    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            mne.read_annotations(header.with_suffix(".vmrk"), sfreq=1.0)
    except Exception:  # MNE raises all kinds for a damaged file
        return header.with_suffix(".vmrk").is_file()
    return False
