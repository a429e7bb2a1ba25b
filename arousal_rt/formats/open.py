"""Telling a file's format, and opening it. A reader is imported only for a file that needs it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Recording
from arousal_rt.formats.columns.assemble import assemble
from arousal_rt.formats.columns.overrides import overridden
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.edf.reader import read_edf
from arousal_rt.formats.text.lines import companion
from arousal_rt.formats.text.marker_files import marker_files, markers_beside

_PARTS = {
    ".easy": (".info",),
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".dap": (".dat", ".rs3"),
    ".data": (".head",),
}
"""For a main file's suffix, those of the files that belong to it."""
_MAY_STAND_ALONE = (".dat", ".rs3")
_OWN_XDF_START = re.compile(rb"XDF:.*<arousal_rt>", re.DOTALL)
_EDF_START = re.compile(rb"(?:0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d", re.DOTALL)


def open_recording(path: Path, settings: InputSettings | None = None) -> Recording:
    """Open an EEG file of any supported format. `settings` override what it says about itself."""
    settings = settings or InputSettings()
    path = _main_file(path)
    if _OWN_XDF_START.match(_start(path)):
        from arousal_rt.formats.xdf.own import OwnXdf

        own = OwnXdf(path)
        origins = [own.origin, own.header.started.timestamp() + own.origin - own.header.clock]
        return _with_auxiliary(overridden(own.recording(), settings), settings, None, origins)
    stored = _read(path, settings)
    recording = assemble(stored, path.name, settings, markers_beside(path, stored.origin))
    return _with_auxiliary(recording, settings, stored.stamps)


def from_raw(raw: Any, settings: InputSettings | None = None) -> Recording:
    """The recording in an MNE `Raw`, which is neither copied nor changed."""
    from arousal_rt.formats.mne.reader import raw_columns

    settings = settings or InputSettings()
    return _with_auxiliary(assemble(raw_columns(raw, int(raw.n_times)), "The Raw", settings), settings, None)


def recording_files(path: Path) -> list[Path]:
    """The files that exist of the recording which `path` is a part of, its marker files included."""
    suffix = path.suffix.lower()
    kin = [each for main, parts in _PARTS.items() if suffix in (main, *parts) for each in (main, *parts)]
    found = [path, *(companion(path, each) for each in kin), *marker_files(path)]
    return [each for each in dict.fromkeys(found) if each.is_file()]


def _with_auxiliary(
    recording: Recording, settings: InputSettings, stamps: Floats | None, origins: Sequence[float] = ()
) -> Recording:
    if not settings.extras:
        return recording
    from arousal_rt.formats.auxiliary import with_auxiliary

    return with_auxiliary(recording, settings.extras, stamps, origins)


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(256)
    except OSError as error:
        if path.is_dir():
            return b""
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _main_file(path: Path) -> Path:
    """The file to open for a recording that is spread over several, whichever of them `path` is."""
    suffix = path.suffix.lower()
    if not path.is_file() and not (path.is_dir() and _mne_format(path)):
        what = "is a folder, not a recording" if path.is_dir() else "is not a file that exists"
        raise InputError(f"{path} {what}. Check the path.")
    mains = [companion(path, main) for main, parts in _PARTS.items() if suffix in parts]
    if main := next(filter(Path.is_file, mains), None):
        return main
    if mains and suffix not in _MAY_STAND_ALONE and not _mne_format(path):
        raise InputError(
            f"{path} is only one part of a recording, and its {mains[0].suffix} file is missing. "
            f"Put {mains[0].name} in the same folder."
        )
    return path


def _mne_format(path: Path) -> Any:
    from arousal_rt.formats.mne.reader import find_format

    return find_format(path, _start(path))


def _read(path: Path, settings: InputSettings) -> StoredColumns:
    name, start = path.name.lower(), _start(path)
    if start.startswith(b"XDF:") or name.endswith(".xdf"):
        from arousal_rt.formats.xdf.foreign import read_xdf

        return read_xdf(path, settings.stream)
    if _EDF_START.match(start) or name.endswith((".edf", ".bdf")):
        return read_edf(path)
    if name.endswith(".nedf"):
        from arousal_rt.formats.nedf import read_nedf

        return read_nedf(path)
    if kind := _mne_format(path):
        from arousal_rt.formats.mne.reader import read_with_mne

        return read_with_mne(path, kind)
    from arousal_rt.formats.text.vendors import read_text

    return read_text(path, settings)
