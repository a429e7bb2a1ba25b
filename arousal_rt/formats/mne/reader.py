"""BrainVision, EEGLAB and FIF, which MNE reads."""

import html
import logging
import re
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.stored import StoredColumns, warn_if_short
from arousal_rt.headsets.labels import printable

READERS = {".vhdr": "brainvision", ".set": "eeglab", ".fif": "fif", ".fif.gz": "fif"}
_COMPANIONS = {"brainvision": ".eeg and .vmrk files", "eeglab": ".fdt file", "fif": "other parts"}

log = logging.getLogger(__name__)


def read_with_mne(path: Path, kind: str) -> StoredColumns:
    """The signals of a file of one of the `READERS`' kinds."""
    import mne

    with _explained(path, kind) as notices:
        raw = getattr(mne.io, f"read_raw_{kind}")(path, verbose="warning")
    n_rows = _readable_rows(raw, path, kind)
    warn_if_short(path, n_rows, int(raw.n_times))
    cut_short = _ends_in_a_sample(raw, kind) or any("Invalid tag" in str(notice) for notice in notices)
    if cut_short and n_rows == raw.n_times:
        log.warning("%s is truncated. Reading the %d samples that it holds.", path.name, n_rows)
    types = raw.get_channel_types()
    # MNE gives volts. --unit should speak of the numbers that are stored, and only FIF stores volts.
    unit, factor = ("V", 1.0) if kind == "fif" else ("uV", 1e6)
    scale = np.where(np.array(types) == "stim", 1.0, factor)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        with _explained(path, kind):
            values = raw.get_data(list(columns), start, stop, verbose="error")
            return np.ascontiguousarray(values.T * scale[list(columns)], dtype=np.float64)

    notes = raw.annotations
    markers = [
        Marker(float(onset - raw.first_time), _unescaped(str(text)), float(duration))
        for onset, text, duration in zip(notes.onset, notes.description, notes.duration, strict=True)
        if np.isfinite(onset + duration)
    ]
    labels, rate = [printable(name) for name in raw.ch_names], float(raw.info["sfreq"])
    return StoredColumns(labels, n_rows, rate, read, [unit] * len(labels), types, markers=markers)


def _unescaped(label: str) -> str:
    """MNE writes what Latin-1 lacks as character references, and does not turn them back."""
    return re.sub(r"&#\d{3,7};", lambda match: html.unescape(match[0]), label)


@contextmanager
def _explained(path: Path, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Keep MNE's own words from the user: they can quote a header, and with it a participant's name."""
    try:
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            yield notices
    except FileNotFoundError:
        raise InputError(
            f"{path} needs its {_COMPANIONS[kind]}. Put them in the same folder, under their original names."
        ) from None
    except Exception as error:  # MNE raises all kinds for a damaged file
        raise InputError(
            f"{path} is damaged, or holds no continuous {kind} recording ({type(error).__name__}). "
            "Export it again, without cutting it into epochs."
        ) from None


def _readable_rows(raw: Any, path: Path, kind: str) -> int:
    def is_lost(row: int) -> bool:
        try:
            with _explained(path, kind):
                raw.get_data(start=row, stop=row + 1, verbose="error")
        except InputError:
            return True
        return False

    count = int(raw.n_times)
    return bisect_left(range(count), True, key=is_lost) if count and is_lost(count - 1) else count


def _ends_in_a_sample(raw: Any, kind: str) -> bool:
    """MNE takes a BrainVision recording's length from the size of its data file."""
    if kind != "brainvision" or raw.orig_format not in ("short", "int", "single"):
        return False
    size = int(Path(raw.filenames[0]).stat().st_size)
    return bool(size % (len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)))
