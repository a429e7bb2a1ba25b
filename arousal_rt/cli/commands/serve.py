"""`arousal-rt serve`: many participants in one service."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.options import given
from arousal_rt.service.outputs import OutputSettings, RunOptions, WorkerOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options. They win over the lab file."""
    parser.add_argument("lab", type=Path, metavar="LAB.toml", help="the participants and their sources")
    add_options(parser, RunOptions, "local", "duration")
    add_options(parser, WorkerOptions)
    add_options(parser.add_argument_group("outputs"), OutputSettings)


def run(args: argparse.Namespace) -> None:
    """Serve until every source has ended, the time is up, or Ctrl-C."""
    from arousal_rt.service.lab import Lab
    from arousal_rt.service.serve import open_lab

    open_lab(args.lab, given(Lab, vars(args)), args.duration).run()
