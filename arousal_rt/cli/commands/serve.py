"""`arousal-rt serve`: many participants in one service."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.live import add_duration_option, add_output_options, given_outputs
from arousal_rt.cli.options.source import add_local_option


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options. They win over the lab file."""
    parser.add_argument("lab", type=Path, metavar="LAB.toml", help="the participants and their sources")
    add_local_option(parser)
    add_duration_option(parser)
    add_output_options(parser)


def run(args: argparse.Namespace) -> None:
    """Serve until every source has ended, the time is up, or Ctrl-C."""
    from arousal_rt.service.lab import open_lab

    overrides = given_outputs(args) | ({"local": True} if args.local else {})
    open_lab(args.lab, overrides, args.duration).run()
