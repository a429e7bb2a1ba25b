"""A TLS WebSocket for a caller that blocks.

The threaded client of the websockets library reads and writes one TLS socket from two threads, and now and
then hangs in its handshake. So its asyncio client runs here, in a thread of its own.
"""

import asyncio
import logging
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from queue import Empty, SimpleQueue

from websockets.asyncio import client
from websockets.exceptions import WebSocketException
from websockets.uri import parse_uri

_TIMEOUT = 3.0  # seconds to connect
_SILENT = logging.Logger("websocket", logging.CRITICAL)  # frames may hold secrets


class WebSocket:
    """The two directions of a connection. Whatever ends it, `receive` raises as an OSError."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._incoming: SimpleQueue[str | bytes | OSError] = SimpleQueue()
        self._outgoing: asyncio.Queue[str | None] = asyncio.Queue()

    def send(self, text: str | None) -> None:
        """Send one message, without waiting. None closes the connection."""
        self._loop.call_soon_threadsafe(self._outgoing.put_nowait, text)

    def receive(self, timeout: float) -> str | bytes | None:
        """The next message, or None if none comes within `timeout` seconds."""
        with suppress(Empty):
            if isinstance(message := self._incoming.get(timeout=timeout), OSError):
                raise message
            return message
        return None

    async def run(self, url: str, tls: ssl.SSLContext) -> None:
        """Connect, and carry messages until either side closes."""
        ending: OSError = ConnectionError("The WebSocket has closed.")
        try:
            uri = parse_uri(url)
            # Given a socket, the library uses no proxy that the environment may name.
            with socket.create_connection((uri.host, uri.port), _TIMEOUT) as plain:
                async with client.connect(
                    url, sock=plain, ssl=tls, logger=_SILENT, ping_interval=None, close_timeout=1
                ) as connection:
                    sending = asyncio.create_task(self._send_all(connection))
                    try:
                        async for message in connection:
                            self._incoming.put(message)
                    finally:
                        self._outgoing.put_nowait(None)
                        await sending
        except (OSError, WebSocketException) as error:
            ending = error if isinstance(error, OSError) else ending
        self._incoming.put(ending)

    async def _send_all(self, connection: client.ClientConnection) -> None:
        with suppress(WebSocketException):
            while (text := await self._outgoing.get()) is not None:
                await connection.send(text)
            await connection.close()


@contextmanager
def connect(url: str, tls: ssl.SSLContext) -> Iterator[WebSocket]:
    """Open a `wss://` address, checking its certificate with `tls` before anything is sent."""
    with closing(asyncio.SelectorEventLoop()) as loop:
        websocket = WebSocket(loop)
        thread = threading.Thread(target=loop.run_until_complete, args=[websocket.run(url, tls)], daemon=True)
        thread.start()
        try:
            yield websocket
        finally:
            websocket.send(None)
            thread.join()
