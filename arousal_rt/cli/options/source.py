"""The SOURCE argument and its options, for every command that reads live EEG."""

import argparse
from typing import TYPE_CHECKING

from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.scoring import input_settings
from arousal_rt.service.outputs import RunOptions

if TYPE_CHECKING:
    from arousal_rt.core.ports import Source


def _parameter(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE; write it as serial_port=COM3")
    return key.strip(), value.strip()


def add_local_option(parser: argparse.ArgumentParser) -> None:
    """`--local`, which takes effect in `sources.lsl.config.configure_lsl`."""
    add_options(parser, RunOptions, "local")


def add_source_options(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    """SOURCE and how to reach it. The command adds the input options itself."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        nargs="?" if optional else None,
        help="lsl, lsl:NAME, brainflow:BOARD, cortex, sim, or a recording",
    )
    add_local_option(parser)
    parser.add_argument(
        "--connect",
        action="append",
        type=_parameter,
        metavar="KEY=VALUE",
        help="a parameter of the source, such as a board's serial_port=COM3; repeat as needed",
    )


def source(args: argparse.Namespace) -> "Source":
    """What `add_source_options` collected. Call it before making any LSL outlet, as it applies `--local`."""
    from arousal_rt.sources import open_source
    from arousal_rt.sources.lsl.config import configure_lsl

    configure_lsl(args.local)
    return open_source(args.source, input_settings(args), dict(args.connect or ()))
