"""Reaching an MQTT broker: its address, credentials and TLS, and one connection to it."""

import asyncio
import logging
import os
import socket
import ssl
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

import aiomqtt
from paho.mqtt.client import MQTT_ERR_SUCCESS, MQTTMessageInfo

from arousal_rt.core.errors import InputError
from arousal_rt.sinks.mqtt.outbox import Outbox

USERNAME_VARIABLE = "AROUSAL_RT_MQTT_USERNAME"
PASSWORD_VARIABLE = "AROUSAL_RT_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}
TIMEOUT = 5.0
"""Seconds that a broker may take to answer."""

_SILENT = logging.Logger("mqtt", logging.CRITICAL)  # the status reports every failure, in plainer words


@dataclass(frozen=True)
class BrokerAddress:
    """Where a broker is and how to log in. Its text never holds the password."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def parse(cls, url: str, ca: Path | None = None) -> Self:
        """From `mqtt[s]://[USER@]HOST[:PORT]` and the environment. `ca` replaces the system's authorities."""
        if ":" in url.rpartition("@")[0].split("://")[-1]:
            raise InputError(
                "The MQTT address holds a password, which other users of this machine could read. "
                f"Leave it out, and set the environment variable {PASSWORD_VARIABLE}."
            )
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port or PORTS[parts.scheme]
            if not host or parts.scheme not in PORTS or parts.path.strip("/") or parts.query:
                raise ValueError
        except (ValueError, KeyError):
            raise InputError(
                f"{url!r} is not a broker's address. Write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."
            ) from None
        if ca and parts.scheme != "mqtts":
            raise InputError(f"--mqtt-ca is for TLS, which {url} does not use. Write mqtts:// for mqtt://.")
        username = unquote(parts.username or "") or os.environ.get(USERNAME_VARIABLE) or None
        tls = _tls_context(ca) if parts.scheme == "mqtts" else None
        return cls(host, port, username, os.environ.get(PASSWORD_VARIABLE), tls)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def explain(self, error: Exception) -> str:
        """Why connecting failed, and what to do."""
        text = str(error).rstrip(".")
        if "authorized" in text or "password" in text:
            remedy = f"Check {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}."
        elif "CERTIFICATE" in text:
            remedy = "Use the host name on its certificate, and give its authority's file with --mqtt-ca."
        else:
            remedy = "Check that it runs, its port, and whether it wants mqtt:// or mqtts://."
        return f"No connection to the MQTT broker at {self}: {text}. {remedy}"


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:  # paho would leave the socket open
            self.close()
            raise


def _tls_context(ca: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(
            f"Cannot read certificates from {ca}: {error.strerror}. Give --mqtt-ca a PEM file."
        ) from None
    context.sslsocket_class = _TlsSocket
    return context


class Connection(aiomqtt.Client):
    """An aiomqtt client that writes at once, knows when the broker lags, and can be cut off.

    aiomqtt's own `publish` takes several turns of the event loop, and it leaves the socket open when a broker
    does not answer. Both are mended here through its paho client.
    """

    def __init__(self, address: BrokerAddress, identifier: str, will: aiomqtt.Will | None = None) -> None:
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=address.tls,
            identifier=identifier,
            will=will,
            keepalive=10,
            timeout=TIMEOUT,
            max_queued_incoming_messages=64,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_SILENT,
        )
        self._unconfirmed: deque[tuple[float, MQTTMessageInfo]] = deque()
        self.outbox: Outbox | None = None
        """Takes whole packets from any thread. None with TLS, which one thread alone may use."""

    async def __aenter__(self) -> Self:
        try:
            await super().__aenter__()
        except BaseException:
            await self._cut()
            raise
        self._client.on_socket_register_write = None  # without it, paho writes as it is called
        if type(plain := self._client.socket()) is socket.socket:
            self.outbox = outbox = Outbox(plain.dup())

            def send(buf: bytes | bytearray) -> int:
                outbox.write(bytes(buf))
                return len(buf)

            self._client._sock_send = send  # type: ignore[method-assign]
        return self

    async def __aexit__(self, error_type: object, *_: object) -> None:
        """Say goodbye only after success. Otherwise the broker is to publish the last will."""
        if error_type is None:
            self._client.disconnect()
        await self._cut()

    def send(self, topic: str, payload: str, qos: int, retain: bool) -> bool:
        """Publish without waiting, from the event loop. False if the connection is lost."""
        info = self._client.publish(topic, payload, qos, retain)
        if info.rc == MQTT_ERR_SUCCESS and qos:
            self._unconfirmed.append((time.monotonic(), info))
        return info.rc == MQTT_ERR_SUCCESS

    def send_rest(self) -> None:
        """Write what did not fit a TLS socket's buffer before, from the event loop."""
        if self._client.want_write():
            self._client.loop_write()

    def lag(self) -> float | None:
        """Seconds that the oldest unconfirmed QoS 1 message has waited, if any. For one thread at a time."""
        while self._unconfirmed and self._unconfirmed[0][1].is_published():
            self._unconfirmed.popleft()
        return time.monotonic() - self._unconfirmed[0][0] if self._unconfirmed else None

    async def _cut(self) -> None:
        await asyncio.sleep(0)  # aiomqtt registers a new socket with the loop one turn late
        self._client._sock_close()
        if self.outbox:
            self.outbox.close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # or asyncio logs that nobody has looked at it
