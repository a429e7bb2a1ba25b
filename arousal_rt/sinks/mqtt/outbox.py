"""Writing MQTT packets to a socket from any thread, without ever waiting for the other end."""

import asyncio
import socket
import threading
from contextlib import suppress

BACKLOG_LIMIT = 256 << 10
"""Bytes that the other end may leave unread, beyond the socket's buffer, before it is disconnected."""


class Outbox:
    """Writes at once, which spares a score the wait for the event loop. The loop sends what did not fit."""

    def __init__(self, duplicate: socket.socket) -> None:
        """Takes a duplicate of the socket for its own, so that the reader may close theirs at any time."""
        self._socket = duplicate
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BACKLOG_LIMIT)
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._backlog = bytearray()
        self.open = True

    def write(self, data: bytes) -> None:
        """Send all of `data` after what came before it, or else disconnect."""
        with self._lock:
            if len(self._backlog) > BACKLOG_LIMIT:
                self._shut_down()
            elif self._backlog:
                self._backlog += data
            elif self.open and (rest := data[self._send(data) :]):
                self._backlog += rest
                self._loop.call_soon_threadsafe(self._flush)

    def close(self) -> None:
        """Disconnect, from the event loop. What the socket has taken is still delivered."""
        with self._lock:
            if self._socket.fileno() >= 0:
                self._shut_down()
                self._loop.remove_writer(self._socket)
                self._socket.close()

    def _flush(self) -> None:
        with self._lock:
            if self._backlog:
                del self._backlog[: self._send(bytes(self._backlog))]
            if self._backlog:
                self._loop.add_writer(self._socket, self._flush)
            elif self._socket.fileno() >= 0:
                self._loop.remove_writer(self._socket)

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
        self.open = False
        self._backlog.clear()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


def publish_packet(name: str, payload: bytes, retained: bool = False) -> bytes:
    """PUBLISH at QoS 0, as in section 3.3 of MQTT 3.1.1. amqtt and paho take far longer over it."""
    encoded = name.encode()
    header, length = [0x30 | retained], 2 + len(encoded) + len(payload)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    return b"".join((bytes((*header, length)), len(encoded).to_bytes(2), encoded, payload))
