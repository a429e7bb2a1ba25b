"""One participant's live loop: a source in, a processor's messages out."""

import asyncio
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from typing import Any

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import EventMessage, State, StatusMessage
from arousal_rt.core.ports import IDLE_INTERVAL, Idle, Paced, Request, Sink, Source, SourceEvent
from arousal_rt.core.stream import Chunk, Marker, StreamInfo
from arousal_rt.service.fanout import Fanout
from arousal_rt.service.health import Health
from arousal_rt.service.poller import SharedPoller
from arousal_rt.session.processor import StreamProcessor

log = logging.getLogger(__name__)

STATUS_INTERVAL = 1.0
_RETRY_INTERVAL = 2.0
_STOP_TIMEOUT = 10.0


class Service:
    """Runs until the source ends, the processor finishes, `duration` seconds pass, or `stop` is called.

    One thread reads the source, scores and publishes, so a score never waits for the event loop. That thread
    also sends the status, just after a chunk, when no score is due. The event loop only watches it.
    A `patient` service keeps trying a source that is unusable at the start, and does not raise InputError.
    """

    def __init__(
        self,
        source: Source,
        processor: StreamProcessor,
        *,
        duration: float | None = None,
        patient: bool = False,
    ) -> None:
        self.source = source
        self.processor = processor
        self.health = Health()
        self.poller: SharedPoller | None = None
        """If set, its thread stands in for ours while a `Paced` source is steady."""
        self._over = False
        self._duration = duration or math.inf
        self._patient = patient
        self._outputs = Fanout()
        self._requests: deque[Request | Marker] = deque()
        self._stopping = threading.Event()
        self._failure: BaseException | None = None
        self._refusal: str | None = None
        self._state: State | None = None
        self._status_due = 0.0
        if isinstance(source, Sink):  # the simulated participant watches its feedback
            self.attach(source)
        if isinstance(source, Paced):
            source.pace(processor.samples_due)

    def attach(self, *sinks: Sink) -> None:
        """Add outputs before running. Earlier ones get each message first."""
        self._outputs.sinks += sinks

    def command(self, request: Request | Marker) -> None:
        """Pass a marker, or what the operator or a page says, to the processor, from any thread."""
        self._requests.append(request)

    def stop(self) -> None:
        """End the run cleanly, from any thread or a signal handler."""
        self._stopping.set()

    async def run(self) -> None:
        """Open the outputs, serve, then flush and close them. Raises whatever ended the scoring thread."""
        async with AsyncExitStack() as opened:
            for sink in self._outputs.sinks:
                await sink.start()
                opened.push_async_callback(sink.stop)
            try:
                await self._watch()
            finally:
                self.stop()
                self._publish_offline()
        if self._failure:
            raise self._failure

    async def _watch(self) -> None:
        """Run the scoring thread, and keep the status true even if that thread hangs."""
        loop, clock, ended = asyncio.get_running_loop(), self.processor.clock, asyncio.Event()

        def work() -> None:
            try:
                self._work()
            except BaseException as error:
                self._failure = error
            with suppress(RuntimeError):  # the loop has given up on this thread and closed
                loop.call_soon_threadsafe(ended.set)

        self._publish_status()
        thread = threading.Thread(target=work, name=f"score-{self.processor.participant}", daemon=True)
        thread.start()
        stop_at, give_up_at = clock() + self._duration, math.inf
        while not ended.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_INTERVAL):
                    await ended.wait()
            now = clock()
            if now >= stop_at or self._stopping.is_set():
                self.stop()
                give_up_at = min(give_up_at, now + _STOP_TIMEOUT)
            if now > give_up_at:
                log.warning(
                    "The source of %s does not answer; stopping without it.", self.processor.participant
                )
                return
            self._publish_status(grace=2 * IDLE_INTERVAL)
        thread.join()

    def _work(self) -> None:
        try:
            with closing(self._events()) as events:
                while not self._over:
                    if self._step(events) and self.poller and isinstance(self.source, Paced):
                        self.poller.join(partial(self._turn, self.source, events))
            self._pass_on_requests()
        finally:
            self._outputs.publish(self.processor.close())

    def _pass_on_requests(self) -> None:
        while self._requests:
            request = self._requests.popleft()
            self._outputs.publish(
                self.processor.mark(request)
                if isinstance(request, Marker)
                else self.processor.command(request)
            )

    def _step(self, events: Iterator[SourceEvent]) -> bool:
        """Deal with the source's next event. Returns whether it was a chunk, and more are to come."""
        if (event := next(events, None)) is not None:
            self._handle(event)
            self._pass_on_requests()
            self._publish_status()
        self._over = event is None or self._stopping.is_set() or self.processor.finished
        return isinstance(event, Chunk) and not self._over

    def _turn(self, source: Paced, events: Iterator[SourceEvent]) -> bool:
        """On the shared poller's thread. Returns whether the stream is still steady."""
        flow = source.poll()
        return self._step(events) if flow == "ready" else flow == "steady"

    def _events(self) -> Generator[SourceEvent, None, None]:
        while True:
            try:
                yield from self.source.events()
                return
            except InputError as error:
                if not self._patient or self.health.samples:
                    raise
                reason = str(error)
            for _ in range(round(_RETRY_INTERVAL / IDLE_INTERVAL)):
                yield Idle(reason)
                self._stopping.wait(IDLE_INTERVAL)

    def _handle(self, event: SourceEvent) -> None:
        if isinstance(event, Chunk) and self._refusal is None:
            self._feed(event)
        elif isinstance(event, StreamInfo):
            self._connect(event)
        elif isinstance(event, Marker):
            self._outputs.publish(self.processor.mark(event))
        else:
            self.health.reason = self._refusal or (event.reason if isinstance(event, Idle) else "")
            self._outputs.publish(self.processor.idle())

    def _connect(self, info: StreamInfo) -> None:
        """Begin a stream. One that cannot be scored is passed over until the source brings another."""
        with self._outputs.lock:
            self.health.connect(info)
        try:
            messages = self.processor.connect(info)
        except InputError as error:
            if not (self._patient or self.health.samples):
                raise
            self._refusal = self.health.reason = str(error)
        else:
            self._refusal = None
            self._outputs.call("on_stream", info)
            self._outputs.publish(messages)

    def _feed(self, chunk: Chunk) -> None:
        if not len(chunk):
            return
        messages, detail = self.processor.feed(chunk)
        with self._outputs.lock:
            self._outputs.publish(messages)
            self._outputs.call("on_signal", chunk, detail)
            self.health.receive(chunk, self.processor.clock())
        if chunk.missing:
            gap = EventMessage(
                participant=self.processor.participant,
                unix_time=time.time(),
                time=float(chunk.times[0]),
                kind="gap",
                label=f"{chunk.missing} samples lost",
                data={"samples": chunk.missing},
            )
            self._outputs.publish([gap])

    def _publish_status(self, grace: float = 0.0) -> None:
        """Send the status if the state has changed, or if it is more than `grace` seconds overdue."""
        with self._outputs.lock:
            now = self.processor.clock()
            state = self.health.state(now)
            if self._state == "offline" or (state == self._state and now < self._status_due + grace):
                return
            self._state, self._status_due = state, now + STATUS_INTERVAL
            self._outputs.publish([self._status()])

    def _publish_offline(self) -> None:
        detail = f"Failed: {self._failure}" if self._failure else "Stopped."
        with self._outputs.lock:
            self._state = "offline"
            self._outputs.publish([self._status(state="offline", detail=detail)])

    def _status(self, **overrides: Any) -> StatusMessage:
        return StatusMessage(
            participant=self.processor.participant,
            unix_time=time.time(),
            dropped=self._outputs.dropped(),
            problems=(
                *filter(None, [self.health.problem, self.processor.problem]),
                *self._outputs.problems(),
            ),
            **self.health.fields(self.processor.clock()) | overrides,
        )
