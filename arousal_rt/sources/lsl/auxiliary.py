"""Finding and reading auxiliary LSL streams, on threads of their own so that the EEG never waits for them."""

import logging
import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

import numpy as np
from pylsl.util import LostError

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliarySettings, AuxiliaryStream, Kind, split_source
from arousal_rt.core.errors import InputError
from arousal_rt.formats.auxiliary.columns import Columns, Picked, kind_of, pick
from arousal_rt.formats.auxiliary.readers import check_rate, rising
from arousal_rt.headsets.labels import printable
from arousal_rt.sources.lsl.discovery import Discovery, VisibleStream
from arousal_rt.sources.lsl.inlet import Inlet
from arousal_rt.timing.clock import SenderClock
from arousal_rt.timing.file_gaps import measure_rate
from arousal_rt.timing.liblsl import local_clock

_WAIT = 0.25  # seconds; the longest that a thread takes to notice the end
_GATHER = 0.004  # between reads, so that a fast stream comes in batches
_PATIENCE = 3.0  # before a stream is called missing or silent
_OLDEST = 30.0  # seconds; samples that seem older are on another clock
_MOST_BATCHES = 50_000  # that pile up while the EEG is away

log = logging.getLogger(__name__)


class AuxiliaryInlets:
    """Follows every stream that the sources mean, through its losses and restarts."""

    def __init__(self, sources: Sequence[str], settings: AuxiliarySettings) -> None:
        self.problem: str | None = None
        """What is missing or cannot be used now."""
        self._sources, self._settings = sources, settings
        self._batches: deque[AuxiliaryStream] = deque(maxlen=_MOST_BATCHES)
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._heard = dict.fromkeys(sources, local_clock())
        self._refusals: dict[str, str] = {}
        self._owners: dict[Kind, str] = {}
        self._shapes: dict[Kind, AuxiliaryStream] = {}
        self._discovery = Discovery()
        self._searcher = threading.Thread(target=self._search, name="auxiliary", daemon=True)
        self._searcher.start()

    def take(self) -> Iterator[AuxiliaryStream]:
        """The samples that have come since the last call."""
        return (self._batches.popleft() for _ in range(len(self._batches)))

    def close(self) -> None:
        self._closed.set()
        self._searcher.join()
        self._discovery.close()

    def _search(self) -> None:
        threads: dict[tuple[str, str], threading.Thread] = {}
        while not self._closed.wait(_WAIT):
            meant = [(source, s) for source in self._sources for s in _meant(self._discovery, source)]
            uids = {stream.uid for _, stream in meant}
            threads = {key: thread for key, thread in threads.items() if thread.is_alive()}
            self._refusals = {uid: why for uid, why in self._refusals.copy().items() if uid in uids}
            for source, stream in meant:
                if (key := (source, stream.uid)) not in threads and stream.uid not in self._refusals:
                    threads[key] = threading.Thread(target=self._follow, args=(source, stream), daemon=True)
                    threads[key].start()
            silent = [source for source, heard in self._heard.items() if local_clock() - heard > _PATIENCE]
            missing = [f"No samples from {', '.join(silent)}. Check that it is streaming."] if silent else []
            self.problem = " ".join([*self._refusals.copy().values(), *missing]) or None
        for thread in threads.values():
            thread.join()

    def _follow(self, source: str, stream: VisibleStream) -> None:
        try:
            with suppress(LostError), closing(Inlet(stream)) as inlet:
                self._read(source, inlet)
        except InputError as error:
            self._refusals[stream.uid] = str(error)
        finally:
            with self._lock:
                self._owners = {kind: uid for kind, uid in self._owners.items() if uid != stream.uid}
        # A stream that has ended stays listed for a moment, and liblsl prints an error at each try.
        self._closed.wait(_PATIENCE)

    def _read(self, source: str, inlet: Inlet) -> None:
        stream = inlet.stream
        while not (description := inlet.describe(_WAIT)):
            if self._closed.is_set():
                return
        columns = Columns(
            printable(stream.name), description.labels, description.units, stream.type or "unknown"
        )
        signals = pick(columns, split_source(source)[0], self._settings)
        for values, times, rate in self._timed(inlet):
            self._heard[source] = local_clock()
            for picked in signals:
                if self._claim(picked, stream, rate):
                    shape = self._shapes[picked.kind]
                    rows = picked.values(values[:, picked.columns])
                    self._batches.append(
                        AuxiliaryStream(shape.kind, shape.channels, shape.rate, times, rows, times)
                    )

    def _claim(self, picked: Picked, stream: VisibleStream, rate: float) -> bool:
        """Whether this stream is the one that gives its kind. The first to deliver is, until it ends."""
        with self._lock:
            if picked.kind in self._owners:
                return self._owners[picked.kind] == stream.uid
            check_rate(picked.name, picked.kind, rate)
            nothing = np.empty(0)
            shape = AuxiliaryStream(picked.kind, picked.channels, rate, nothing, nothing, nothing)
            first = self._shapes.setdefault(picked.kind, shape)
            if first.channels != shape.channels or abs(rate / first.rate - 1) > 0.25:
                raise InputError(
                    f"{picked.name} has other channels or another rate than the {picked.kind} before it. "
                    "Set it back, or start again."
                )
            self._owners[picked.kind] = stream.uid
        log.info("Reading %s from %s.", picked.kind, stream)
        return True

    def _timed(self, inlet: Inlet) -> Iterator[tuple[Floats, Floats, float]]:
        """Rows with rising times on our clock, and the rate. An irregular stream's is measured first."""
        rate, last, clock = inlet.stream.rate, -math.inf, SenderClock()
        early: list[float] = []
        while not self._closed.wait(_GATHER):
            batch = inlet.pull(_WAIT)
            clock.correct(inlet.correction())
            if batch is None or not (rows := rising(batch[1])).size:
                continue
            values, stamps = batch[0][rows], batch[1][rows]
            if not rate:
                early += stamps.tolist()
                rate = (measure_rate(np.array(early)) or 0.0) if early[-1] - early[0] > 2 else 0.0
            times = stamps + clock.lenient_offset_of(float(stamps[-1]), local_clock(), _OLDEST)
            if rate and (rows := rising(times, last)).size:
                last = times[rows[-1]]
                yield values[rows], times[rows], rate


def _meant(discovery: Discovery, source: str) -> list[VisibleStream]:
    """By name, source id or uid; without a name, by a type that says what the stream holds."""
    kind, place = split_source(source)
    name = place.partition(":")[2]
    streams = [s for s in discovery.streams() if s.numeric and not s.is_ours]
    streams = [s for s in streams if name in ("", s.name, s.source_id, s.uid)]
    typed = [s for s in streams if (own := kind_of(s.type) or kind_of(s.name)) and kind in (None, own)]
    return typed or (streams if name else [])
