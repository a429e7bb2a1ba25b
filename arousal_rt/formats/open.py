"""Telling a file's format, and opening it."""

import re
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Recording
from arousal_rt.formats.columns.assemble import assemble
from arousal_rt.formats.columns.overrides import overridden
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.edf.reader import read_edf
from arousal_rt.formats.mne import reader as through_mne
from arousal_rt.formats.text.eeg_table import read_plain_table
from arousal_rt.formats.text.lines import companion
from arousal_rt.formats.text.table import read_table
from arousal_rt.formats.text.vendors.brainflow import read_brainflow
from arousal_rt.formats.text.vendors.emotiv import read_emotiv
from arousal_rt.formats.text.vendors.enobio import read_easy, read_nedf
from arousal_rt.formats.text.vendors.muse import read_muse
from arousal_rt.formats.text.vendors.openbci import read_openbci
from arousal_rt.formats.xdf import own as own_xdf
from arousal_rt.formats.xdf.container import MAGIC
from arousal_rt.formats.xdf.foreign import read_xdf

_MAIN_FILE = {".info": ".easy", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_EDF_START = re.compile(rb"(?:0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d", re.DOTALL)


def open_recording(path: Path, settings: InputSettings | None = None) -> Recording:
    """Open an EEG file of any supported format. `settings` override what it says about itself."""
    settings = settings or InputSettings()
    path = _main_file(path)
    stamps, origins = None, list[float]()
    if own_xdf.is_own(path):
        own = own_xdf.OwnXdf(path)
        recording = overridden(own.recording(), settings)
        origins = [own.origin, own.header.started.timestamp() + own.origin - own.header.clock]
    else:
        stored = _read(path, settings)
        recording, stamps = assemble(stored, path, settings), stored.stamps
    if not settings.extras:
        return recording
    from arousal_rt.formats.auxiliary import with_auxiliary

    return with_auxiliary(recording, settings.extras, stamps, origins)


def _main_file(path: Path) -> Path:
    """The file to open for a recording that is spread over several, whichever of them `path` is."""
    if not path.is_file():
        what = "is a folder, not a recording" if path.is_dir() else "is not a file that exists"
        raise InputError(f"{path} {what}. Check the path.")
    if not (suffix := _MAIN_FILE.get(path.suffix.lower())):
        return path
    main = companion(path, suffix)
    if not main.is_file():
        raise InputError(
            f"{path} is only one part of a recording, and its {suffix} file is missing. "
            f"Put {main.name} in the same folder."
        )
    return main


def _read(path: Path, settings: InputSettings) -> StoredColumns:
    name = path.name.lower()
    with path.open("rb") as stream:
        start = stream.read(256)
    if start.startswith(MAGIC) or name.endswith(".xdf"):
        return read_xdf(path, settings.stream)
    if _EDF_START.match(start) or name.endswith((".edf", ".bdf")):
        return read_edf(path)
    if name.endswith(".nedf"):
        return read_nedf(path)
    if name.endswith(".easy"):
        return read_easy(path, settings)
    for suffix, kind in through_mne.READERS.items():
        if name.endswith(suffix):
            return through_mne.read_with_mne(path, kind)
    table = read_table(path)
    vendors = (read(table, settings) for read in (read_emotiv, read_openbci, read_muse, read_brainflow))
    return next(filter(None, vendors), None) or read_plain_table(table, settings)
