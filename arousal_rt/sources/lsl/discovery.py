"""Which LSL streams are visible. One resolver serves the whole process."""

import math
import threading
from dataclasses import dataclass, field
from typing import ClassVar
from weakref import WeakValueDictionary

import pylsl

from arousal_rt.headsets.labels import printable
from arousal_rt.timing.liblsl import local_clock

SETTLE_TIME = 0.8
"""Seconds in which every stream answers a query. liblsl asks known peers half a second after the rest."""
FORGET_TIME = 4.0
"""Seconds for which a stream that has ended still seems to be there."""

_REFRESH_TIME = 0.2
_REFRESH_TIME_EACH = 0.01  # a refresh copies every description, which adds up in a lab
_LOWEST_EEG_RATE = 20.0


@dataclass(frozen=True)
class VisibleStream:
    """A visible stream. Its labels and units need a connection: see `Inlet.describe`."""

    uid: str
    """New each time that the stream is started."""
    name: str
    type: str
    source_id: str
    host: str
    n_columns: int
    rate: float
    """0 if irregular."""
    numeric: bool
    handle: pylsl.StreamInfo = field(compare=False, repr=False)

    @property
    def identity(self) -> tuple[str, str, str]:
        """What stays the same when the stream is started again."""
        return self.name, self.source_id, self.host

    @property
    def is_eeg(self) -> bool:
        """Whether it is typed EEG, and is not one of the slow streams that some vendors type so too."""
        return self.numeric and self.type.lower() == "eeg" and not 0 < self.rate < _LOWEST_EEG_RATE

    @property
    def is_ours(self) -> bool:
        """Whether it is an output of arousal-rt."""
        return self.source_id.startswith("arousal-rt:output:")

    def __str__(self) -> str:
        rate = f"{self.rate:g} Hz" if self.rate else "irregular"
        name, host = printable(self.name), printable(self.host)
        source_id = f", id {printable(self.source_id)}" if self.source_id else ""
        channels = "1 channel" if self.n_columns == 1 else f"{self.n_columns} channels"
        return f"{name} ({printable(self.type)}, {channels}, {rate}{source_id}, on {host})"


class Discovery:
    """One user's hold on the process's resolver, which ends when the last user closes."""

    _shared: ClassVar[WeakValueDictionary[None, "_Resolver"]] = WeakValueDictionary()
    _lock = threading.Lock()

    def __init__(self) -> None:
        with self._lock:
            self._resolver = self._shared.get(None) or self._shared.setdefault(None, _Resolver())

    def streams(self) -> list[VisibleStream]:
        """The streams that are visible now, by name. It does not wait, and any thread may call it."""
        return self._resolver.streams()

    def close(self) -> None:
        del self._resolver


class _Resolver:
    """liblsl asks the network about once a second in a thread of its own, for as long as this exists."""

    def __init__(self) -> None:
        self._resolver = pylsl.ContinuousResolver(forget_after=FORGET_TIME)
        self._streams: dict[str, VisibleStream] = {}
        self._refreshed = -math.inf
        self._refreshing = threading.Lock()

    def streams(self) -> list[VisibleStream]:
        lifetime = max(_REFRESH_TIME, _REFRESH_TIME_EACH * len(self._streams))
        if local_clock() - self._refreshed > lifetime and self._refreshing.acquire(blocking=False):
            try:  # other threads take the previous list meanwhile
                found = [self._streams.get(info.uid()) or _stream(info) for info in self._resolver.results()]
                self._streams = {s.uid: s for s in sorted(found, key=lambda stream: stream.identity)}
                self._refreshed = local_clock()
            finally:
                self._refreshing.release()
        return list(self._streams.values())


def matching(streams: list[VisibleStream], name: str) -> list[VisibleStream]:
    """The streams that `lsl:NAME` could mean. NAME is a name, source id or uid; without it, any EEG."""
    if not name:
        return [stream for stream in streams if stream.is_eeg]
    named = [
        stream for stream in streams if name in (stream.name, stream.source_id, stream.uid) and stream.numeric
    ]
    # NIC 1 and MuseLSL give one name to all of a headset's streams, and OpenViBE types its EEG `signal`.
    return [stream for stream in named if stream.is_eeg] or [
        stream
        for stream in named
        if not stream.type.lower().startswith(("marker", "quality", "acc", "motion"))
    ]


def _stream(info: pylsl.StreamInfo) -> VisibleStream:
    return VisibleStream(
        info.uid(),
        info.name(),
        info.type(),
        info.source_id(),
        info.hostname(),
        info.channel_count(),
        info.nominal_srate(),
        info.channel_format() != pylsl.cf_string,
        info,
    )
