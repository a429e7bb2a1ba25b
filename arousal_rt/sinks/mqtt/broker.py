"""The embedded MQTT broker: amqtt on loopback, made safe and quick to share a process with the scoring."""

import asyncio
import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from amqtt.adapters import StreamReaderAdapter
from amqtt.broker import Broker
from amqtt.mqtt.publish import PublishPacket
from amqtt.plugins.authentication import AnonymousAuthPlugin
from amqtt.session import ApplicationMessage, Session
from paho.mqtt.client import topic_matches_sub

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Request, Sink, read_control
from arousal_rt.sinks.listening import listen
from arousal_rt.sinks.mqtt.client import PORTS
from arousal_rt.sinks.mqtt.outbox import Outbox
from arousal_rt.sinks.mqtt.topics import routes, topic

_matches = lru_cache(maxsize=1 << 16)(topic_matches_sub)

Obey = Callable[[Request], None]


class EmbeddedBroker:
    """Listens on 127.0.0.1 only, and asks for no password."""

    host = "127.0.0.1"

    def __init__(self, port: int | None = None) -> None:
        """None is MQTT's usual port, and 0 is any free one."""
        self.port = PORTS["mqtt"] if port is None else port
        self._clients: dict[asyncio.Task[None], Outbox] = {}
        self._controls: dict[str, Obey] = {}

    def add(self, participant: str, on_command: Obey | None = None) -> Sink:
        """A participant's output. With `on_command`, their control topic is obeyed."""
        if on_command:
            self._controls[topic(participant, "control")] = on_command
        return _EmbeddedSink(participant, self)

    def publish(self, name: str, payload: bytes, retain: bool) -> None:
        """Hand a message to the subscribers of a topic, from any thread."""
        if retain:
            with self._broker.retaining:
                self._broker.retained[name] = payload
                self._broker.deliver(name, payload)
        else:
            self._broker.deliver(name, payload)

    async def start(self) -> None:
        """Begin to listen."""
        try:
            listener = listen(self.host, self.port)
        except (OSError, OverflowError):
            raise InputError(
                f"Port {self.port} is taken or reserved, so the embedded MQTT broker cannot start. If a "
                "broker or another arousal-rt runs there, share it with "
                f"--mqtt mqtt://{self.host}:{self.port}. Otherwise choose another port with --broker-port."
            ) from None
        self.port = listener.getsockname()[1]
        logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # it logs every client's mishap
        self._broker = _Broker(self._controls, self._clients)
        await self._broker.start()
        self._server = await asyncio.start_server(self._accept, sock=listener, backlog=512)

    async def stop(self) -> None:
        """Disconnect the clients and close."""
        self._server.close()
        for outbox in list(self._clients.values()):
            await outbox.close()
        if self._clients:
            await asyncio.wait(self._clients, timeout=1)
        for task in self._clients:
            task.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)
        await self._broker.shutdown()

    def _accept(self, reader: asyncio.StreamReader, stream: asyncio.StreamWriter) -> None:
        outbox = Outbox(stream)
        task = asyncio.create_task(self._serve(reader, outbox))
        self._clients[task] = outbox
        task.add_done_callback(self._clients.pop)

    async def _serve(self, reader: asyncio.StreamReader, outbox: Outbox) -> None:
        try:
            await self._broker.external_connected(StreamReaderAdapter(reader), outbox, "default")
        except Exception as error:
            logging.getLogger(__name__).debug("An MQTT client was disconnected: %r", error)
        finally:
            await outbox.close()


class _EmbeddedSink(Sink):
    """Needs no connection, queue or last will, as this broker lives and dies with the service."""

    name = "mqtt"

    def __init__(self, participant: str, broker: EmbeddedBroker) -> None:
        self._routes = routes(participant)
        self._broker = broker

    def publish(self, message: Message) -> None:
        route = self._routes[message.type]
        self._broker.publish(route.topic, message.to_json().encode(), route.retain)


class Plugin(AnonymousAuthPlugin):  # type: ignore[misc]
    """Admits every client, and obeys the control topics. amqtt loads it by name."""

    @dataclass
    class Config:
        broker: Any

    async def authenticate(self, *, session: Session) -> bool:
        """See off a client's earlier connection first. Left to amqtt, that would close the new one too."""
        await self.config.broker.disconnect(session.client_id)
        return bool(await super().authenticate(session=session))

    async def on_broker_message_received(self, *, message: ApplicationMessage | None, **_: object) -> None:
        """Pass on a client's command."""
        obey = message and self.config.broker.controls.get(message.topic)
        if message and obey and (command := read_control(bytes(message.data))):
            obey(command)


class _Broker(Broker):  # type: ignore[misc]
    """Grants every subscription at QoS 0, which loses nothing on loopback, and delivers without a queue.

    It keeps the retained messages itself, since amqtt sends a new client those of every other subscription.
    """

    def __init__(self, controls: dict[str, Obey], clients: dict[asyncio.Task[None], Outbox]) -> None:
        plugins = {f"{__name__}.Plugin": {"broker": self}}
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        self.controls = controls
        self._clients = clients
        self.retained: dict[str, bytes] = {}
        self.retaining = threading.Lock()  # or a new subscriber could get an old status after a new one

    def deliver(self, name: str, payload: bytes) -> None:
        receivers = {
            session.client_id
            for pattern, subscribers in self.subscriptions.copy().items()  # copies, for other threads
            if _matches(pattern, name)
            for session, _ in subscribers.copy()
        }
        if receivers:
            self._write_to(receivers, name, payload, retained=False)

    def _write_to(self, clients: set[str], name: str, payload: bytes, retained: bool) -> None:
        packet = PublishPacket.build(name, payload, None, dup_flag=False, qos=0, retain=retained).to_bytes()
        for client in clients:
            _, handler = self.sessions.get(client, (None, None))
            if handler and (outbox := handler.writer) and outbox.greeted:
                outbox.write(packet)

    async def disconnect(self, client: str) -> None:
        _, handler = self.sessions.get(client, (None, None))
        for task, outbox in self._clients.copy().items():
            if handler and outbox is handler.writer:
                await outbox.close()
                await asyncio.wait([task], timeout=1)

    async def retain_message(self, _sender: Session, name: str, data: bytes, _qos: int | None = None) -> None:
        with self.retaining:
            self.retained[name] = data
            if not data:
                del self.retained[name]

    async def add_subscription(self, subscription: tuple[str, int], session: Session) -> int:
        pattern, _ = subscription
        code = int(await super().add_subscription((pattern, 0), session))
        with self.retaining:
            for name, payload in self.retained.items():
                if code == 0 and _matches(pattern, name):
                    self._write_to({session.client_id}, name, payload, retained=True)
        return code
