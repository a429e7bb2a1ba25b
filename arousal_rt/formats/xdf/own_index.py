"""One pass over a recording of ours, which finds its header, each stream's sound chunks, and any damage.

What makes no sense raises ValueError, which the reader reports as damage.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from defusedxml.ElementTree import fromstring

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import check_version
from arousal_rt.core.stream import StreamInfo
from arousal_rt.formats.xdf import container as xdf
from arousal_rt.formats.xdf.own_layout import ELEMENT, FIXED_TABLES, LONGEST, STREAM_INFO, VERSION, Header
from arousal_rt.headsets.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE

_LARGEST_SETBACK = 1.0  # seconds by which the EEG's clock may step back, when a source reconnects
_HOLE = 2.5  # samples between two timestamps


@dataclass(slots=True)
class IndexedStream:
    """A stream's header, and where its samples lie."""

    name: str
    labels: list[str]
    rate: float
    text: bool
    info: StreamInfo | None
    """Of an EEG stream. The fields after `places` are kept for those alone."""
    places: list[xdf.Place] = field(default_factory=list)
    count: int = 0
    first: float = 0.0
    last: float = 0.0
    """The times of the first and last sample."""
    intact: int | None = None
    """How many samples lie before the file's first damage, if more follow it."""
    holes: dict[int, float] = field(default_factory=dict)
    """The seconds that the timestamps leave out, by the number of samples before."""
    lost: float = 0.0
    """The seconds of those holes that span damage."""

    def numbers(self, path: Path, places: Sequence[xdf.Place] | None = None) -> tuple[Floats, Floats]:
        """The times (n,) and values (n, n_labels) in some of its chunks, or in all."""
        with path.open("rb") as file:
            contents = [place.read(file) for place in (self.places if places is None else places)]
        return xdf.decode_numbers(contents, len(self.labels))


class Index:
    """A chunk of numbers that cannot be right is passed over, like the bytes that the container skips."""

    def __init__(self, path: Path) -> None:
        self.damage: list[xdf.Place] = []
        self._streams: dict[int, IndexedStream] = {}
        with path.open("rb") as file:
            first, *others = xdf.places(file)
            self.header = read_header(first.read(file), path)
            for place in others:
                self._add(place, file)
        self.closed = bool(others) and others[-1].tag == xdf.Tag.STREAM_FOOTER
        self.streams = {stream.name: stream for stream in self._streams.values()}
        if len(self.streams) < len(self._streams):
            raise ValueError("two streams have one name")

    def _add(self, place: xdf.Place, file: BinaryIO) -> None:
        if place.tag == xdf.Tag.STREAM_HEADER:
            if place.stream in self._streams:
                raise ValueError("a stream is declared twice")
            self._streams[place.stream] = _read_stream_header(place.read(file))
        elif place.tag == xdf.Tag.SAMPLES:
            stream = self._streams.get(place.stream)
            if stream and (stream.text or self._take_times(stream, place.read(file))):
                stream.places.append(place)
            else:
                self.damage.append(replace(place, tag=xdf.Tag.DAMAGE))
        elif place.tag == xdf.Tag.DAMAGE:
            self.damage.append(place)

    def _take_times(self, stream: IndexedStream, content: bytes) -> bool:
        """Note the timestamps of a chunk of numbers. Returns whether they are possible."""
        try:
            times, _ = xdf.decode_numbers([content], len(stream.labels))
        except ValueError:
            return False
        with np.errstate(all="ignore"):
            if not len(times) or not np.all(np.abs(times - self.header.clock) < LONGEST):
                return False
        if not stream.info:
            return True
        steps = np.diff(times, prepend=stream.last if stream.count else times[0])
        if steps[1:].min(initial=0) < -_LARGEST_SETBACK:
            return False
        if steps[0] < -_LARGEST_SETBACK:
            raise ValueError("the clock of its EEG runs backward")
        for row in np.flatnonzero(steps * stream.info.rate > _HOLE).tolist():
            stream.holes[stream.count + row] = float(steps[row]) - 1 / stream.info.rate
        if self.damage and (not stream.places or self.damage[-1].offset > stream.places[-1].offset):
            stream.lost += stream.holes.get(stream.count, 0.0)
            stream.intact = stream.count if stream.intact is None else stream.intact
        stream.first = stream.first if stream.count else float(times[0])
        stream.count, stream.last = stream.count + len(times), float(times[-1])
        return True


def read_header(content: bytes, path: Path) -> Header:
    """The header in the first chunk of the file at `path`."""
    fields = json.loads(fromstring(content).findtext(ELEMENT))
    check_version(fields, VERSION, str(path))
    return Header.model_validate(fields)


def _read_stream_header(content: bytes) -> IndexedStream:
    header = fromstring(content)
    name, rate = header.findtext("name", ""), float(header.findtext("nominal_srate"))
    labels = [label.text or "" for label in header.findall("desc/channels/channel/label")]
    described = header.findtext(f"desc/{ELEMENT}")
    info = STREAM_INFO.validate_json(described) if described else None
    if not labels or not 0 <= rate <= MAX_RATE:
        raise ValueError(f"its stream {name!r:.40} has no channels, or an impossible rate")
    if name in FIXED_TABLES and not set(FIXED_TABLES[name].labels[:-1]) <= set(labels):
        raise ValueError(f"its stream {name} lacks a channel")
    if info and not (
        MIN_RATE <= info.rate == rate
        and len(labels) == len(info.channels) == len(set(info.channels)) <= MAX_CHANNELS
        and (info.rail is None or info.rail > 0)
    ):
        raise ValueError("the description of its EEG contradicts itself")
    return IndexedStream(name, labels, rate, header.findtext("channel_format") == "string", info)
