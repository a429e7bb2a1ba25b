"""EDF and BDF, with or without the plus, read a stretch at a time.

The fields that identify the patient and the recording are never looked at.
"""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mode

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.headsets.labels import eeg_columns, listed, printable
from arousal_rt.headsets.limits import MAX_COLUMNS

SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filters": 80, "samples per record": 8, "reserved": 32,
}  # fmt: skip
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,15}(?:\.\d*)?)(?:\x15(\d{1,15}(?:\.\d*)?))?\x14(.*)", re.DOTALL)

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Signal:
    label: str
    transducer: str
    unit: str
    gain: float
    zero: float
    count: int
    """Samples in each record."""
    offset: int
    """Where its first sample lies in the file."""
    fault: str = ""
    """What is wrong with its ranges, for a message."""


@dataclass(frozen=True, slots=True)
class _File:
    path: Path
    reserved: str
    width: int
    """Bytes per sample."""
    n_records: int
    record_bytes: int
    record_seconds: float
    signals: list[_Signal]

    def read(self, signals: Sequence[_Signal], count: int, start: int, stop: int) -> Floats:
        """Physical values (stop - start, n_signals) at `count` samples a record. Slower signals are held."""
        first, last = start // count, -(-stop // count)
        rows = slice(start - first * count, stop - first * count)
        content = np.memmap(self.path, mode="r")  # mapped for this call only, which keeps memory flat
        dtype, lead = ("<i2", 0) if self.width == 2 else ("<i4", 1)  # 24 bits come with the byte before them
        digital = np.empty((len(signals), stop - start), dtype)
        for values, signal in zip(digital, signals, strict=True):
            shape, offset = (last - first, signal.count), signal.offset + first * self.record_bytes - lead
            stored = np.ndarray(shape, dtype, content, offset, (self.record_bytes, self.width)).reshape(-1)
            if signal.count == count:
                values[:] = stored[rows]
            else:
                values[:] = stored[np.arange(rows.start, rows.stop) * signal.count // count]
            if lead:
                values >>= 8
                if signal.label == "Status":
                    values &= 0xFFFF  # the upper byte is the amplifier's state, not a trigger
        physical = digital.T.astype(np.float64, order="C")
        physical *= [signal.gain for signal in signals]
        physical += [signal.zero for signal in signals]
        return physical


def read_edf(path: Path) -> StoredColumns:
    """The signals of an EDF or BDF file, all at the rate of its EEG."""
    file = _read_header(path)
    signals = [signal for signal in file.signals if signal.label not in _ANNOTATIONS and signal.count]
    if not signals or file.record_seconds <= 0:
        raise InputError(f"{path} holds no sampled signal. Check that it is the right file.")
    labels = [signal.label for signal in signals]
    eeg = [signals[column] for column in eeg_columns(labels, units=[signal.unit for signal in signals])]
    count = mode(signal.count for signal in eeg or signals[:1])
    _warn_of_ranges(eeg, path)
    other = [signal.label for signal in eeg if signal.count != count]
    if other:
        log.warning("%s has %s at another rate than the rest of its EEG.", path.name, ", ".join(other))
    markers, onsets = _annotations(file)
    rate = round(count / file.record_seconds, 6)
    return StoredColumns(
        labels=labels,
        n_rows=file.n_records * count,
        rate=rate,
        read=lambda columns, start, stop: file.read([signals[c] for c in columns], count, start, stop),
        units=[signal.unit for signal in signals],
        types=["" if signal.count == count else "other rate" for signal in signals],
        hints=[file.reserved, *{signal.transducer for signal in signals}],
        markers=markers,
        gaps=_gaps(onsets, count, rate, least=1 if file.reserved[3:5] == "+D" else count),
    )


def _read_header(path: Path) -> _File:
    with path.open("rb") as stream:
        head = stream.read(256)
        n_signals = int(_number(head[252:256], "number of signals", path))
        if not 0 < n_signals <= MAX_COLUMNS:
            raise InputError(
                f"{path} claims {n_signals} signals, outside the limits of 1 to {MAX_COLUMNS}. "
                "Check that it is an EDF or BDF file."
            )
        fields = {name: [stream.read(size) for _ in range(n_signals)] for name, size in SIGNAL_FIELDS.items()}
    start, width = 256 * (n_signals + 1), 3 if head.startswith(b"\xff") else 2
    size = path.stat().st_size
    if size <= start:
        raise InputError(f"{path} ends before its first sample. Copy or export it again.")
    signals, offset = [], start
    for index in range(n_signals):
        signals.append(_signal({name: values[index] for name, values in fields.items()}, offset, width, path))
        offset += signals[-1].count * width
    claimed = int(_number(head[236:244], "number of records", path))
    n_records, rest = divmod(size - start, max(1, offset - start))
    if n_records < claimed or (rest and claimed <= 0):
        log.warning("%s is truncated. Reading the %d whole records that it holds.", path.name, n_records)
    elif n_records > claimed > 0:
        log.warning("%s holds %d records, not the %d that it claims.", path.name, n_records, claimed)
    seconds = _number(head[244:252], "length of a record", path)
    return _File(path, _text(head[192:236]), width, n_records, offset - start, seconds, signals)


def _signal(fields: dict[str, bytes], offset: int, width: int, path: Path) -> _Signal:
    label = _text(fields["label"])
    count = int(_number(fields["samples per record"], "samples per record", path))
    if count < 0:
        raise InputError(f"{path} claims {count} samples per record, so it is damaged. Export it again.")
    gain, zero, fault = 1.0, 0.0, ""
    if label not in _ANNOTATIONS and (label, width) != ("Status", 3):
        low, high, bottom, top = (_number(fields[name], name, path) for name in list(SIGNAL_FIELDS)[3:7])
        gain = (high - low) / (top - bottom) if abs(top - bottom) >= 1 else math.nan
        zero, fault = low - bottom * gain, _range_fault(low, high, bottom, top, 8 * width)
    transducer, unit = _text(fields["transducer"]), _text(fields["unit"])
    return _Signal(label, transducer, unit, gain, zero, count, offset, fault)


def _range_fault(low: float, high: float, bottom: float, top: float, bits: int) -> str:
    if low == high:
        return f"an empty physical range ({low:.10g} to {high:.10g}), so their values are lost"
    digital = f"digital range ({bottom:.10g} to {top:.10g})"
    if abs(top - bottom) < 1:
        return f"an empty {digital}, so their values are lost"
    if max(abs(bottom), abs(top)) > 2 ** (bits - 1):
        return f"a {digital} that {bits} bits cannot hold, so their level is wrong and large waves wrap round"
    return ""


def _warn_of_ranges(signals: Sequence[_Signal], path: Path) -> None:
    for fault in dict.fromkeys(signal.fault for signal in signals if signal.fault):
        log.warning(
            "In %s, the channels %s have %s. Export the recording again, or leave them out with --channels.",
            path.name,
            listed([signal.label for signal in signals if signal.fault == fault]),
            fault,
        )


def _text(field: bytes) -> str:
    return printable(_decoded(field.partition(b"\0")[0]))


def _decoded(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _number(field: bytes, name: str, path: Path) -> float:
    try:
        if abs(value := float(_text(field).replace(",", "."))) < 1e30:
            return value
    except ValueError:
        pass
    raise InputError(
        f"The header of {path} has no number for the {name}, so it is damaged or not EDF or BDF. "
        "Copy or export it again."
    )


def _annotations(file: _File) -> tuple[list[Marker], dict[int, float]]:
    """Markers and each record's onset, in seconds from the first sample."""
    signals = [signal for signal in file.signals if signal.label in _ANNOTATIONS]
    notes: list[tuple[float, str, float]] = []
    onsets: dict[int, float] = {}
    with file.path.open("rb", buffering=0) as stream, progress("Reading markers", file.n_records) as advance:
        for record in range(file.n_records if signals else 0):
            for signal in signals:
                stream.seek(signal.offset + record * file.record_bytes)
                lists = stream.read(signal.count * file.width).rstrip(b"\0").split(b"\0")
                for match in filter(None, map(_ANNOTATION_LIST.match, lists)):
                    onset, texts = float(match[1]), match[3].split(b"\x14")
                    if not texts[0]:
                        onsets.setdefault(record, onset)
                    notes += [(onset, _decoded(text), float(match[2] or 0)) for text in texts if text]
            advance(1)
    start = onsets.get(0, 0.0)
    return [Marker(onset - start, text, duration) for onset, text, duration in notes], onsets


def _gaps(onsets: dict[int, float], count: int, rate: float, least: int) -> dict[int, int]:
    """Holes of `least` samples or more. A file that calls itself continuous may have rounded its onsets."""
    gaps, lost = {}, 0
    for record, onset in onsets.items():
        missing = round(min((onset - onsets.get(0, 0.0)) * rate, 2**40)) - record * count - lost
        if missing >= least:
            gaps[record * count] = missing
            lost += missing
    return gaps
