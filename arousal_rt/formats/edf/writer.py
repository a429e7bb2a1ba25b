"""Writing EDF+ a stretch at a time, with no patient or date in the header."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Marker, Recording
from arousal_rt.formats.columns.stored import SKIPPED
from arousal_rt.formats.edf.reader import SIGNAL_FIELDS
from arousal_rt.formats.filling import filled_rows, in_multiples, survey

_BOTTOM, _TOP = -32768, 32767
_LARGEST = 9_999_998  # µV that fit a field of eight characters
_COARSE_STEP = 1.0  # µV
_MAX_SHORT_RECORDS = 100_000

log = logging.getLogger(__name__)


def write_edf(recording: Recording, scratch: Path, path: Path) -> None:
    """Write to `scratch` the file that is to become `path`."""
    found, rate = survey(recording, path), recording.info.rate
    low, high = np.floor(found.low), np.floor(found.high) + 1
    if max(-low.min(), high.max()) > _LARGEST:
        raise InputError(f"The values pass {_LARGEST} uV, too large for EDF. Check --unit, or write .csv.")
    step = (high - low) / (_TOP - _BOTTOM)
    if step.max() > _COARSE_STEP:
        log.warning("EDF's 16 bits round this signal to %.1f uV. A .fif or .csv keeps it exact.", step.max())
    if found.unknown:
        log.warning("EDF cannot hold NaN: %d such values become their channel's lowest.", found.unknown)
    count, seconds = _record_length(found.n_rows, rate)
    n_records = math.ceil(found.n_rows / count)
    padding = n_records * count - found.n_rows
    if padding:
        found.markers.append(Marker(found.n_rows / rate, SKIPPED, padding / rate))
    notes = _annotations(found.markers, n_records, float(seconds))
    channels = [
        (name, "", "uV", f"{least:.0f}", f"{most:.0f}", _BOTTOM, _TOP, "", count, "")
        for name, least, most in zip(recording.info.channels, low, high, strict=True)
    ]
    annotations = ("EDF Annotations", "", "", -1, 1, _BOTTOM, _TOP, "", notes.shape[1], "")
    with scratch.open("wb") as stream, progress(f"Writing {path.name}", n_records) as advance:
        stream.write(_header([*channels, annotations], n_records, seconds))
        for rows in in_multiples(filled_rows(recording), count):
            digital = np.nan_to_num(np.rint((rows - low) / step), posinf=0, neginf=0) + _BOTTOM
            records = digital.astype("<i2").reshape(-1, count, len(channels)).transpose(0, 2, 1)
            here, notes = np.split(notes, [len(records)])
            stream.write(np.hstack([records.reshape(len(records), count * len(channels)), here]).tobytes())
            advance(len(records))


def _record_length(n_rows: int, rate: float) -> tuple[int, str]:
    """Samples and seconds per record: a second, or less if the rows then fill a whole number of records."""
    usual = max(1, round(rate))
    lengths = ((count, f"{count / rate:.6f}"[:8].rstrip("0").rstrip(".")) for count in range(usual, 0, -1))
    first = next(lengths)
    for count, seconds in (first, *lengths):
        exact = math.isclose(float(seconds or 0) * rate, count, rel_tol=1e-12)
        if exact and n_rows % count == 0 and (count == usual or n_rows <= _MAX_SHORT_RECORDS * count):
            return count, seconds
    return first


def _annotations(markers: Sequence[Marker], n_records: int, seconds: float) -> np.ndarray:
    """The annotation signal (n_records, n_samples): each record's onset, and an even share of the markers."""
    share = math.ceil(len(markers) / n_records)
    shares = ("".join(map(_annotation, markers[i * share : (i + 1) * share])) for i in range(n_records))
    records = [f"+{i * seconds:.6f}\x14\x14\0{text}".encode() for i, text in enumerate(shares)]
    size = math.ceil(max(map(len, records)) / 2)
    return np.array(records, dtype=f"S{2 * size}").view("<i2").reshape(n_records, size)


def _annotation(marker: Marker) -> str:
    duration = f"\x15{marker.duration:.6f}" if marker.duration > 0 else ""
    label = re.sub(r"[\x00-\x1f]", " ", marker.label)
    return f"{marker.time:+.6f}{duration}\x14{label}\x14\0"


def _header(signals: Sequence[Sequence[object]], n_records: int, seconds: str) -> bytes:
    fields: list[tuple[object, int]] = [
        (0, 8), ("X X X X", 80), ("Startdate X X X X", 80), ("01.01.85", 8), ("00.00.00", 8),
        (256 * (len(signals) + 1), 8), ("EDF+C", 44), (n_records, 8), (seconds, 8), (len(signals), 4),
    ]  # fmt: skip
    fields += [(signal[i], size) for i, size in enumerate(SIGNAL_FIELDS.values()) for signal in signals]
    return "".join(str(value)[:size].ljust(size) for value, size in fields).encode("ascii", "replace")
