"""Writing to a client of the embedded broker from any thread, without ever waiting for it."""

import asyncio
import socket
import threading
from contextlib import suppress

from amqtt.adapters import StreamWriterAdapter

BACKLOG_LIMIT = 256 << 10
"""Bytes that the other end may leave unread, beyond the socket's buffer, before it is disconnected."""
_RETRY_INTERVAL = 0.01


class Outbox(StreamWriterAdapter):  # type: ignore[misc]
    """Writes at once, which spares a score the wait for the event loop. The loop sends what did not fit.

    With its own writer, amqtt would pile up a task for each message that a stuck client is owed.
    """

    def __init__(self, stream: asyncio.StreamWriter) -> None:
        super().__init__(stream)
        self._transport = stream.transport
        # A duplicate stays ours when asyncio closes the original, which it may do at any time.
        self._socket: socket.socket = stream.get_extra_info("socket").dup()
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BACKLOG_LIMIT)
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._backlog = bytearray()
        self.greeted = False
        """Whether CONNACK has left, which no other packet may precede."""

    def write(self, data: bytes) -> None:
        """Send all of `data` after what came before it, or else disconnect."""
        with self._lock:
            if len(self._backlog) > BACKLOG_LIMIT:
                self._shut_down()
            elif self._backlog:
                self._backlog += data
            elif rest := data[self._send(data) :]:
                self._backlog += rest
                self._loop.call_soon_threadsafe(self._flush)
        self.greeted = True

    async def drain(self) -> None:
        """Never wait."""

    async def close(self) -> None:
        """Disconnect. What the socket has taken is still delivered."""
        with self._lock:
            self._shut_down()
            self._socket.close()
        self._transport.abort()

    def _flush(self) -> None:
        with self._lock:
            del self._backlog[: self._send(bytes(self._backlog))]
            if self._backlog:
                self._loop.call_later(_RETRY_INTERVAL, self._flush)

    def _send(self, data: bytes) -> int:
        """How many of the bytes are done with."""
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            self._shut_down()
            return len(data)

    def _shut_down(self) -> None:
        """The socket's reader then meets its end, and clears the connection away."""
        self._backlog.clear()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
