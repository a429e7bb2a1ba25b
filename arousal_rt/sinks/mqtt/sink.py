"""One participant's output to an external MQTT broker."""

import asyncio
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from arousal_rt.core.messages import Message, StatusMessage
from arousal_rt.core.ports import Command, Sink
from arousal_rt.sinks.mqtt.client import TIMEOUT, BrokerAddress, Connection
from arousal_rt.sinks.mqtt.outbox import publish_packet
from arousal_rt.sinks.mqtt.topics import command_in, routes, topic

QUEUE_LENGTH = 1024
MAX_AGE = 2.0
"""Seconds after which a queued message is dropped, not sent late."""

# Whatever is written to a broker that has stopped reading comes out late. The status is confirmed once a
# second, and nothing more is written while a confirmation is this many seconds late.
_HOLD_AFTER = 0.5
_RECONNECT_INTERVAL = 1.0
_SETTLING_TIME = 2.0


class MqttSink(Sink):
    """Has its own connection and last will, and reconnects for as long as it runs."""

    name = "mqtt"

    def __init__(
        self,
        participant: str,
        broker: BrokerAddress,
        on_command: Callable[[Command], None] | None = None,
    ) -> None:
        """With `on_command`, the control topic is obeyed."""
        self._participant = participant
        self._routes = routes(participant)
        self._broker = broker
        self._on_command = on_command
        self._identifier = f"arousal-rt-{participant}-{secrets.token_hex(4)}"
        self._queue: deque[tuple[float, Message]] = deque()
        self._retained: dict[str, Message] = {}
        self._connection: Connection | None = None
        self._sending = threading.Lock()
        self._woken = False
        self._overflowed = self._expired = 0  # apart, because two threads count

    @property
    def dropped(self) -> int:  # type: ignore[override]
        """Scores, feedback and events that were never written to the broker."""
        return self._overflowed + self._expired

    async def start(self) -> None:
        """Connect. A broker that is down or slow does not hold up the other outputs for long."""
        self._loop = asyncio.get_running_loop()
        self._tried, self._stopping = asyncio.Event(), asyncio.Event()
        self._task = asyncio.create_task(self._stay_connected())
        await _wait(self._tried, _SETTLING_TIME)

    async def stop(self) -> None:
        """Send what is queued, wait for the broker to confirm it, and disconnect."""
        self._stopping.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._task, _SETTLING_TIME)

    def publish(self, message: Message) -> None:
        """Write a score at once if nothing is ahead of it. Otherwise queue it and wake the event loop."""
        where, qos, retain = self._routes[message.type]
        if not qos and self._write_now(where, message):
            return
        if retain:
            self._retained[message.type] = message
        if len(self._queue) >= QUEUE_LENGTH:
            with suppress(IndexError):
                self._overflowed += self._queue.popleft()[1].type not in self._retained
        self._queue.append((time.monotonic(), message))
        if not self._woken:
            self._woken = True
            self._loop.call_soon_threadsafe(self._flush)

    def _write_now(self, where: str, message: Message) -> bool:
        if not self._sending.acquire(blocking=False):
            return False
        try:
            link = self._connection
            if self._queue or not (link and link.outbox and link.outbox.open):
                return False
            if (link.lag() or 0) > _HOLD_AFTER:
                return False
            link.outbox.write(publish_packet(where, message.to_json().encode()))
            return True
        finally:
            self._sending.release()

    def _flush(self) -> float | None:
        """Send the queue unless the broker lags. Returns its lag."""
        self._woken = False
        connection = self._connection
        with self._sending:
            if connection:
                connection.send_rest()
            if not connection or (connection.lag() or 0) <= _HOLD_AFTER:
                self._send_queue(connection)
            return connection.lag() if connection else None

    def _send_queue(self, connection: Connection | None) -> None:
        oldest = time.monotonic() - MAX_AGE
        while self._queue:
            queued, message = self._queue.popleft()
            where, qos, retain = self._routes[message.type]
            current = queued > oldest or message is self._retained.get(message.type)
            if not (connection and current and connection.send(where, message.to_json(), qos, retain)):
                self._expired += not retain

    async def _stay_connected(self) -> None:
        while not self._stopping.is_set():
            try:
                async with Connection(self._broker, self._identifier, self._will()) as connection:
                    await self._serve(connection)
            except Exception as error:
                self.problem = self._broker.explain(error)
            finally:
                self._connection = None
                self._tried.set()
            await _wait(self._stopping, _RECONNECT_INTERVAL)

    async def _serve(self, connection: Connection) -> None:
        """Returns once stopped and flushed, and raises if the connection fails."""
        if self._on_command:
            await connection.subscribe(topic(self._participant, "control"), qos=1)
        self._flush()  # with no connection yet, this drops what is left from the last one
        self._queue.extendleft([(time.monotonic(), message) for message in list(self._retained.values())])
        self._connection, self.problem = connection, None
        self._tried.set()
        listening = asyncio.create_task(self._listen(connection))
        try:
            while not listening.done():
                lag, stopping = self._flush(), self._stopping.is_set()
                if lag is None and stopping and not self._queue:
                    return
                if lag and lag > TIMEOUT:
                    raise TimeoutError("it has stopped reading")
                await (asyncio.sleep(0.01) if stopping else _wait(self._stopping, _RECONNECT_INTERVAL))
            raise ConnectionError("it has closed the connection")
        finally:
            listening.cancel()

    async def _listen(self, connection: Connection) -> None:
        """Obey commands until the connection ends. A retained one is from an earlier run, and is ignored."""
        with suppress(aiomqtt.MqttError):
            async for message in connection.messages:
                if self._on_command and not message.retain and (command := command_in(message.payload)):
                    self._on_command(command)

    def _will(self) -> aiomqtt.Will:
        status = StatusMessage(
            participant=self._participant,
            unix_time=time.time(),
            state="offline",
            detail="The broker lost its connection to the service.",
        )
        return aiomqtt.Will(topic(self._participant, "status"), status.to_json(), qos=1, retain=True)


async def _wait(event: asyncio.Event, timeout: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout):
            await event.wait()
