"""One participant's output to the browser, and what the pages send back."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiohttp import web
from pydantic import BaseModel, ValidationError

from arousal_rt.core.messages import (
    EventMessage,
    Message,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
    StatusMessage,
)
from arousal_rt.core.ports import Presence, Request, Sink, read_answer, read_control
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.sinks.blinding import for_operator, hides_traces
from arousal_rt.web.client import Client
from arousal_rt.web.traces import Traces

BATCH_INTERVAL = 0.125
"""Seconds between updates of the operator's page."""
MAX_CHUNKS = 1024
MAX_EVENTS = 100
"""Earlier events that an operator's page gets on opening."""
_UNPLAYABLE = (
    "The participant's browser cannot play the file of --media, so it shows the disc instead. "
    "Convert the file to MP4 (H.264), WebM or MP3."
)


class PageReport(BaseModel, strict=True):
    """What a participant's page says of itself. A program that only reads the socket says nothing."""

    sound: bool
    """The browser allows sound, and the page is not muted."""
    media_failed: bool = False


class WebSink(Sink):
    """On the scoring thread this only appends to queues. All encoding happens on the event loop."""

    name = "web"

    def __init__(
        self, participant: str, on_command: Callable[[Request], None], bands: tuple[str, ...]
    ) -> None:
        self.participant = participant
        self._on_command = on_command
        self._bands = bands
        self._score: ScoreMessage | None = None
        self._status: StatusMessage | None = None
        self._session: SessionMessage | None = None
        self._power_delivered = False
        self._events: deque[Message] = deque(maxlen=MAX_EVENTS)
        self._traces: Traces | None = None
        self._signal: deque[tuple[Traces, Chunk, Detail | None, bool, bool]] = deque(maxlen=MAX_CHUNKS)
        # Tuples are replaced whole, so the scoring thread can walk them without a lock.
        self._viewers: tuple[Client, ...] = ()
        self._operators: tuple[Client, ...] = ()
        self._pages: dict[Client, PageReport] = {}
        self._presence = Presence()
        self._dropped_by_closed = 0

    @property
    def clients(self) -> tuple[Client, ...]:
        """Every open socket."""
        return self._viewers + self._operators

    @property
    def watched(self) -> bool:
        """Whether an operator's page is open. Only then is raw EEG of any use here."""
        return bool(self._operators)

    def publish(self, message: Message) -> None:
        if isinstance(message, ScoreMessage):
            self._score = message
        elif isinstance(message, SignalsMessage):
            self._power_delivered = bool(message.power)
        elif isinstance(message, SessionMessage):
            self._session = message
        elif isinstance(message, StatusMessage):
            self._status = message
        elif isinstance(message, EventMessage) and message.kind != "reward":
            self._events.append(message)
        for client in self._viewers:
            client.put(message)
            client.wake()
        if self._operators and (shown := for_operator(message, self._session)):
            for client in self._operators:
                client.put(shown)

    def on_stream(self, info: StreamInfo) -> None:
        self._traces = Traces(self.participant, info, self._bands)
        for client in self._operators:
            client.put(self._traces.layout)

    def on_signal(self, chunk: Chunk, detail: Detail | None) -> None:
        if self._operators and self._traces and len(chunk.times):
            # `detail` is always true, so in a session its power is shown only where that is delivered anyway.
            with_power = self._session is None or (self._power_delivered and not self._session.blinded)
            self._signal.append((self._traces, chunk, detail, hides_traces(self._session), with_power))

    def summary(self) -> dict[str, Any]:
        """The newest status and score, for the overview."""
        latest = {"status": self._status, "score": self._score and for_operator(self._score, self._session)}
        dumped = {key: each and each.model_dump(mode="json", by_alias=True) for key, each in latest.items()}
        return {"participant": self.participant, **dumped}

    @asynccontextmanager
    async def attached(self, socket: web.WebSocketResponse, operator: bool) -> AsyncIterator[Client]:
        """Feed a socket for as long as the context lasts."""
        client = Client(socket, self._operator_state if operator else self._state)
        if operator:
            for event in self._events.copy():
                client.put(event)
            self._operators += (client,)
        else:
            self._viewers += (client,)
        tasks = [asyncio.create_task(client.send()), asyncio.create_task(self._tick(client))]
        try:
            yield client
        finally:
            self._viewers = tuple(other for other in self._viewers if other is not client)
            self._operators = tuple(other for other in self._operators if other is not client)
            self._dropped_by_closed += client.dropped
            self._pages.pop(client, None)
            self._review_pages()
            for task in tasks:
                task.cancel()

    def receive(self, client: Client, text: str) -> None:
        """Take a command from an operator, or an answer or a report from a participant's page."""
        if client in self._operators:
            if control := read_control(text):
                self._on_command(control)
        elif answer := read_answer(text):
            self._on_command(answer)
        else:
            with suppress(ValidationError):
                self._pages[client] = PageReport.model_validate_json(text)
                self._review_pages()

    def _review_pages(self) -> None:
        reports = self._pages.values()
        self.problem = _UNPLAYABLE if any(report.media_failed for report in reports) else None
        presence = Presence(connected=bool(reports), sound=any(report.sound for report in reports))
        if presence != self._presence:
            self._presence = presence
            self._on_command(presence)

    def _state(self) -> list[Message]:
        return [message for message in (self._status, self._session) if message]

    def _operator_state(self) -> list[Message]:
        shown = [for_operator(message, self._session) for message in self._state()]
        return [message for message in (*shown, self._traces and self._traces.layout) if message]

    async def _tick(self, client: Client) -> None:
        while True:
            await asyncio.sleep(BATCH_INTERVAL)
            self.dropped = self._dropped_by_closed + sum(each.dropped for each in self.clients)
            self._batch_signal()
            client.wake()

    def _batch_signal(self) -> None:
        waiting = [self._signal.popleft() for _ in range(len(self._signal))]
        traces = self._traces
        current = [item for item in waiting if item[0] is traces]
        if traces and current:
            _, chunks, details, hidden, with_power = zip(*current, strict=True)
            newest = next(filter(None, reversed(details)), None)
            message = traces.batch(chunks, newest, any(hidden), all(with_power))
            for client in self._operators:
                client.put(message)
