"""XDF, as LabRecorder writes it: the EEG stream, with the markers and contact quality of the others."""

import io
import logging
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Marker
from arousal_rt.formats.columns.spool import Spool
from arousal_rt.formats.columns.stored import StoredColumns
from arousal_rt.formats.xdf.container import MAGIC, describe_loss
from arousal_rt.formats.xdf.salvage import Damage, SoundChunks
from arousal_rt.headsets.emotiv import (
    marker_rows,
    marker_value_column,
    report_kind,
    report_labels,
)
from arousal_rt.headsets.labels import printable
from arousal_rt.timing.file_gaps import interpolated, measure_rate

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
    numbers: Spool | None
    """(n_samples, n_channels), or None in a stream of text."""
    texts: list[list[str]]
    breaks: list[int]
    """The samples that follow damage."""

    @property
    def source_id(self) -> str:
        """What the streams of one device share."""
        return self.hints[1]

    def read(self, columns: Sequence[int], start: int = 0, stop: int | None = None) -> Floats:
        """Values (n_samples, len(columns)) of a numeric stream."""
        assert self.numbers
        return self.numbers.read(columns, start, len(self.stamps) if stop is None else stop)


def load_streams(path: Path) -> list[LoadedStream]:
    """The streams that have samples. Damage is passed over, with a warning that says how much is lost."""
    import pyxdf

    spools: dict[int, Spool] = {}

    def spool(values: Any, stamps: Floats, header: Any, number: int) -> tuple[Any, Floats, Any]:
        if not isinstance(values, np.ndarray):
            return values, stamps, header
        if number not in spools:
            spools[number] = Spool(values.shape[1], values.dtype)
        try:
            spools[number].append(values)
        except InputError as error:  # pyxdf would take it for damage, and read on
            sound.failure = error
        return np.empty((len(values), 0)), stamps, header

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with path.open("rb") as file, progress(f"Reading {path.name}", path.stat().st_size) as advance:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} does not begin as an XDF file does. Check that it is the right file.")
        sound = SoundChunks(file, path, advance)
        try:
            with warnings.catch_warnings(action="ignore"):
                loaded, _ = pyxdf.load_xdf(
                    io.BufferedReader(sound), on_chunk=spool, dejitter_timestamps=False
                )
            streams = [_stream(each, spools, sound.damage) for each in loaded if len(each["time_stamps"])]
        except Exception as error:  # pyxdf raises all kinds for a damaged file
            raise InputError(
                f"{path} is a damaged XDF file ({type(error).__name__}). Copy it again."
            ) from None
    if sound.failure:
        raise sound.failure
    if sound.damage:
        lost = max((_lost_seconds(stream) for stream in streams if _is_eeg(stream)), default=None)
        log.warning("%s", describe_loss(path, (damage.place for damage in sound.damage), lost))
    return streams


def read_xdf(path: Path, wanted: str | None) -> StoredColumns:
    """The one EEG stream, or the one that `wanted` names or numbers."""
    streams = load_streams(path)
    eeg = _choose(streams, wanted, path)
    labels, reports = list(eeg.labels), []
    for stream in streams:
        if (kind := report_kind(stream.name)) and stream.numbers and stream.source_id == eeg.source_id:
            values = stream.read(range(len(stream.labels)))
            unknown = np.full((1, values.shape[1]), np.nan)  # until the first report
            reports += [(stream.stamps, column) for column in np.vstack([unknown, values]).T]
            labels += report_labels(kind, stream.labels)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        width = len(eeg.labels)
        values = eeg.read([min(column, width - 1) for column in columns], start, stop)
        for place, column in enumerate(columns):
            if column >= width:
                stamps, report = reports[column - width]
                values[:, place] = report[np.searchsorted(stamps, eeg.stamps[start:stop], side="right")]
        return values

    return StoredColumns(
        labels=labels,
        n_rows=len(eeg.stamps),
        rate=eeg.rate or measure_rate(eeg.stamps),
        read=read,
        units=eeg.units + [""] * len(reports),
        types=eeg.types + ["report"] * len(reports),
        hints=eeg.hints,
        stamps=eeg.stamps,
        markers=[marker for stream in streams if stream is not eeg for marker in _markers(stream)],
        gaps={row: lost for row in eeg.breaks if (lost := _lost_before(eeg, row))},
    )


def _is_eeg(stream: LoadedStream) -> bool:
    return (
        bool(stream.numbers) and stream.type.lower() in _EEG_TYPES and not 0 < stream.rate < _LEAST_EEG_RATE
    )


def _lost_before(stream: LoadedStream, row: int) -> int:
    steps = min(float(stream.stamps[row] - stream.stamps[row - 1]) * stream.rate, 2**40)
    return max(0, round(steps) - 1)


def _lost_seconds(stream: LoadedStream) -> float:
    return sum(_lost_before(stream, row) for row in stream.breaks) / (stream.rate or math.inf)


def _children(node: Any, *names: str) -> list[Any]:
    nodes = [node]
    for name in names:
        nodes = [child for parent in nodes if isinstance(parent, dict) for child in parent.get(name) or ()]
    return nodes


def _text(node: Any, *names: str) -> str:
    return next((printable(child) for child in _children(node, *names) if isinstance(child, str)), "")


def _stream(loaded: dict[str, Any], spools: dict[int, Spool], damage: list[Damage]) -> LoadedStream:
    info = loaded["info"]
    width = int(_text(info, "channel_count"))
    # NIC leaves out the <channels> around them.
    channels = _children(info, "desc", "channels", "channel") or _children(info, "desc", "channel")
    channels = (channels + [None] * width)[:width]
    maker = _text(info, "desc", "manufacturer") or _text(info, "desc", "acquisition", "manufacturer")
    stamps, rate = loaded["time_stamps"], float(_text(info, "nominal_srate"))
    number = info["stream_id"]
    breaks = {each.rows_before[number] for each in damage} - {0, len(stamps)}
    return LoadedStream(
        name=_text(info, "name"),
        type=_text(info, "type"),
        hints=(_text(info, "name"), _text(info, "source_id"), maker),
        labels=[_text(channel, "label") or _text(channel, "name") for channel in channels],
        units=[_text(channel, "unit") for channel in channels],
        types=[_text(channel, "type") for channel in channels],
        rate=rate if rate > 0 else 0.0,
        stamps=interpolated(stamps, 1e12),
        numbers=spools.get(number) if width else None,
        texts=loaded["time_series"] if isinstance(loaded["time_series"], list) else [],
        breaks=sorted(row for row in breaks if row < len(stamps)),
    )


def _choose(streams: list[LoadedStream], wanted: str | None, path: Path) -> LoadedStream:
    numeric = {n: stream for n, stream in enumerate(streams, 1) if stream.numbers}
    found = list(filter(_is_eeg, streams))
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
    labels = [" ".join(row) for row in stream.texts]
    if stream.numbers and re.search("marker|event|trigger|stim", stream.type, re.IGNORECASE):
        # EmotivPRO's form has a time on either side of the value, and may come without labels.
        codes = stream.read([marker_value_column(stream.labels) or int(len(stream.labels) == 3)])[:, 0]
        rows = marker_rows(codes, 0) if stream.rate else range(len(codes))  # a steady stream sends 0 between
        return (Marker(float(stream.stamps[row]), f"{codes[row]:.10g}") for row in rows)
    return (
        Marker(float(stream.stamps[row]), label)
        for row, label in enumerate(labels[: len(stream.stamps)])
        if label
    )
