"""Which MQTT topic carries what, on any broker."""

from typing import NamedTuple, get_args

from arousal_rt.core.ports import Command


class Route(NamedTuple):
    """How one type of message is published."""

    topic: str
    qos: int
    retain: bool


def topic(participant: str, name: str) -> str:
    """The full name of one of a participant's topics."""
    return f"arousal-rt/{participant}/{name}"


def routes(participant: str) -> dict[str, Route]:
    """A participant's routes, by the type of message."""
    return {
        "score": Route(topic(participant, "scores"), qos=0, retain=False),
        "feedback": Route(topic(participant, "feedback"), qos=0, retain=False),
        "event": Route(topic(participant, "events"), qos=1, retain=False),
        "status": Route(topic(participant, "status"), qos=1, retain=True),
        "session": Route(topic(participant, "session"), qos=1, retain=True),
    }


def command_in(payload: bytes | bytearray) -> Command | None:
    """The command in a message on the control topic, if it holds one."""
    word = payload.strip().lower()
    return next((command for command in get_args(Command) if word == command.encode()), None)
