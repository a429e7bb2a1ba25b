"""Which MQTT topic carries what, on any broker."""

from typing import NamedTuple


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
        "signals": Route(topic(participant, "signals"), qos=0, retain=False),
        "check": Route(topic(participant, "check"), qos=0, retain=False),
        "event": Route(topic(participant, "events"), qos=1, retain=False),
        "status": Route(topic(participant, "status"), qos=1, retain=True),
        "session": Route(topic(participant, "session"), qos=1, retain=True),
    }
