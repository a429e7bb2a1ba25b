"""Reaching an MQTT broker: its address, credentials and TLS, and a connection that listens to it."""

import logging
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

import aiomqtt

from arousal_rt.core.errors import InputError

USERNAME_VARIABLE = "AROUSAL_RT_MQTT_USERNAME"
PASSWORD_VARIABLE = "AROUSAL_RT_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}
TIMEOUT = 5.0
"""Seconds that a broker may take to answer."""
KEEPALIVE = 10
RECONNECT_INTERVAL = 1.0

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
    if ca:  # Python 3.13 would refuse an authority made as Mosquitto's manual says, which has no key usage
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.sslsocket_class = _TlsSocket
    return context


class Connection(aiomqtt.Client):
    """An aiomqtt client that logs in at `address`."""

    def __init__(self, address: BrokerAddress, identifier: str) -> None:
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=address.tls,
            identifier=identifier,
            keepalive=KEEPALIVE,
            timeout=TIMEOUT,
            max_queued_incoming_messages=1024,
            logger=_SILENT,
        )
