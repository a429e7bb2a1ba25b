"""Writing a recording as CSV, EDF or FIF."""

from pathlib import Path

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.files import csv_text, csv_writer, replacing
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Recording
from arousal_rt.formats.edf.writer import write_edf
from arousal_rt.formats.mne.raw import write_fif
from arousal_rt.formats.text.marker_files import write_markers_beside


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
        csv_writer(stream).writerow(["time", *map(csv_text, recording.info.channels)])
        for chunk in recording.chunks():
            values = np.column_stack([chunk.times, chunk.samples]).ravel().tolist()
            stream.write((row * len(chunk)) % tuple(values))
            advance(len(chunk))


_WRITERS = {".csv": _write_csv, ".edf": write_edf, ".fif": write_fif}
