"""The XDF files that arousal-rt records, read back exactly as the pipeline met them.

docs/recordings.md describes the layout.
"""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml.ElementTree import fromstring
from pydantic import Field, TypeAdapter

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import KINDS, AuxiliaryStream
from arousal_rt.core.documents import Strict, check_version, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Marker, Recording, StreamInfo
from arousal_rt.formats.xdf import container as xdf
from arousal_rt.formats.xdf.own_auxiliary import auxiliary_name, status_spec, stored_auxiliary, with_status

VERSION = 1
ELEMENT = "arousal_rt"
"""Holds JSON: a Header in the file's header, and a StreamInfo in that of each EEG stream."""
STREAM_INFO = TypeAdapter(StreamInfo)

_BYTES_AT_ONCE = 1 << 20
_log = logging.getLogger(__name__)


class Header(Strict):
    """What is known before the first sample."""

    version: int = VERSION
    participant: str
    started: datetime
    clock: float
    """The recording's clock at `started`."""
    versions: dict[str, str]
    scorer: dict[str, Any]
    """Settings, models with their hashes, and baseline."""
    session: dict[str, Any] | None = None


class Event(Strict):
    """One entry of the Events stream."""

    time: float
    kind: str
    label: str = ""
    data: dict[str, Any] = Field(default_factory=dict)
    eeg: tuple[int, int] | None = None
    """For what acts on the pipeline: which EEG stream, and how many of its samples came before."""


@dataclass(slots=True)
class _Stream:
    name: str
    labels: list[str]
    rate: float
    info: StreamInfo | None
    places: list[xdf.Place] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(xdf.count_numbers(place, len(self.labels)) for place in self.places)


def is_own(path: Path) -> bool:
    """Whether arousal-rt recorded this file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(256)
    return start.startswith(xdf.MAGIC) and f"<{ELEMENT}>".encode() in start


class OwnXdf:
    """An opened recording. Every time that it gives counts from the first EEG sample."""

    def __init__(self, path: Path) -> None:
        path.stat()  # a missing file is reported as such
        if not is_own(path):
            raise InputError(
                f"{path} was not recorded by arousal-rt. Give a file from `session` or `run --record`."
            )
        self.path = path
        self._streams: dict[int, _Stream] = {}
        try:
            self.header = self._index()
            self._eeg = [stream for stream in self._streams.values() if stream.info]
            filled = [stream for stream in self._eeg if stream.places]
            if not filled:
                raise InputError(f"{path} holds no EEG. Check that the source was streaming.")
            self.origin = float(self._numbers(filled[0], filled[0].places[:1])[0][0])
            """The first EEG sample's time on the clock of the live run."""
            self.duration = float(self._numbers(filled[-1], filled[-1].places[-1:])[0][-1]) - self.origin
            self.events = self._read_events()
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, ParseError) as error:
            raise InputError(f"{path} is damaged ({error!s:.80}). Use another copy of it.") from None

    @property
    def markers(self) -> tuple[Marker, ...]:
        """Task markers, the start of each block, and the rest and task spans of calibration."""
        return tuple(
            Marker(event.time, event.label, event.data.get("duration", 0.0))
            for event in self.events
            if event.kind in ("marker", "block", "span")
        )

    def table(self, name: str) -> dict[str, Floats]:
        """The numeric stream called `name`, as `time` and a column for each label. Empty if there is none."""
        for stream in self._streams.values():
            if stream.name == name:
                times, values = self._numbers(stream, stream.places)
                return {"time": times - self.origin, **dict(zip(stream.labels, values.T, strict=True))}
        return {}

    def steps(self) -> Iterator[StreamInfo | Chunk | Event]:
        """All that the live pipeline met, in order: connections, samples, and events that acted on it."""
        for index in range(len(self._eeg)):
            yield from self._steps(index)

    def recording(self) -> Recording:
        """The EEG of the montage that lasted longest. A reconnection shows as a gap."""
        lengths: dict[StreamInfo, int] = defaultdict(int)
        for stream in self._eeg:
            assert stream.info
            lengths[stream.info] += len(stream)
        info = max(lengths, key=lengths.__getitem__)
        if sum(lengths.values()) > lengths[info]:
            _log.warning("The montage changed during %s. The one that lasted longest is read.", self.path)
        return Recording(info, lengths[info], lambda: self._chunks(info), self.markers, origin=self.origin)

    def _chunks(self, info: StreamInfo) -> Iterator[Chunk]:
        last, current, reconnected = None, None, False
        for step in self.steps():
            if isinstance(step, StreamInfo):
                current, reconnected = step, last is not None
            elif isinstance(step, Chunk) and current == info:
                if reconnected and last is not None:
                    away = round((step.times[0] - last) * info.rate) - 1
                    step = replace(step, missing=max(step.missing, away, 1))
                last, reconnected = step.times[-1], False
                yield step

    def _steps(self, index: int) -> Iterator[StreamInfo | Chunk | Event]:
        info = self._eeg[index].info
        assert info
        events = defaultdict(list)
        for event in self.events:
            if event.eeg and event.eeg[0] == index:
                events[event.eeg[1]].append(event)
        for position, chunk in self._pieces(index, np.array(sorted(events), dtype=int)):
            here = events.pop(position, [])
            yield from _acting(here, info)
            yield replace(chunk, missing=sum(event.data["missing"] for event in here if event.kind == "gap"))
        for unfollowed in events.values():
            yield from _acting(unfollowed, info)

    def _pieces(self, index: int, cuts: Ints) -> Iterator[tuple[int, Chunk]]:
        """An EEG stream in large chunks, with the position of each. A new one begins at each cut."""
        stream, position = self._eeg[index], 0
        status, auxiliary = self.table(status_spec(index, stream.labels).name), self._auxiliary()
        at_once = max(1, _BYTES_AT_ONCE * len(stream.places) // (1 + sum(p.size for p in stream.places)))
        for start in range(0, len(stream.places), at_once):
            times, samples = self._numbers(stream, stream.places[start : start + at_once])
            chunk = with_status(Chunk(samples, times - self.origin, auxiliary=auxiliary), status, position)
            inside = cuts[(cuts > position) & (cuts < position + len(chunk))] - position
            edges = [0, *inside.tolist(), len(chunk)]
            yield from ((position + a, chunk.part(a, b)) for a, b in pairwise(edges))
            position += len(chunk)

    def _auxiliary(self) -> tuple[AuxiliaryStream, ...]:
        return tuple(
            stored_auxiliary(kind, s.labels, s.rate, *self._numbers(s, s.places)).shifted(-self.origin)
            for s in self._streams.values()
            for kind in KINDS
            if s.name == auxiliary_name(kind)
        )

    def _index(self) -> Header:
        with self.path.open("rb") as file:
            first, *others = xdf.places(file)
            fields = json.loads(fromstring(first.read(file)).findtext(ELEMENT))
            check_version(fields, VERSION, str(self.path))
            for place in others:
                if place.tag == xdf.Tag.STREAM_HEADER:
                    self._streams[place.stream] = _read_stream_header(place.read(file))
                elif place.tag == xdf.Tag.SAMPLES:
                    self._streams[place.stream].places.append(place)
        if not others or others[-1].tag != xdf.Tag.STREAM_FOOTER:
            _log.warning("%s was not closed properly. It is read as far as it goes.", self.path)
        return validate(Header, fields, str(self.path))

    def _read_events(self) -> list[Event]:
        stream = next(stream for stream in self._streams.values() if stream.name == "Events")
        with self.path.open("rb") as file:
            rows = [row for place in stream.places for row in xdf.decode_texts(place.read(file))]
        return [Event(time=time - self.origin, **json.loads(text)) for time, text in rows]

    def _numbers(self, stream: _Stream, places: Sequence[xdf.Place]) -> tuple[Floats, Floats]:
        with self.path.open("rb") as file:
            contents = [place.read(file) for place in places]
        try:
            return xdf.decode_numbers(contents, len(stream.labels))
        except ValueError:
            raise InputError(
                f"{self.path} is damaged in its {stream.name} stream. Use another copy."
            ) from None


def _acting(events: list[Event], info: StreamInfo) -> list[StreamInfo | Event]:
    return [info if event.kind == "connect" else event for event in events if event.kind != "gap"]


def _read_stream_header(content: bytes) -> _Stream:
    header = fromstring(content)
    info = header.findtext(f"desc/{ELEMENT}")
    labels = [label.text or "" for label in header.findall("desc/channels/channel/label")]
    name, rate = header.findtext("name"), float(header.findtext("nominal_srate"))
    return _Stream(name, labels, rate, STREAM_INFO.validate_json(info) if info else None)
