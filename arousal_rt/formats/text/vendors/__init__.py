"""The text files that headsets' own software writes, and telling them from a plain table."""

from pathlib import Path

from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.text.eeg_table import read_plain_table
from arousal_rt.formats.text.table import Table, TooManyCellsError, read_table
from arousal_rt.formats.text.vendors.brainflow import read_brainflow
from arousal_rt.formats.text.vendors.emotiv import read_emotiv
from arousal_rt.formats.text.vendors.enobio import read_easy
from arousal_rt.formats.text.vendors.muse import read_muse
from arousal_rt.formats.text.vendors.openbci import read_openbci
from arousal_rt.formats.text.vendors.openvibe import read_openvibe
from arousal_rt.formats.text.widening import widened

_READERS = (read_emotiv, read_openbci, read_muse, read_openvibe, read_brainflow)


def read_text(path: Path, settings: InputSettings) -> StoredColumns:
    """The columns of a text file, by its vendor's reader or else as a plain table."""
    if path.suffix.lower() == ".easy":
        return read_easy(path, settings)
    table = read_table(path)
    try:
        return _columns(table, settings)
    except TooManyCellsError:
        if not (wider := widened(table)):
            raise
        return _columns(wider, settings)


def _columns(table: Table, settings: InputSettings) -> StoredColumns:
    found = (read(table, settings) for read in _READERS)
    return next(filter(None, found), None) or read_plain_table(table, settings)
