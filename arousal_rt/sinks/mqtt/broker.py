"""The embedded MQTT broker: amqtt on loopback, made safe and quick to share a process with the scoring."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker, RetainedApplicationMessage
from amqtt.session import Session

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Command, Sink
from arousal_rt.sinks.mqtt.client import PORTS
from arousal_rt.sinks.mqtt.outbox import Outbox, publish_packet
from arousal_rt.sinks.mqtt.topics import command_in, routes, topic

_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}

Obey = Callable[[Command], None]


class EmbeddedBroker:
    """Listens on 127.0.0.1 only, and asks for no password."""

    host = "127.0.0.1"

    def __init__(self, port: int | None = None) -> None:
        """None is MQTT's usual port, and 0 is any free one."""
        self.port = PORTS["mqtt"] if port is None else port
        self._clients: dict[asyncio.Task[None], _Writer] = {}
        self._controls: dict[str, Obey] = {}

    def add(self, participant: str, on_command: Obey | None = None) -> Sink:
        """A participant's output. With `on_command`, their control topic is obeyed."""
        if on_command:
            self._controls[topic(participant, "control")] = on_command
        return _EmbeddedSink(participant, self)

    def publish(self, name: str, payload: bytes, retain: bool) -> None:
        """Hand a message to the subscribers of a topic, from any thread."""
        (self._broker.keep if retain else self._broker.deliver)(name, payload)

    async def start(self) -> None:
        """Begin to listen."""
        try:
            listener = socket.create_server((self.host, self.port), backlog=512)
        except OSError:
            raise InputError(
                f"Port {self.port} is taken or reserved, so the embedded MQTT broker cannot start. If a "
                "broker or another arousal-rt runs there, share it with "
                f"--mqtt mqtt://{self.host}:{self.port}. Otherwise choose another port with --broker-port."
            ) from None
        self.port = listener.getsockname()[1]
        logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # it logs every client's mishap
        self._broker = _Broker(self._controls)
        await self._broker.start()
        self._server = await asyncio.start_server(self._accept, sock=listener, backlog=512)

    async def stop(self) -> None:
        """Disconnect the clients and close."""
        self._server.close()
        for writer in self._clients.values():
            writer.outbox.close()
        if self._clients:
            await asyncio.wait(self._clients, timeout=1)
        for task in self._clients:
            task.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)
        await self._broker.shutdown()

    def _accept(self, reader: asyncio.StreamReader, stream: asyncio.StreamWriter) -> None:
        writer = _Writer(stream)
        task = asyncio.create_task(self._serve(reader, writer))
        self._clients[task] = writer
        task.add_done_callback(self._clients.pop)

    async def _serve(self, reader: asyncio.StreamReader, writer: "_Writer") -> None:
        try:
            await self._broker.external_connected(StreamReaderAdapter(reader), writer, "default")
        except Exception as error:
            logging.getLogger(__name__).debug("An MQTT client was disconnected: %r", error)
        finally:
            await writer.close()


class _EmbeddedSink(Sink):
    """Needs no connection, queue or last will, as this broker lives and dies with the service."""

    name = "mqtt"

    def __init__(self, participant: str, broker: EmbeddedBroker) -> None:
        self._routes = routes(participant)
        self._broker = broker

    def publish(self, message: Message) -> None:
        route = self._routes[message.type]
        self._broker.publish(route.topic, message.to_json().encode(), route.retain)


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    """Never waits for a client. amqtt would pile up a task for each message that a stuck one is owed."""

    def __init__(self, stream: asyncio.StreamWriter) -> None:
        super().__init__(stream)
        self.outbox = Outbox(stream.get_extra_info("socket").dup())
        self.greeted = False
        """Whether CONNACK has left, which no other packet may precede."""

    def write(self, data: bytes) -> None:
        self.outbox.write(data)
        self.greeted = True

    async def drain(self) -> None:
        pass

    async def close(self) -> None:
        self.outbox.close()
        self._writer.transport.abort()


class _Broker(Broker):  # type: ignore[misc]
    """Grants every subscription at QoS 0, which loses nothing on loopback, and delivers without a queue."""

    def __init__(self, controls: dict[str, Obey]) -> None:
        super().__init__(_CONFIG)
        self._controls = controls
        self._keeping = threading.Lock()  # or a new subscriber could get an old status after a new one

    def deliver(self, name: str, payload: bytes) -> None:
        receivers = {
            session.client_id
            for pattern, subscribers in self.subscriptions.copy().items()  # copies, for other threads
            if self._matches(name, pattern)
            for session, _ in subscribers.copy()
        }
        if receivers:
            packet = publish_packet(name, payload)
            for client in receivers:
                self._send(client, packet)

    def keep(self, name: str, payload: bytes) -> None:
        with self._keeping:
            self.retained_messages[name] = RetainedApplicationMessage(None, name, payload)
            self.deliver(name, payload)

    def _send(self, client: str, packet: bytes) -> None:
        _, handler = self.sessions.get(client, (None, None))
        if handler and (writer := handler.writer) and writer.greeted:
            writer.outbox.write(packet)

    async def add_subscription(self, subscription: tuple[str, int], session: Session) -> int:
        return int(await super().add_subscription((subscription[0], 0), session))

    async def _broadcast_message(self, _sender: Session | None, name: str, data: bytes, *_: object) -> None:
        self.deliver(name, data)
        if name in self._controls and (command := command_in(data)):
            self._controls[name](command)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt calls this for a new client with every other client's subscriptions too.
        pattern = subscription[0]
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(pattern, ())):
            with self._keeping:
                for name, kept in self.retained_messages.items():
                    if self._matches(name, pattern):
                        self._send(session.client_id, publish_packet(name, kept.data, retained=True))
