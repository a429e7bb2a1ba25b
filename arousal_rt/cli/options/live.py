"""Options of the commands that publish live scores."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arousal_rt.cli.options.scoring import positive
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.service.host import Host


def participant(text: str) -> str:
    """An argparse type: a participant's ID."""
    from arousal_rt.core.messages import participant_id

    try:
        return participant_id(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_duration_option(parser: argparse.ArgumentParser) -> None:
    """`--duration`, for `Service`."""
    parser.add_argument("--duration", type=positive, metavar="S", help="stop after this many seconds")


def add_live_options(parser: argparse.ArgumentParser) -> None:
    """Whose scores these are, how long to run, and the outputs."""
    parser.add_argument(
        "--participant",
        type=participant,
        default="default",
        metavar="ID",
        help="a code for topics and stream names, never a real name (default: default)",
    )
    add_duration_option(parser)
    add_output_options(parser)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """The broker, OSC and the pages."""
    add = parser.add_argument_group("outputs").add_argument
    add("--mqtt", metavar="URL", help="broker, as mqtt://HOST:PORT or mqtts://... (default: an embedded one)")
    add("--mqtt-ca", type=Path, metavar="FILE", help="certificate authority of an mqtts:// broker")
    add("--mqtt-control", action="store_true", help="obey start, pause and stop on the control topic")
    add("--broker-port", type=int, metavar="PORT", help="port of the embedded broker (default 1883)")
    add("--osc", metavar="HOST:PORT", help="also send OSC there")
    add("--web-host", metavar="ADDRESS", help="where to serve the pages (default 127.0.0.1)")
    add("--web-port", type=int, metavar="PORT", help="port of the pages (default 8765, or the next free one)")


def given_outputs(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_output_options` that were given."""
    from arousal_rt.service.outputs import OutputSettings

    values = {key: getattr(args, key) for key in OutputSettings.model_fields}
    return {key: value for key, value in values.items() if value is not None and value is not False}


def host(args: argparse.Namespace) -> "Host":
    """The outputs that `add_live_options` collected, checked but not yet open."""
    from arousal_rt.core.documents import validate
    from arousal_rt.service.host import Host
    from arousal_rt.service.outputs import OutputSettings

    return Host(validate(OutputSettings, given_outputs(args), "Options"))
