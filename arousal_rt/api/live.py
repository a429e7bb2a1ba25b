"""`arousal_rt.connect`: live scores in Python."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import fields
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Self

from arousal_rt.api.options import SCORING, checked, names_of
from arousal_rt.api.scores import rest_recording
from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import Message, ScoreMessage, StatusMessage
from arousal_rt.core.options import chosen
from arousal_rt.core.ports import IDLE_INTERVAL, Sink
from arousal_rt.core.score import Score
from arousal_rt.core.settings import input_settings_from
from arousal_rt.core.stream import Marker
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.service.factory import factory_from
from arousal_rt.service.host import Host
from arousal_rt.service.outputs import OutputName, OutputSettings, RunOptions
from arousal_rt.service.service import Service
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.sources import open_source
from arousal_rt.sources.lsl.config import configure_lsl
from arousal_rt.timing.liblsl import local_clock

MOST_UNREAD = 4096
"""Scores that wait for a reader. Beyond this the oldest are dropped."""

_ASKED_FOR_BY: dict[OutputName, set[str]] = {
    "lsl": {"publish"},
    "mqtt": {"publish", "mqtt", "mqtt_control", "broker_port"},
    "web": {"publish", "web_host", "web_port"},
}


def connect(source: str | PathLike[str], **options: Any) -> "Connection":
    """Score a live source, for as long as a `with` or `async with` block lasts.

    Parameters
    ----------
    source
        As for `arousal-rt run`: "lsl", "lsl:NAME", "brainflow:BOARD", "cortex", "sim", or a recording, which
        is played in real time.
    **options
        The options of `arousal-rt run`, with `_` for `-`: for example `baseline` (seconds, or a file),
        `record` (an XDF file), `duration` (s), or `connect` (a dictionary, such as a board's `serial_port`).
        No output is opened unless asked for: `publish=True` opens LSL, MQTT and the pages as `run` does, and
        an option such as `mqtt`, `osc` or `web_port` opens its own output alone.

    Returns
    -------
    Connection
        Enter it to start. Leaving it ends every thread that it started.

    Raises
    ------
    InputError
        If an option is wrong. What is wrong with the source is raised when the scores are read.
    """
    known = SCORING | names_of(RunOptions, OutputSettings) | {"connect", "record", "publish"}
    return Connection(fspath(source), checked(options, known))


class Connection:
    """A live source being scored, as `connect` returns it.

    Iterating over it, with `for` or `async for`, gives each `Score` in turn and waits for the next. The loop
    ends when the source does, and raises `InputError` if the source cannot be used.
    """

    def __init__(self, source: str, options: dict[str, Any]) -> None:
        self._run = chosen(RunOptions, options)
        self._record = options.get("record")
        self._factory = factory_from(options, rest=rest_recording(options))
        configure_lsl(self._run.local)
        self._source = open_source(source, input_settings_from(options), _parameters(options.get("connect")))
        asked = {name for name, value in options.items() if value is not False}
        outputs = [output for output, names in _ASKED_FOR_BY.items() if names & asked]
        self._host = Host(chosen(OutputSettings, options), outputs)
        self._inbox = _Inbox()
        self._thread = threading.Thread(target=self._serve, name="arousal-rt", daemon=True)
        self._service: Service | None = None

    @property
    def latest(self) -> Score | None:
        """The newest score, without waiting. It is None while no EEG flows, and may be invalid.

        Raises
        ------
        InputError
            If the source cannot be used.
        """
        self._inbox.raise_failure()
        return self._inbox.latest

    @property
    def state(self) -> str:
        """One of "waiting", "streaming", "stalled" and "offline"."""
        return self._inbox.status.state if self._inbox.status else "waiting"

    @property
    def problems(self) -> tuple[str, ...]:
        """In words, why no EEG flows, and whatever else needs the operator."""
        status = self._inbox.status
        return tuple(filter(None, (status.detail, *status.problems))) if status else ()

    def mark(self, label: str) -> float:
        """Mark this moment in the recording, and as an event on the outputs. It does not wait.

        Parameters
        ----------
        label
            The marker's text.

        Returns
        -------
        float
            The marker's time, in seconds on the clock of `Score.time`.
        """
        marker = Marker(local_clock(), str(label))
        self._running().command(marker)
        return marker.time

    def __enter__(self) -> Self:
        if self._service:
            raise InputError("This connection has been used already. Call connect() again.")
        basics = (self._factory, self._run.participant, local_clock)
        processor = (
            RecordingProcessor(*basics, Path(self._record)) if self._record else StreamProcessor(*basics)
        )
        self._service = Service(self._source, processor, duration=self._run.duration)
        self._service.attach(self._inbox)
        self._thread.start()
        try:
            self._inbox.wait_for(lambda: self._inbox.status)
            self._inbox.raise_failure()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._close()
        if kind is None and not self._inbox.failure_raised:
            self._inbox.raise_failure()

    def __iter__(self) -> Self:
        self._running()
        return self

    def __next__(self) -> Score:
        self._inbox.wait_for(lambda: self._inbox.unread)
        if not self._inbox.unread:
            self._inbox.raise_failure()
            raise StopIteration
        return self._inbox.unread.popleft()

    async def __aenter__(self) -> Self:
        return self.__enter__()

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._running().stop()
        await self._inbox.until(lambda: False)
        self.__exit__(kind)

    def __aiter__(self) -> Self:
        return self.__iter__()

    async def __anext__(self) -> Score:
        await self._inbox.until(lambda: self._inbox.unread)
        if (score := next(self, None)) is None:
            raise StopAsyncIteration
        return score

    def _running(self) -> Service:
        if self._service is None:
            raise InputError("The connection is not open. Use it as in: with connect(...) as live.")
        return self._service

    def _serve(self) -> None:
        try:
            self._host.add(self._running())
            self._host.serve()
        except BaseException as error:
            self._inbox.failure = error
            self._running().processor.close()
        finally:
            self._inbox.end()

    def _close(self) -> None:
        self._running().stop()
        self._thread.join()


class _Inbox(Sink):
    """The output that a `Connection` reads, from the caller's thread or event loop."""

    name = "python"

    def __init__(self) -> None:
        self.unread: deque[Score] = deque(maxlen=MOST_UNREAD)
        self.latest: Score | None = None
        self.status: StatusMessage | None = None
        self.failure: BaseException | None = None
        self.failure_raised = self._ended = False
        self._changed = threading.Condition()
        self._wakers: set[Callable[[], object]] = set()

    def publish(self, message: Message) -> None:
        if isinstance(message, ScoreMessage):
            self.latest = Score(**{field.name: getattr(message, field.name) for field in fields(Score)})
            self.unread.append(self.latest)
        elif isinstance(message, StatusMessage):
            self.status = message
            if message.state != "streaming":
                self.latest = None
        self._wake()

    def end(self) -> None:
        self._ended = True
        self._wake()

    def raise_failure(self) -> None:
        if self.failure:
            self.failure_raised = True
            raise self.failure

    def wait_for(self, condition: Callable[[], object]) -> None:
        """Block until the condition holds or the run has ended. On Windows, Ctrl-C needs a timeout."""
        with self._changed:
            while not (condition() or self._ended):
                self._changed.wait(IDLE_INTERVAL)

    async def until(self, condition: Callable[[], object]) -> None:
        """The same, without blocking the caller's event loop."""
        loop, changed = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            loop.call_soon_threadsafe(changed.set)

        with self._changed:
            self._wakers.add(wake)
        try:
            while not (condition() or self._ended):
                await changed.wait()
                changed.clear()
        finally:
            with self._changed:
                self._wakers.remove(wake)

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()
            for wake in self._wakers:
                wake()


def _parameters(given: object) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'connect is {given!r:.60}. Give a dictionary, such as {{"serial_port": "COM3"}}.')
    return {key: str(value) for key, value in (given or {}).items()}
