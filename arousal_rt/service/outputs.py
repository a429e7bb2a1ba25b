"""What users can set about a live run, and about where its messages go."""

from pathlib import Path
from typing import Literal, get_args

from arousal_rt.core.documents import Strict
from arousal_rt.core.options import ParticipantId, Text, option

OutputName = Literal["lsl", "mqtt", "web", "terminal"]
OUTPUTS: tuple[OutputName, ...] = get_args(OutputName)


class RunOptions(Strict):
    """Whose scores these are, how long to run, and how far to look for streams."""

    participant: ParticipantId = option(
        "default", "a code for topics and stream names, never a real name", "ID"
    )
    duration: float | None = option(None, "stop after this many seconds", "S", gt=0)
    local: bool = option(False, "keep LSL discovery on this machine")


class OutputSettings(Strict):
    """The outputs that all participants of one service share."""

    mqtt: str | None = option(
        None, "broker, as mqtt://HOST:PORT or mqtts://... (default: an embedded one)", "URL"
    )
    mqtt_ca: Path | None = option(None, "certificate authority of an mqtts:// broker", "FILE")
    mqtt_control: bool = option(False, "obey the operator's commands on the control topic")
    broker_port: int | None = option(
        None, "port of the embedded broker; 0 is any free one (default 1883)", "PORT", ge=0, le=65535
    )
    osc: Text | None = option(None, "also send OSC there", "HOST:PORT")
    web_host: str = option("127.0.0.1", "where to serve the pages", "ADDRESS")
    web_port: int | None = option(
        None, "port of the pages (default 8765, or the next free one)", "PORT", ge=0, le=65535
    )


class WorkerOptions(Strict):
    """How many processes score a lab's participants."""

    workers: int = option(1, "processes to spread the participants over", "N", ge=1, le=64)
