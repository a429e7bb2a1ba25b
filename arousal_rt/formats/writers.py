"""Writing a recording as CSV, EDF or FIF."""

import csv
import logging
from pathlib import Path

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.files import csv_text, replacing
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Recording
from arousal_rt.formats.edf.writer import write_edf
from arousal_rt.formats.filling import filled_rows, survey
from arousal_rt.formats.text.marker_files import write_markers_beside

_MAX_FIF_BYTES = 2_000_000_000  # the format's pointers have 31 bits

log = logging.getLogger(__name__)


def check_output(path: Path) -> None:
    """Refuse, before any work is done, a name that says no format to write."""
    is_pipe = path.exists() and not path.is_file()
    if path.suffix.lower() not in (".csv", ".edf") and path.suffix != ".fif" and not is_pipe:
        raise InputError(f"Cannot tell what format to write {path} in. End its name with .csv, .edf or .fif.")


def write_recording(recording: Recording, path: Path) -> None:
    """Write the samples in µV with their markers and gaps, in the format that the name says."""
    check_output(path)
    if not recording.n_samples:
        raise InputError(f"{recording.info.name} holds no samples to write. Check that it is the right file.")
    with replacing(path) as scratch:
        _WRITERS.get(path.suffix.lower(), _write_csv)(recording, scratch, path)
    if path.suffix.lower() == ".csv":
        write_markers_beside(path, recording.markers)


def _write_csv(recording: Recording, scratch: Path, path: Path) -> None:
    # The table reader knows this file by its numbers of decimals, and so needs no --unit for it.
    row = "%.6f" + ",%.4f" * len(recording.info.channels) + "\n"
    with (
        scratch.open("w", encoding="utf-8", newline="") as stream,
        progress(f"Writing {path.name}", recording.n_samples) as advance,
    ):
        csv.writer(stream, lineterminator="\n").writerow(["time", *map(csv_text, recording.info.channels)])
        for chunk in recording.chunks():
            values = np.column_stack([chunk.times, chunk.samples]).ravel().tolist()
            stream.write((row * len(chunk)) % tuple(values))
            advance(len(chunk))


def _write_fif(recording: Recording, scratch: Path, path: Path) -> None:
    import mne

    found, info = survey(recording, path), recording.info
    if found.n_rows * len(info.channels) * 8 > _MAX_FIF_BYTES:
        raise InputError(f"{path} would be past the limit of 2 GB for a FIF file. Write .edf instead.")
    volts, start = np.empty((len(info.channels), found.n_rows)), 0
    for rows in filled_rows(recording):
        volts[:, start : start + len(rows)] = rows.T * 1e-6
        start += len(rows)
    markers = [marker for marker in found.markers if 0 <= marker.time <= found.n_rows / info.rate]
    if outside := len(found.markers) - len(markers):
        log.warning("FIF cannot hold the %d markers before or after the samples; .csv can.", outside)
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(volts, mne.create_info(list(info.channels), info.rate, "eeg"))
        onsets, durations = [m.time for m in markers], [m.duration for m in markers]
        raw.set_annotations(mne.Annotations(onsets, durations, [m.label for m in markers]))
        raw.save(scratch, fmt="double", overwrite=True)


_WRITERS = {".csv": _write_csv, ".edf": write_edf, ".fif": _write_fif}
