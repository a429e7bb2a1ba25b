"""The status of everybody on a broker that several services share, for the overview."""

import asyncio
import secrets
import threading
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from arousal_rt.core.messages import StatusMessage
from arousal_rt.sinks.mqtt.client import RECONNECT_INTERVAL, BrokerAddress, Connection
from arousal_rt.sinks.mqtt.topics import topic

MAX_PARTICIPANTS = 10_000
_MAX_STATUS_BYTES = 1 << 16
_CLOSING_TIME = 1.0


class Watcher:
    """Has a thread and an event loop of its own, since aiomqtt cannot use the default loop of Windows."""

    def __init__(self, broker: BrokerAddress) -> None:
        self._broker = broker
        self._statuses: dict[str, StatusMessage] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt watcher", daemon=True)

    def statuses(self) -> list[StatusMessage]:
        """The newest status of each participant, by ID. Empty while the broker cannot be reached."""
        return [status for _, status in sorted(self._statuses.copy().items())]

    async def start(self) -> None:
        """Connect in the background, and again whenever the connection is lost."""
        self._thread.start()

    async def stop(self) -> None:
        """Disconnect."""
        self._stopping.set()
        await asyncio.to_thread(self._thread.join, _CLOSING_TIME)

    def _run(self) -> None:
        while not self._stopping.is_set():
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                # aiomqtt leaves a lost connection's error for the loop to log. The outputs report it better.
                runner.get_loop().set_exception_handler(lambda *_: None)
                with suppress(aiomqtt.MqttError):
                    runner.run(self._watch())
            self._statuses = {}
            self._stopping.wait(RECONNECT_INTERVAL)

    async def _watch(self) -> None:
        async with Connection(self._broker, f"arousal-rt-overview-{secrets.token_hex(4)}") as connection:
            await connection.subscribe(topic("+", "status"))
            reading = asyncio.create_task(self._read(connection))
            while not (reading.done() or self._stopping.is_set()):
                await asyncio.wait([reading], timeout=_CLOSING_TIME / 4)
            reading.cancel()

    async def _read(self, connection: Connection) -> None:
        async for packet in connection.messages:
            if len(packet.payload) > _MAX_STATUS_BYTES:
                continue
            try:
                status = StatusMessage.model_validate_json(packet.payload)
            except ValidationError:
                continue
            own_topic = packet.topic.value == topic(status.participant, "status")
            left_earlier = packet.retain and status.state == "offline"  # a broker keeps these for ever
            room = status.participant in self._statuses or len(self._statuses) < MAX_PARTICIPANTS
            if own_topic and room and not left_earlier:
                self._statuses[status.participant] = status
