"""XDF, as LabRecorder writes it: the EEG stream, with the markers and contact quality of the others."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns import StoredColumns, in_memory
from arousal_rt.formats.xdf.container import MAGIC, Tag
from arousal_rt.headsets import MAX_COLUMNS
from arousal_rt.headsets.labels import clean
from arousal_rt.timing.file_gaps import measure_rate

_LEAST_EEG_RATE = 10  # quality and band power may be typed as EEG too
_EEG_TYPES = ("eeg", "exg", "signal")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class LoadedStream:
    """One stream of an XDF file."""

    name: str
    type: str
    hints: tuple[str, ...]
    labels: list[str]
    units: list[str]
    types: list[str]
    rate: float
    """0 if irregular."""
    stamps: Floats
    """(n_samples,) seconds on the recording computer's clock."""
    values: Any
    """An array (n_samples, n_channels), or a list of rows of text."""


def load_streams(path: Path) -> list[LoadedStream]:
    """The streams that have samples."""
    import pyxdf

    content = _sound_part(path)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            progress(f"Reading {path.name}", len(content)) as advance,
        ):
            source = io.BytesIO(content)
            seen = 0

            def on_chunk(values: Any, stamps: Any, header: Any, _: int) -> tuple[Any, Any, Any]:
                nonlocal seen
                advance(source.tell() - seen)
                seen = source.tell()
                return values, stamps, header

            loaded, _ = pyxdf.load_xdf(source, on_chunk=on_chunk, dejitter_timestamps=False)
            return [_stream(stream) for stream in loaded if len(stream["time_stamps"])]
    except Exception as error:  # pyxdf raises all kinds for a damaged file
        raise InputError(f"{path} is a damaged XDF file ({type(error).__name__}). Copy it again.") from None


def read_xdf(path: Path, wanted: str | None) -> StoredColumns:
    """The one EEG stream, or the one that `wanted` names or numbers."""
    streams = load_streams(path)
    eeg = _choose(streams, wanted, path)
    labels, values = eeg.labels, eeg.values
    for quality in streams:
        if quality.name.endswith("Contact-Quality") and quality.hints[1] == eeg.hints[1]:  # EmotivPRO's
            latest = np.searchsorted(quality.stamps, eeg.stamps, side="right") - 1
            values = np.hstack([values, np.where(latest[:, None] >= 0, quality.values[latest], np.nan)])
            labels = labels + [name if name == "BatteryPercent" else f"CQ_{name}" for name in quality.labels]
    blank = [""] * (len(labels) - len(eeg.labels))
    return StoredColumns(
        labels=labels,
        n_rows=len(values),
        rate=eeg.rate or measure_rate(eeg.stamps),
        read=in_memory(values),
        units=eeg.units + blank,
        types=eeg.types + blank,
        hints=eeg.hints,
        stamps=eeg.stamps,
        markers=[marker for stream in streams if stream is not eeg for marker in _markers(stream)],
    )


def _sound_part(path: Path) -> bytes:
    """The file up to its first incomplete or impossible chunk, from which pyxdf would make up samples."""
    content = path.read_bytes()
    if not content.startswith(MAGIC):
        raise InputError(f"{path} does not begin as an XDF file does. Check that it is the right file.")
    widths: dict[bytes, int] = {}
    end = len(MAGIC)
    while end < len(content):
        length, start = _length_at(content, end)
        if not 2 <= length <= len(content) - start:
            break
        tag, stream = int.from_bytes(content[start : start + 2], "little"), content[start + 2 : start + 6]
        if tag == Tag.STREAM_HEADER:
            count = re.search(rb"<channel_count>\s*(\d{1,12})", content[start : start + length])
            widths[stream] = int(count[1]) if count else 0
            if widths[stream] > MAX_COLUMNS:
                raise InputError(
                    f"{path} has a stream of {widths[stream]} channels, past the limit of {MAX_COLUMNS}. "
                    "Record without that stream."
                )
        elif tag == Tag.SAMPLES and _length_at(content, start + 6)[0] * (widths.get(stream, 0) + 1) > length:
            break
        end = start + length
    if end < len(content):
        log.warning("%s is truncated or damaged at byte %d. Reading what comes before.", path.name, end)
    return content[:end]


def _length_at(content: bytes, at: int) -> tuple[int, int]:
    """A number stored as its size in bytes and then its value, and where it ends. -1 if there is none."""
    size = content[at] if at < len(content) else 0
    end = at + 1 + size
    return int.from_bytes(content[at + 1 : end], "little") if size in (1, 4, 8) else -1, end


def _children(node: Any, *names: str) -> list[Any]:
    nodes = [node]
    for name in names:
        nodes = [child for parent in nodes if isinstance(parent, dict) for child in parent.get(name) or ()]
    return nodes


def _text(node: Any, *names: str) -> str:
    return next((clean(child) for child in _children(node, *names) if isinstance(child, str)), "")


def _stream(loaded: dict[str, Any]) -> LoadedStream:
    info = loaded["info"]
    width = int(_text(info, "channel_count"))
    channels = _children(info, "desc", "channels", "channel") or _children(
        info, "desc", "channel"
    )  # or NIC's
    channels = (channels + [None] * width)[:width]
    maker = _text(info, "desc", "manufacturer") or _text(info, "desc", "acquisition", "manufacturer")
    stamps, rate = loaded["time_stamps"], float(_text(info, "nominal_srate"))
    sound = np.flatnonzero(np.abs(stamps) < 1e12)
    return LoadedStream(
        name=_text(info, "name"),
        type=_text(info, "type"),
        hints=(_text(info, "name"), _text(info, "source_id"), maker),
        labels=[_text(channel, "label") or _text(channel, "name") for channel in channels],
        units=[_text(channel, "unit") for channel in channels],
        types=[_text(channel, "type") for channel in channels],
        rate=rate if rate > 0 else 0.0,
        stamps=stamps if len(sound) == len(stamps) else np.interp(range(len(stamps)), sound, stamps[sound]),
        values=loaded["time_series"],
    )


def _choose(streams: list[LoadedStream], wanted: str | None, path: Path) -> LoadedStream:
    numeric = {n: stream for n, stream in enumerate(streams, 1) if isinstance(stream.values, np.ndarray)}
    found = [s for s in numeric.values() if s.type.lower() in _EEG_TYPES and not 0 < s.rate < _LEAST_EEG_RATE]
    if wanted:
        named = [stream for number, stream in numeric.items() if wanted in (str(number), stream.name)]
        found = [s for s in named if any(s is eeg for eeg in found)] or named
    if len(found) == 1:
        return found[0]
    listed = "; ".join(
        f"{n} ({s.name}, {s.type}, {len(s.labels)} channels at {s.rate:g} Hz)" for n, s in numeric.items()
    )
    if not listed:
        raise InputError(f"{path} holds no EEG stream with samples. Check that it is the right file.")
    problem = "several EEG streams" if found else f"no stream {wanted!r}" if wanted else "no EEG stream"
    raise InputError(f"{path} has {problem}. Pass --stream with the number of one of these: {listed}.")


def _markers(stream: LoadedStream) -> Iterator[Marker]:
    if isinstance(stream.values, list):
        labels = [" ".join(row) for row in stream.values]
    elif not stream.rate and re.search("marker|event|trigger|stim", stream.type, re.IGNORECASE):
        column = 1 if len(stream.labels) == 3 else 0  # EmotivPRO's markers are time, value, time
        labels = [f"{value:.10g}" for value in stream.values[:, column : column + 1].ravel().tolist()]
    else:
        labels = []
    return (Marker(time, label) for time, label in zip(stream.stamps.tolist(), labels, strict=False) if label)
