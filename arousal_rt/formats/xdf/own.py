"""The XDF files that arousal-rt records, read back exactly as the pipeline met them.

docs/recordings.md describes the layout.
"""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, reduce
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from pydantic import ValidationError

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import KINDS, AuxiliaryStream
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Marker, Recording, StreamInfo
from arousal_rt.formats.xdf import container as xdf
from arousal_rt.formats.xdf.own_auxiliary import auxiliary_name, status_spec, stored_auxiliary, with_status
from arousal_rt.formats.xdf.own_index import Index, IndexedStream, read_header
from arousal_rt.formats.xdf.own_layout import (
    ELEMENT,
    EVENTS,
    FIXED_TABLES,
    PIPELINE_STEPS,
    SIGNALS,
    TRUE,
    Event,
    Header,
    checked_table,
    faults_spec,
)

__all__ = ["Event", "Header", "OwnXdf", "headers_in", "is_own"]

_BYTES_AT_ONCE = 1 << 20
_PER_UPDATE = (*FIXED_TABLES, SIGNALS)
_LONGEST_UNEXPLAINED = 3600.0  # seconds of a hole in the timestamps, for which no event accounts
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, ParseError)
_log = logging.getLogger(__name__)


def is_own(path: Path) -> bool:
    """Whether arousal-rt recorded this file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(256)
    return start.startswith(xdf.MAGIC) and f"<{ELEMENT}>".encode() in start


def headers_in(folder: Path) -> dict[Path, Header]:
    """The header of each of our recordings in a folder. Any that cannot be read is passed over."""
    headers = {}
    for path in sorted(folder.glob("*.[xX][dD][fF]")):
        with suppress(OSError, StopIteration, *_DAMAGE), path.open("rb") as file:
            if is_own(path):
                headers[path] = read_header(next(xdf.places(file)).read(file), path)
    return headers


class OwnXdf:
    """An opened recording. Every time that it gives counts from the first EEG sample."""

    def __init__(self, path: Path) -> None:
        path.stat()  # a missing file is reported as such
        if not is_own(path):
            raise InputError(
                f"{path} was not recorded by arousal-rt. Give a file from `session` or `run --record`."
            )
        self.path = path
        with self._reading():
            self._index = Index(path)
            self.header = self._index.header
            self._eeg = [stream for stream in self._index.streams.values() if stream.info]
            filled = [stream for stream in self._eeg if stream.count]
            if not filled and self._index.damage:
                raise ValueError("none of its EEG can be read")
            if not filled:
                raise InputError(f"{path} holds no EEG. Check that the source was streaming.")
            self.origin = filled[0].first
            """The first EEG sample's time on the clock of the live run."""
            self.duration = max(stream.last for stream in filled) - self.origin
            self.events = self._read_events()
            self._steps_at = [self._place_steps(index) for index in range(len(self._eeg))]
        self._report_loss()

    @property
    def markers(self) -> tuple[Marker, ...]:
        """Task markers, the start of each block, and the rest and task spans of calibration."""
        return tuple(
            Marker(event.time, event.label, 0.0 if event.kind == "block" else event.data.get("duration", 0.0))
            for event in self.events
            if event.kind in ("marker", "block", "span")
        )

    def table(self, name: str) -> dict[str, Floats]:
        """The numeric stream called `name`, as `time` and a column for each label. Empty if there is none.

        The streams with a row for each update have the same rows, even where damage took some from one.
        """
        if not (stream := self._index.streams.get(name)):
            return {}
        with self._reading():
            times, values = stream.numbers(self.path)
            if name in _PER_UPDATE and self._index.damage:
                kept = np.isin(times, self._whole_updates)
                times, values = times[kept], values[kept]
            columns = checked_table(name, dict(zip(stream.labels, values.T, strict=True)))
        return {"time": times - self.origin} | columns

    def channel_faults(self) -> dict[str, Floats]:
        """Each channel's index into FAULTS at every update, NaN while it was absent. Empty in version 1."""
        times = self.table(TRUE.name).get("time", np.empty(0))
        faults: dict[str, Floats] = {}
        for index, stream in enumerate(self._eeg):
            if changes := self.table(faults_spec(index, stream.labels).name):
                during = (times >= stream.first - self.origin) & (times <= stream.last - self.origin)
                rows = changes.pop("time").searchsorted(times[during], side="right")
                for channel, column in changes.items():
                    faults.setdefault(channel, np.full(len(times), np.nan))[during] = np.append(
                        np.nan, column
                    )[rows]
        return faults

    def steps(self) -> Iterator[StreamInfo | Chunk | Event]:
        """All that the live pipeline met, in order: connections, samples, and events that acted on it."""
        for index in range(len(self._eeg)):
            yield from self._steps(index)

    def recording(self) -> Recording:
        """The EEG of the montage that lasted longest. A reconnection shows as a gap."""
        lengths: dict[StreamInfo, int] = defaultdict(int)
        for stream in self._eeg:
            assert stream.info
            lengths[stream.info] += stream.count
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
        events = dict(self._steps_at[index])
        for position, chunk in self._pieces(index, np.array(sorted(events), dtype=int)):
            here = events.pop(position, [])
            yield from _acting(here, info)
            yield replace(chunk, missing=sum(event.data["missing"] for event in here if event.kind == "gap"))
        for unfollowed in events.values():
            yield from _acting(unfollowed, info)

    def _pieces(self, index: int, cuts: Ints) -> Iterator[tuple[int, Chunk]]:
        """An EEG stream in large chunks, with the position of each. A new one begins at each cut."""
        stream, position = self._eeg[index], 0
        with self._reading():
            status, auxiliary = self._status(index), self._auxiliary()
        at_once = max(1, _BYTES_AT_ONCE * len(stream.places) // (1 + sum(p.size for p in stream.places)))
        for start in range(0, len(stream.places), at_once):
            times, samples = stream.numbers(self.path, stream.places[start : start + at_once])
            chunk = with_status(Chunk(samples, times - self.origin, auxiliary=auxiliary), status, position)
            inside = cuts[(cuts > position) & (cuts < position + len(chunk))] - position
            edges = [0, *inside.tolist(), len(chunk)]
            yield from ((position + a, chunk.part(a, b)) for a, b in pairwise(edges))
            position += len(chunk)

    def _status(self, index: int) -> dict[str, Floats]:
        """The battery and contact values of an EEG stream."""
        stream = self._eeg[index]
        spec = status_spec(index, stream.labels)
        if not (status := self.table(spec.name)):
            return status
        if list(status) != ["time", *spec.labels]:
            raise ValueError(f"its stream {spec.name} has other channels than its EEG")
        if stream.intact is not None:
            status["sample"] = self._times(stream).searchsorted(status["time"]).astype(float)
        return status

    def _auxiliary(self) -> tuple[AuxiliaryStream, ...]:
        return tuple(
            stored_auxiliary(kind, stream.labels, stream.rate, *stream.numbers(self.path)).shifted(
                -self.origin
            )
            for kind in KINDS
            if (stream := self._index.streams.get(auxiliary_name(kind)))
        )

    def _read_events(self) -> list[Event]:
        if not (stream := self._index.streams.get(EVENTS.name)):
            raise ValueError("it has no stream of events")
        with self.path.open("rb") as file:
            rows = [row for place in stream.places for row in xdf.decode_texts(place.read(file))]
        events = [Event(time=time - self.origin, **json.loads(text)) for time, text in rows]
        n_planned = len((self.header.session or {}).get("blocks", ()))
        for event in events:
            planned = event.data.get("planned", event.data["index"]) if event.kind == "block" else None
            if planned is not None and planned >= n_planned:
                raise ValueError("it has a block that its session lacks")
        return events

    def _place_steps(self, index: int) -> dict[int, list[Event]]:
        """The events that acted on the pipeline, by how many of the samples that are left came before each.

        Past damage the stored count no longer holds, so there the timestamps place them and show the gaps.
        """
        stream, steps = self._eeg[index], defaultdict[int, list[Event]](list)
        times = None if stream.intact is None else self._times(stream)
        for event in self.events:
            if event.kind in PIPELINE_STEPS and event.eeg and event.eeg[0] == index:
                position = event.eeg[1]
                if times is not None and position > (stream.intact or 0):
                    position = int(times.searchsorted(event.time))
                steps[position].append(event)
        if not any(event.kind == "connect" for event in steps[0][:1]):
            if not self._index.damage:
                raise ValueError("its EEG comes before the source connected")
            steps[0].insert(0, Event(time=0.0, kind="connect", eeg=(index, 0)))
        for position, seconds in stream.holes.items():
            if any(event.kind in ("gap", "connect") for event in steps.get(position, ())):
                continue
            if seconds > _LONGEST_UNEXPLAINED:
                raise ValueError("the clock of its EEG leaps ahead")
            if stream.intact is not None and position >= stream.intact:
                gap = {"missing": round(seconds * stream.rate)}
                steps[position].append(Event(time=0.0, kind="gap", data=gap, eeg=(index, position)))
        return steps

    def _times(self, stream: IndexedStream) -> Floats:
        parts = [stream.numbers(self.path, [place])[0] for place in stream.places]
        return np.concatenate(parts) - self.origin

    @cached_property
    def _whole_updates(self) -> Floats:
        """The times of the updates of which no stream has lost its row."""
        streams = [stream for name, stream in self._index.streams.items() if name in _PER_UPDATE]
        return reduce(np.intersect1d, [stream.numbers(self.path)[0] for stream in streams])

    def _report_loss(self) -> None:
        if not self._index.closed:
            _log.warning("%s was not closed properly. It is read as far as it goes.", self.path)
        end = self.path.stat().st_size
        if damage := [place for place in self._index.damage if place.offset + place.size < end]:
            lost = sum(stream.lost for stream in self._eeg)
            _log.warning("%s", xdf.describe_loss(self.path, damage, lost))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Whatever a file's content makes go wrong is reported as damage."""
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{self.path} is damaged ({_cause(error):.120}). Use another copy of it."
            ) from None


def _cause(error: Exception) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    problem = error.errors()[0]
    field = ".".join(map(str, problem["loc"]))
    return f"{field}: {problem['msg']}" if field else problem["msg"].removeprefix("Value error, ")


def _acting(events: list[Event], info: StreamInfo) -> list[StreamInfo | Event]:
    return [info if event.kind == "connect" else event for event in events if event.kind != "gap"]
