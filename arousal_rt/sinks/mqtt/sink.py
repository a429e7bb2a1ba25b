"""One participant's output to an external MQTT broker."""

import asyncio
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from arousal_rt.core.messages import Message, StatusMessage
from arousal_rt.core.ports import Request, Sink, read_control
from arousal_rt.sinks.mqtt.client import RECONNECT_INTERVAL, TIMEOUT, BrokerAddress
from arousal_rt.sinks.mqtt.publisher import Publisher
from arousal_rt.sinks.mqtt.topics import routes, topic

QUEUE_LENGTH = 1024
MAX_AGE = 2.0
"""Seconds after which a queued message is dropped, not sent late."""

# Whatever is written to a broker that has stopped reading comes out late. The status is confirmed once a
# second, and nothing more is written while a confirmation is this many seconds late.
_HOLD_AFTER = 0.5
_POLL_INTERVAL = 0.25
_SETTLING_TIME = 2.0


class MqttSink(Sink):
    """Has its own connection and last will, and a thread that reconnects for as long as it runs."""

    name = "mqtt"

    def __init__(
        self, participant: str, broker: BrokerAddress, on_command: Callable[[Request], None] | None = None
    ) -> None:
        """With `on_command`, the control topic is obeyed. It must only queue the command."""
        self._participant = participant
        self._routes = routes(participant)
        self._broker = broker
        self._on_command = on_command
        self._identifier = f"arousal-rt-{participant}-{secrets.token_hex(4)}"
        self._lock = threading.Lock()  # guards the next three
        self._queue: deque[tuple[float, Message]] = deque()
        self._retained: dict[str, Message] = {}
        self._publisher: Publisher | None = None
        self._tried, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name="mqtt", daemon=True)

    async def start(self) -> None:
        """Connect. A broker that is down or slow does not hold up the other outputs for long."""
        self._thread.start()
        await asyncio.to_thread(self._tried.wait, _SETTLING_TIME)

    async def stop(self) -> None:
        """Send what is queued, wait for the broker to confirm it, and disconnect."""
        self._stopping.set()
        await asyncio.to_thread(self._thread.join, _SETTLING_TIME)

    def publish(self, message: Message) -> None:
        """Write a message at once, or queue it while the broker lags."""
        with self._lock:
            if self._routes[message.type].retain:
                self._retained[message.type] = message
            if len(self._queue) >= QUEUE_LENGTH:
                self.dropped += self._queue.popleft()[1].type not in self._retained
            self._queue.append((time.monotonic(), message))
            self._flush()

    def _flush(self) -> None:
        """Send the queue unless the broker lags. With no connection, drop it."""
        publisher = self._publisher
        if publisher and (publisher.lag() or 0) > _HOLD_AFTER:
            return
        oldest = time.monotonic() - MAX_AGE
        while self._queue:
            queued, message = self._queue.popleft()
            where, qos, retain = self._routes[message.type]
            current = queued > oldest or message is self._retained.get(message.type)
            if not (publisher and current and publisher.send(where, message.to_json(), qos, retain)):
                self.dropped += not retain

    def _stay_connected(self) -> None:
        while not self._stopping.is_set():
            publisher = Publisher(self._broker, self._identifier)
            detail = "The broker lost its connection to the service."
            will = StatusMessage(
                participant=self._participant, unix_time=time.time(), state="offline", detail=detail
            )
            publisher.client.will_set(self._routes["status"].topic, will.to_json(), qos=1, retain=True)
            try:
                with publisher.connected():
                    self._serve(publisher)
            except Exception as error:
                self.problem = self._broker.explain(error)
            with self._lock:
                self._publisher = None
                self._flush()
            self._tried.set()
            self._stopping.wait(RECONNECT_INTERVAL)

    def _serve(self, publisher: Publisher) -> None:
        """Returns once stopped and flushed, and raises if the connection fails."""
        if self._on_command:
            publisher.client.on_message = self._obey
            publisher.client.on_subscribe = self._check_subscription
            publisher.client.subscribe(topic(self._participant, "control"), qos=1)
        with self._lock:
            self._queue.extend((time.monotonic(), message) for message in self._retained.values())
            self._publisher, self.problem = publisher, None
        self._tried.set()
        while True:
            stopping = self._stopping.is_set()
            with self._lock:
                self._flush()
                lag = publisher.lag()
            if lag is None and stopping and not self._queue:
                return
            if lag and lag > TIMEOUT:
                raise TimeoutError("it has stopped reading")
            publisher.poll(_POLL_INTERVAL)

    def _check_subscription(
        self, _client: object, _data: object, _id: int, codes: list[ReasonCode], _: object
    ) -> None:
        if any(code.is_failure for code in codes):
            self.problem = (
                f"The MQTT broker at {self._broker} refuses to let this service read "
                f"{topic(self._participant, 'control')}, so commands sent there do nothing. "
                "Allow it in the broker's access rules."
            )

    def _obey(self, _client: object, _data: object, packet: MQTTMessage) -> None:
        """A retained command is from an earlier run, and is ignored."""
        if self._on_command and not packet.retain and (command := read_control(bytes(packet.payload))):
            self._on_command(command)
