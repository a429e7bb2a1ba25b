"""A recording as an MNE `Raw` in memory, or as a FIF file."""

import logging
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Recording, StreamInfo
from arousal_rt.formats.filling import Survey, filled_rows, survey

_MAX_FIF_BYTES = 2_000_000_000  # the format's pointers have 31 bits
_PIECE_VALUES = 1 << 22

log = logging.getLogger(__name__)


def to_raw(recording: Recording) -> Any:
    """An `mne.io.RawArray` in volts, with markers as annotations, and gaps filled under `BAD_ACQ_SKIP`."""
    found = survey(recording, Path("Raw.fif"))
    return _annotated(_raw_array(filled_rows(recording), found.n_rows, recording.info), found)


def write_fif(recording: Recording, scratch: Path, path: Path) -> None:
    """Write to `scratch` the file that is to become `path`.

    MNE cannot append to a file, but it can join files without loading them. So a long one goes in pieces.
    """
    import mne

    found, info = survey(recording, path), recording.info
    if found.n_rows * len(info.channels) * 8 > _MAX_FIF_BYTES:
        raise InputError(f"{path} would be past the limit of 2 GB for a FIF file. Write .edf instead.")
    with mne.use_log_level("error"), tempfile.TemporaryDirectory(prefix=".", dir=scratch.parent) as folder:
        pieces, held, count = list[Any](), list[Floats](), 0
        for rows in filled_rows(recording):
            if count * len(info.channels) >= _PIECE_VALUES:
                piece = Path(folder, f"{len(pieces)}_raw.fif")
                _raw_array(held, count, info).save(piece, fmt="double")
                pieces.append(mne.io.read_raw_fif(piece))
                held, count = [], 0
            held.append(rows)
            count += len(rows)
        raw = _raw_array(held, count, info)
        if pieces:
            raw.save(piece := Path(folder, "last_raw.fif"), fmt="double")
            raw = mne.concatenate_raws([*pieces, mne.io.read_raw_fif(piece)])
        _annotated(raw, found).save(scratch, fmt="double", overwrite=True)


def _raw_array(pieces: Iterable[Floats], n_rows: int, info: StreamInfo) -> Any:
    import mne

    volts, start = np.empty((len(info.channels), n_rows)), 0
    for rows in pieces:
        volts[:, start : start + len(rows)] = rows.T * 1e-6
        start += len(rows)
    return mne.io.RawArray(volts, mne.create_info(list(info.channels), info.rate, "eeg"), verbose="error")


def _annotated(raw: Any, found: Survey) -> Any:
    import mne

    markers = [marker for marker in found.markers if 0 <= marker.time <= found.n_rows / raw.info["sfreq"]]
    if outside := len(found.markers) - len(markers):
        log.warning("FIF and MNE cannot hold the %d markers before or after the samples; .csv can.", outside)
    notes = mne.Annotations(
        [m.time for m in markers], [m.duration for m in markers], [m.label for m in markers]
    )
    return raw.set_annotations(notes, emit_warning=False, verbose="error")
