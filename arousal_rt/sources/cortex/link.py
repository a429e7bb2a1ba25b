"""JSON-RPC with EMOTIV's Cortex service over a checked TLS WebSocket."""

import json
import os
import ssl
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from websockets.exceptions import InvalidURI
from websockets.uri import parse_uri

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import IDLE_INTERVAL, Idle
from arousal_rt.sources.cortex.websocket import WebSocket, connect
from arousal_rt.timing.liblsl import local_clock

CA_VARIABLE = "EMOTIV_CA_FILE"

_CA_HELP = (
    "Download certificates/rootCA.pem from github.com/Emotiv/cortex-example, and give its path in the "
    f"environment variable {CA_VARIABLE} or with --connect ca_file=PATH."
)
_ANSWER_TIME = 30.0  # seconds; some calls go on to EMOTIV's cloud


class Unavailable(Exception):
    """Cortex cannot serve now, but may later. The text says what the user can do."""


class Refusal(Exception):
    """Cortex answered a call with an error."""

    def __init__(self, error: dict[str, Any]) -> None:
        self.code = error.get("code")
        text = "".join(filter(str.isprintable, str(error.get("message"))[:300]))
        super().__init__(f"{text.rstrip('.')} (code {self.code})")


class Endpoint:
    """Where Cortex is, and the authority that must have signed its certificate."""

    def __init__(self, url: str, ca_file: str | None) -> None:
        try:
            secure = parse_uri(url).secure
        except (InvalidURI, ValueError):
            secure = False
        if not secure:
            raise InputError(f"{url!r} is not a Cortex address. Write it as wss://localhost:6868.")
        self._url = url
        ca_file = ca_file or os.environ.get(CA_VARIABLE) or None
        try:
            self._tls = ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise InputError(
                f"Cannot read a certificate from {ca_file}: {error.strerror}. {_CA_HELP}"
            ) from None
        # EMOTIV's root has no key usage extension, which strict mode demands. Chain and name are checked.
        self._tls.verify_flags &= ~ssl.VERIFY_X509_STRICT

    @contextmanager
    def open(self) -> Iterator["Link"]:
        """A connection. Its loss, at any point, is raised as Unavailable."""
        try:
            with connect(self._url, self._tls) as socket:
                yield Link(socket)
        except ssl.SSLCertVerificationError as error:
            raise InputError(
                f"The certificate of {self._url} is not trusted: {error.verify_message}. {_CA_HELP}"
            ) from None
        except OSError:
            raise Unavailable(
                f"No connection to Cortex at {self._url}. Start EMOTIV Launcher and log in."
            ) from None


class Link:
    """One socket, which carries replies, warnings and samples."""

    def __init__(self, socket: WebSocket) -> None:
        self._warnings: deque[tuple[int, str]] = deque(maxlen=100)
        self._socket = socket
        self._numbers = count(1)

    def send(self, method: str, **params: Any) -> int:
        """Make a call without waiting for its result. Returns its id."""
        number = next(self._numbers)
        self._socket.send(json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}))
        return number

    def call(self, method: str, **params: Any) -> Generator[Idle, None, Any]:
        """Make a call and return its result, or raise Refusal."""
        number = self.send(method, **params)
        for _ in range(round(_ANSWER_TIME / IDLE_INTERVAL)):
            deadline = local_clock() + IDLE_INTERVAL
            while (left := deadline - local_clock()) > 0:
                message = self.receive(left) or {}
                if message.get("id") == number:
                    if "error" in message:
                        raise Refusal(message["error"])
                    return message["result"]
            yield Idle("Waiting for Cortex to answer.")
        raise Unavailable(f"Cortex does not answer {method}. Restart EMOTIV Launcher.")

    def receive(self, timeout: float) -> dict[str, Any] | None:
        """The next message, or None if none comes in time. One that is not a JSON object comes back empty."""
        if (text := self._socket.receive(timeout)) is None:
            return None
        try:
            message = json.loads(text)
        except (ValueError, RecursionError):
            return {}
        if not isinstance(message, dict):
            return {}
        if isinstance(warning := message.get("warning"), dict) and isinstance(warning.get("code"), int):
            detail = warning.get("message")
            headset = detail.get("headsetId", "") if isinstance(detail, dict) else ""
            self._warnings.append((warning["code"], str(headset).upper()))
        return message

    def take_warnings(self, headset: str) -> list[int]:
        """The codes of the warnings since the last call, without those about a headset other than this."""
        codes = [code for code, about in self._warnings if not headset or about in ("", headset.upper())]
        self._warnings.clear()
        return codes
