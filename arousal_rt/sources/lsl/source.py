"""EEG from Lab Streaming Layer: finding the stream, reading it, and finding it again."""

import logging
import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import partial

import numpy as np
from pylsl.util import LostError

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import IDLE_INTERVAL, Flow, Idle, Paced, SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import Layout, UnknownUnitError, resolve_layout
from arousal_rt.headsets.labels import clean
from arousal_rt.sources.lsl.discovery import FORGET_TIME, SETTLE_TIME, Discovery, VisibleStream, matching
from arousal_rt.sources.lsl.inlet import Description, Inlet
from arousal_rt.sources.lsl.side_streams import UPKEEP_INTERVAL, SideStreams
from arousal_rt.sources.reader import Batch, SampleReader
from arousal_rt.timing.liblsl import local_clock

log = logging.getLogger(__name__)

_DISCOVERY_INTERVAL = 0.5  # seconds
_ANSWER_TIME = 4.0  # seconds that a stream may take to describe itself
_SILENCE = 3.0  # seconds without samples, after which the stream may have gone without closing its socket


class LslSource(Paced):
    """The stream with this name or source id, or the only EEG stream if `name` is empty."""

    def __init__(self, name: str, settings: InputSettings, marker_names: Sequence[str] | None = None) -> None:
        self._marker_names = marker_names
        self._name = name
        self._settings = settings
        self._due: Callable[[], int] = lambda: 1
        self._reader: _Reader | None = None

    def pace(self, due: Callable[[], int]) -> None:
        self._due = due

    def poll(self) -> Flow:
        return self._reader.poll() if self._reader else "silent"

    def events(self) -> Generator[SourceEvent, None, None]:
        with closing(SideStreams(self._marker_names)) as side_streams:
            self._reader = _Reader(Finder(self._name), self._settings, side_streams, self._due)
            try:
                yield from self._reader.events()
            finally:
                self._reader = None


class Finder:
    """Chooses the stream to read. It never picks among several, nor moves to a neighbour's headset."""

    def __init__(self, name: str) -> None:
        self.discovery = Discovery.shared()
        self.stream: VisibleStream | None = None
        """The one that was read last."""
        self._name = name
        self._first_seen = math.inf
        self._visible: list[VisibleStream] = []
        self._matching: list[VisibleStream] = []
        self._neighbours: set[tuple[str, str, str]] = set()
        self._failed: dict[str, tuple[float, str]] = {}

    def choose(self) -> VisibleStream | str:
        """The stream to connect to now, or else what we are waiting for."""
        now, found = local_clock(), self._candidates()
        self._first_seen = min(self._first_seen, now) if found else math.inf
        if found and not self.stream and now - self._first_seen < SETTLE_TIME:
            return "Looking for LSL streams."
        if len(found) == 1:
            return found[0]
        if found:
            several = (
                f"{len(found)} LSL streams match: {'; '.join(map(str, found))}. "
                "Choose one by its name or id, as in lsl:NAME, or stop the others."
            )
            if self.stream:
                return several
            raise InputError(several)
        return next((reason for _, reason in self._failed.values() if reason), None) or self._not_found()

    def confirm(self, stream: VisibleStream) -> None:
        """Samples are coming from `stream`, so any other match that is visible now is someone else's."""
        if self.stream and self.stream.identity != stream.identity:
            log.warning("%s has gone. Reading %s in its place.", self.stream, stream)
        self.stream = stream
        if (visible := self.discovery.streams()) != self._visible:
            self._visible, self._matching = visible, matching(visible, self._name)
        alive = {other.identity for other in self._matching if other.uid not in self._failed}
        self._neighbours |= alive - {stream.identity}

    def reject(self, stream: VisibleStream, reason: str) -> None:
        """Pass over `stream` until it would have been forgotten if it has ended."""
        self._failed[stream.uid] = (local_clock() + FORGET_TIME + IDLE_INTERVAL, reason)

    def superseded(self, stream: VisibleStream) -> bool:
        """Whether a silent stream has vanished, or has been started anew."""
        return self._candidates() != [stream]

    def _candidates(self) -> list[VisibleStream]:
        now = local_clock()
        self._failed = {uid: failure for uid, failure in self._failed.items() if failure[0] > now}
        found = [s for s in matching(self.discovery.streams(), self._name) if s.uid not in self._failed]
        if (last := self.stream) is None:
            return found
        same = [stream for stream in found if stream.identity == last.identity]
        # A newcomer may be our headset under another name, or on another computer, but hardly both.
        kin = [s for s in found if s.host == last.host or (s.source_id and s.source_id == last.source_id)]
        return same or [stream for stream in kin if stream.identity not in self._neighbours]

    def _not_found(self) -> str:
        if self.stream:
            return f"The LSL stream {clean(self.stream.name)} has gone. Waiting for it to come back."
        wanted = f"called {clean(self._name)}" if self._name else "of type EEG"
        others = sorted({clean(stream.name) for stream in self.discovery.streams() if not stream.is_ours})
        seen = f" Visible: {', '.join(others[:8])}." if others else ""
        return f"Waiting for an LSL stream {wanted}. Start it in the headset's software.{seen}"


class _Reader:
    def __init__(
        self, finder: Finder, settings: InputSettings, side_streams: SideStreams, due: Callable[[], int]
    ) -> None:
        self._finder = finder
        self._settings = settings
        self._side_streams = side_streams
        self._due = due
        self._link: tuple[Inlet, SampleReader] | None = None

    def poll(self) -> Flow:
        if not self._link:
            return "silent"
        inlet, intake = self._link
        return intake.poll(inlet.available() >= self._due())

    def events(self) -> Generator[SourceEvent, None, None]:
        while True:
            stream = self._finder.choose()
            if isinstance(stream, str):
                yield Idle(stream)
                yield from self._side_streams.markers()
                time.sleep(IDLE_INTERVAL)
                continue
            reason = ""
            try:
                with suppress(LostError):
                    yield from self._connect(Inlet(stream))
            except InputError as error:
                if not self._finder.stream:
                    raise
                reason = str(error)  # a session is under way, and the right stream may yet come back
            except TimeoutError:
                reason = f"{stream} is visible but does not answer. Allow its TCP ports in the firewall."
            self._finder.reject(stream, reason)

    def _connect(self, inlet: Inlet) -> Generator[SourceEvent, None, None]:
        inlet.correction()  # starts the measurement
        deadline = local_clock() + _ANSWER_TIME
        while not (description := inlet.describe(IDLE_INTERVAL)):
            if local_clock() > deadline:
                raise TimeoutError
            yield Idle(f"Connecting to {clean(inlet.stream.name)}.")
        layout = yield from self._layout(inlet, description)
        if layout:
            self._side_streams.follow(inlet.stream, self._finder.discovery.streams())
            yield layout.info
            self._link = inlet, SampleReader(partial(self._pull, inlet), layout, description.labels)
            try:
                yield from self._read(*self._link)
            except LostError:
                yield Idle()  # so that nobody who polls is kept waiting by the new connection
            finally:
                self._link = None

    def _pull(self, inlet: Inlet, timeout: float) -> Batch | None:
        """In two halves, so that the last samples before a silence are not held back for long."""
        return inlet.pull(timeout / 2, self._due()) or inlet.pull(timeout / 2, self._due())

    def _layout(self, inlet: Inlet, about: Description) -> Generator[Idle, None, Layout | None]:
        """A stream that states no unit is judged by a second of its values. None if it goes away first."""
        stream, name = inlet.stream, clean(inlet.stream.name)
        if not (stream.rate or self._settings.rate):
            raise InputError(f"{name} states no sampling rate. Pass --rate, for example --rate 128.")
        arguments = (about.labels, about.units, stream.rate, about.hints, self._settings)
        resolve = partial(resolve_layout, *arguments, name=name, types=about.types)
        with suppress(UnknownUnitError):
            return resolve()
        rows = np.empty((0, stream.n_columns))
        while len(rows) < (self._settings.rate or stream.rate):
            if batch := inlet.pull(IDLE_INTERVAL):
                rows = np.concatenate([rows, batch[0]])
            elif self._finder.superseded(stream):
                return None
            yield Idle(f"Waiting for samples from {name}, to judge their unit.")
        return resolve(sample=rows)

    def _read(self, inlet: Inlet, intake: SampleReader) -> Generator[SourceEvent, None, None]:
        """Slow work is done just after a chunk has been scored, when no sample is waiting."""
        stream, clock = inlet.stream, intake.timeline.clock
        upkeep_due = discovery_due = confirm_due = 0.0
        started, warned = intake.now, False
        while True:
            yield from intake.read()
            if confirm_due <= intake.heard:
                confirm_due = intake.heard + _DISCOVERY_INTERVAL
                self._finder.confirm(stream)
            if (now := intake.now) < upkeep_due:
                continue
            upkeep_due = now + UPKEEP_INTERVAL
            self._side_streams.report_to(intake.reports, now)
            yield from self._side_streams.markers()
            if now < discovery_due:
                continue
            discovery_due = now + _DISCOVERY_INTERVAL
            if intake.silence > _SILENCE and self._finder.superseded(stream):
                return
            self._side_streams.follow(stream, self._finder.discovery.streams())
            if (correction := inlet.correction()) is not None:
                clock.correct(correction)
            if clock.by_arrival and not warned and now - started > _ANSWER_TIME:
                log.info(
                    "%s is timed by arrival, as its timestamps do not match our clock.", clean(stream.name)
                )
                warned = True
