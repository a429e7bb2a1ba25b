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
from arousal_rt.formats.columns.stored import StoredColumns, in_memory
from arousal_rt.formats.xdf.container import MAGIC, Tag, places, read_length
from arousal_rt.headsets.emotiv import find_columns, marker_value_column, report_kind
from arousal_rt.headsets.labels import printable
from arousal_rt.headsets.limits import MAX_COLUMNS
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
        source, seen, task = io.BytesIO(content), 0, f"Reading {path.name}"
        with warnings.catch_warnings(action="ignore"), progress(task, len(content)) as advance:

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
        if report_kind(quality.name) == "contact" and quality.hints[1] == eeg.hints[1]:
            latest = np.searchsorted(quality.stamps, eeg.stamps, side="right") - 1
            values = np.hstack([values, np.where(latest[:, None] >= 0, quality.values[latest], np.nan)])
            battery = find_columns(quality.labels).battery
            labels = labels + [
                name if c == battery else f"CQ_{name}" for c, name in enumerate(quality.labels)
            ]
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
    widths: dict[int, int] = {}
    end = len(MAGIC)
    with path.open("rb") as file:
        if file.read(end) != MAGIC:
            raise InputError(f"{path} does not begin as an XDF file does. Check that it is the right file.")
        for place in places(file):
            content = place.read(file)
            if place.tag == Tag.STREAM_HEADER:
                count = re.search(rb"<channel_count>\s*(\d{1,12})", content)
                widths[place.stream] = width = int(count[1]) if count else 0
                if width > MAX_COLUMNS:
                    raise InputError(
                        f"{path} has a stream of {width} channels, past the limit of {MAX_COLUMNS}. "
                        "Record without that stream."
                    )
            least_size = read_length(content)[0] * (widths.get(place.stream, 0) + 1)
            if place.tag == Tag.SAMPLES and least_size > place.size:
                break
            end = place.offset + place.size
        if end < path.stat().st_size:
            log.warning("%s is truncated or damaged at byte %d. Reading what comes before.", path.name, end)
        file.seek(0)
        return file.read(end)


def _children(node: Any, *names: str) -> list[Any]:
    nodes = [node]
    for name in names:
        nodes = [child for parent in nodes if isinstance(parent, dict) for child in parent.get(name) or ()]
    return nodes


def _text(node: Any, *names: str) -> str:
    return next((printable(child) for child in _children(node, *names) if isinstance(child, str)), "")


def _stream(loaded: dict[str, Any]) -> LoadedStream:
    info = loaded["info"]
    width = int(_text(info, "channel_count"))
    # NIC leaves out the <channels> around them.
    channels = _children(info, "desc", "channels", "channel") or _children(info, "desc", "channel")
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
        column = marker_value_column(stream.labels) or int(len(stream.labels) == 3)  # the same, unlabelled
        labels = [f"{value:.10g}" for value in stream.values[:, column : column + 1].ravel().tolist()]
    else:
        labels = []
    return (Marker(time, label) for time, label in zip(stream.stamps.tolist(), labels, strict=False) if label)
