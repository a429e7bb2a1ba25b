"""EEG from Lab Streaming Layer: finding the stream, reading it, and finding it again."""

import logging
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import partial

from pylsl.util import LostError

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import IDLE_INTERVAL, Flow, Idle, Paced, SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.headsets import Layout, UnknownUnitError, needs_sample, resolve_layout
from arousal_rt.headsets.labels import printable
from arousal_rt.sources.lsl.discovery import Discovery
from arousal_rt.sources.lsl.finder import Finder
from arousal_rt.sources.lsl.inlet import Description, Inlet
from arousal_rt.sources.lsl.side_streams import UPKEEP_INTERVAL, SideStreams
from arousal_rt.sources.reader import Batch, SampleReader, joined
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
        self._reading: tuple[Inlet, SampleReader] | None = None

    def pace(self, due: Callable[[], int]) -> None:
        self._due = due

    def poll(self) -> Flow:
        if not self._reading:
            return "silent"
        inlet, reader = self._reading
        return reader.poll(inlet.available() >= self._due())

    def events(self) -> Generator[SourceEvent, None, None]:
        with closing(Discovery()) as discovery, closing(SideStreams(self._marker_names)) as side_streams:
            self._finder, self._side_streams = Finder(self._name, discovery), side_streams
            yield from self._connections()

    def _connections(self) -> Generator[SourceEvent, None, None]:
        while True:
            stream = self._finder.choose()
            if isinstance(stream, str):
                yield Idle(stream)
                yield from self._side_streams.markers()
                time.sleep(IDLE_INTERVAL)
                continue
            reason = ""
            try:
                with suppress(LostError), closing(Inlet(stream)) as inlet:
                    yield from self._connect(inlet)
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
            yield Idle(f"Connecting to {printable(inlet.stream.name)}.")
        judged: list[Batch] = []
        layout = yield from self._layout(inlet, description, judged)
        if layout:
            self._side_streams.follow(inlet.stream, self._finder.discovery.streams())
            yield layout.info
            self._reading = (
                inlet,
                SampleReader(partial(self._pull, inlet, judged), layout, description.labels),
            )
            try:
                yield from self._read(*self._reading)
            except LostError:
                yield Idle()  # so that nobody who polls is kept waiting by the new connection
            finally:
                self._reading = None

    def _pull(self, inlet: Inlet, judged: list[Batch], timeout: float) -> Batch | None:
        """In two halves, so that the last samples before a silence are not held back for long."""
        if judged:
            first = joined(judged)
            judged.clear()
            return first
        return inlet.pull(timeout / 2, self._due()) or inlet.pull(timeout / 2, self._due())

    def _layout(
        self, inlet: Inlet, about: Description, judged: list[Batch]
    ) -> Generator[Idle, None, Layout | None]:
        """A stream without a unit or labels is judged by a second of its values, which are added to `judged`.

        None if the stream goes away first.
        """
        stream, name = inlet.stream, printable(inlet.stream.name)
        if not (stream.rate or self._settings.rate):
            raise InputError(f"{name} states no sampling rate. Pass --rate, for example --rate 128.")
        labels = about.labels[: about.n_described]
        arguments = (labels, about.units, stream.rate, about.hints, self._settings)
        resolve = partial(
            resolve_layout, *arguments, name=name, types=about.types, n_columns=stream.n_columns
        )
        if labels and not needs_sample(labels, about.units[: len(labels)]):
            with suppress(UnknownUnitError):
                return resolve()
        while sum(len(rows) for rows, _ in judged) < (self._settings.rate or stream.rate):
            if batch := inlet.pull(IDLE_INTERVAL):
                judged.append(batch)
            elif self._finder.superseded(stream):
                return None
            yield Idle(f"Waiting for samples from {name}, to judge what they hold.")
        return resolve(sample=joined(judged)[0])

    def _read(self, inlet: Inlet, reader: SampleReader) -> Generator[SourceEvent, None, None]:
        """Slow work is done just after a chunk has been scored, when no sample is waiting."""
        stream, name, clock = inlet.stream, printable(inlet.stream.name), reader.clock
        upkeep_due = discovery_due = confirm_due = 0.0
        started, warned = reader.now, False
        while True:
            yield from reader.read()
            if confirm_due <= reader.heard:
                confirm_due = reader.heard + _DISCOVERY_INTERVAL
                self._finder.confirm(stream)
            if (now := reader.now) < upkeep_due:
                continue
            upkeep_due = now + UPKEEP_INTERVAL
            self._side_streams.report_to(reader.reports, now)
            yield from self._side_streams.markers()
            if now < discovery_due:
                continue
            discovery_due = now + _DISCOVERY_INTERVAL
            if reader.silence > _SILENCE and self._finder.superseded(stream):
                return
            self._side_streams.follow(stream, self._finder.discovery.streams())
            clock.correct(inlet.correction())
            if clock.by_arrival and not warned and now - started > _ANSWER_TIME:
                log.info("%s is timed by arrival, as its timestamps do not match our clock.", name)
                warned = True
