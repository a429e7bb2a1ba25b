"""`arousal-rt serve`: many participants in one service."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.options import given
from arousal_rt.service.outputs import OutputSettings, RunOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options. They win over the lab file."""
    parser.add_argument("lab", type=Path, metavar="LAB.toml", help="the participants and their sources")
    add_options(parser, RunOptions, "local", "duration")
    add_options(parser.add_argument_group("outputs"), OutputSettings)


def run(args: argparse.Namespace) -> None:
    """Serve until every source has ended, the time is up, or Ctrl-C."""
    from arousal_rt.service.lab import open_lab

    overrides = given(OutputSettings, vars(args)) | ({"local": True} if args.local else {})
    open_lab(args.lab, overrides, args.duration).run()
