"""OSC over UDP, for Max, Pure Data and Unity: one address for each value."""

import re
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import urlsplit

from pythonosc.osc_message_builder import build_msg

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import (
    EventMessage,
    FeedbackMessage,
    Message,
    ScoreMessage,
    SignalsMessage,
    StatusMessage,
)
from arousal_rt.core.ports import Sink
from arousal_rt.core.score import SCORE_NAMES

Arguments = list[float | int | str]

UNKNOWN_POWER = -1.0
_LARGEST = 3e38  # that a 32-bit float holds


@dataclass(frozen=True)
class OscTarget:
    """Where OSC goes, resolved once."""

    family: socket.AddressFamily
    address: tuple[Any, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """From HOST:PORT, or a port on this machine."""
        try:
            parts = urlsplit(f"//127.0.0.1:{text}" if text.isdigit() else f"//{text}")
            if not (parts.hostname and parts.port):
                raise ValueError("it lacks a host or a port")
            found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
        except (ValueError, OSError) as error:
            raise InputError(
                f"Cannot send OSC to {text!r}: {error}. Give HOST:PORT, such as --osc 127.0.0.1:9000."
            ) from None
        # IPv4 first: `localhost` may resolve to ::1, where most OSC programs do not listen.
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return cls(family, address)

    def __str__(self) -> str:
        return f"{self.address[0]} port {self.address[1]}"


class OscSink(Sink):
    """Sends to `/arousal-rt/<participant>/<name>`."""

    name = "osc"

    def __init__(self, participant: str, target: OscTarget) -> None:
        self._prefix = f"/arousal-rt/{participant}/"
        self._target = target

    async def start(self) -> None:
        """Open the socket."""
        self._socket = socket.socket(self._target.family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    async def stop(self) -> None:
        """Close the socket."""
        self._socket.close()

    def publish(self, message: Message) -> None:
        """Send a message's values."""
        for name, arguments in _values(message):
            try:
                self._socket.sendto(build_msg(self._prefix + name, arguments).dgram, self._target.address)
                self.problem = None
            except OSError as error:
                self.dropped += 1
                self.problem = f"OSC does not reach {self._target}: {error.strerror}."


def _values(message: Message) -> Iterator[tuple[str, Arguments]]:
    """Flags are 0 or 1, as Pure Data has no booleans. NaN is never sent: it can silence an audio patch."""
    if isinstance(message, ScoreMessage):
        yield "valid", [int(message.valid)]
        for name in (*SCORE_NAMES, "quality", "corrected"):
            if (value := getattr(message, name)) is not None:
                yield name, [value]
    elif isinstance(message, FeedbackMessage):
        value = None if message.paused else message.value
        yield "active", [int(value is not None)]
        yield "rewarding", [int(message.rewarding)]
        if value is not None:
            yield "feedback", [value]
        yield "reward", [message.reward]
    elif isinstance(message, SignalsMessage):
        yield from _signals(message)
    elif isinstance(message, EventMessage):
        yield "event", [message.kind, message.label]
    elif isinstance(message, StatusMessage):
        yield "status", [message.state]
        if message.state != "streaming":
            yield "valid", [0]
            yield "active", [0]


def _signals(message: SignalsMessage) -> Iterator[tuple[str, Arguments]]:
    for name, value in message.signals.items():
        if value is not None:
            yield f"signal/{_address(name)}", [_single(value)]
    for name, ends in message.targets.items():
        for end, value in zip(("low", "high"), ends, strict=True):
            if value is not None:
                yield f"threshold/{_address(name)}/{end}", [_single(value)]
    for name, blocking in message.inhibits.items():
        if blocking is not None:
            yield f"inhibit/{_address(name)}", [int(blocking)]
    for band, powers in message.power.items():
        yield f"power/{_address(band)}", [UNKNOWN_POWER if each is None else _single(each) for each in powers]


def _address(name: str) -> str:
    """A user's name without the characters that mean something in an OSC address."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)


def _single(value: float) -> float:
    return min(max(value, -_LARGEST), _LARGEST)
