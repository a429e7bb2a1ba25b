"""A blocking TLS WebSocket client that runs in its caller's thread alone.

The threaded client of the websockets library reads and writes one TLS socket from two threads, and now and
then hangs in its handshake. Here the library does the protocol, and this module the reading and writing.
"""

import logging
import socket
import ssl
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from websockets.client import ClientProtocol
from websockets.frames import DATA_OPCODES, CloseCode, Frame
from websockets.protocol import State
from websockets.uri import parse_uri

_TIMEOUT = 3.0  # seconds to connect, or to send
_SILENT = logging.Logger("websocket", logging.CRITICAL)  # frames may hold secrets


class WebSocket:
    """Calls raise OSError once the connection has ended."""

    def __init__(self, connection: ssl.SSLSocket, protocol: ClientProtocol) -> None:
        self._socket = connection
        self._protocol = protocol
        self._messages: deque[bytes] = deque()
        self._fragments = b""
        protocol.send_request(protocol.connect())
        self._flush()
        while protocol.state is State.CONNECTING and not protocol.handshake_exc:
            self._read(_TIMEOUT)
        self._check_open()

    def send(self, text: str) -> None:
        """Send one message."""
        self._check_open()
        self._protocol.send_text(text.encode())
        self._flush()

    def receive(self, timeout: float) -> bytes:
        """The next message. Raises TimeoutError after `timeout` seconds in which nothing at all comes."""
        while not self._messages:
            self._check_open()
            self._read(timeout)
            timeout = 0  # a ping must not prolong the wait
        return self._messages.popleft()

    def close(self) -> None:
        """Say goodbye, and give the server a moment to read what it was sent."""
        with suppress(OSError):
            self._check_open()
            self._protocol.send_close(CloseCode.NORMAL_CLOSURE)
            self._flush()
            for _ in range(100):
                if self._protocol.close_rcvd:
                    break
                self._read(0.5)

    def _check_open(self) -> None:
        if self._protocol.state is not State.OPEN:
            raise ConnectionError("The WebSocket is not open.")

    def _read(self, timeout: float) -> None:
        self._socket.settimeout(timeout)
        try:
            data = self._socket.recv(1 << 16)
        except ssl.SSLWantReadError:
            raise TimeoutError from None
        if not data:
            raise ConnectionError("The server has closed the connection.")
        self._protocol.receive_data(data)
        self._flush()
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode in DATA_OPCODES:
                self._fragments += event.data
                if event.fin:
                    self._messages.append(self._fragments)
                    self._fragments = b""

    def _flush(self) -> None:
        for data in filter(None, self._protocol.data_to_send()):
            self._socket.settimeout(_TIMEOUT)
            self._socket.sendall(data)


@contextmanager
def connect(url: str, tls: ssl.SSLContext) -> Iterator[WebSocket]:
    """Open a `wss://` address, checking its certificate with `tls`."""
    uri = parse_uri(url)
    with (
        socket.create_connection((uri.host, uri.port), _TIMEOUT) as plain,
        tls.wrap_socket(plain, server_hostname=uri.host) as secure,
    ):
        websocket = WebSocket(secure, ClientProtocol(uri, logger=_SILENT))
        try:
            yield websocket
        finally:
            websocket.close()
