"""Options of the commands that publish live scores."""

import argparse
from typing import TYPE_CHECKING

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.options import chosen
from arousal_rt.service.outputs import OutputSettings, RunOptions

if TYPE_CHECKING:
    from arousal_rt.service.host import Host


def add_live_options(parser: argparse.ArgumentParser) -> None:
    """Whose scores these are, how long to run, and the outputs."""
    add_options(parser, RunOptions, "participant", "duration")
    parser.set_defaults(participant=RunOptions().participant)
    add_options(parser.add_argument_group("outputs"), OutputSettings)


def host(args: argparse.Namespace) -> "Host":
    """The outputs that `add_live_options` collected, checked but not yet open."""
    from arousal_rt.service.host import Host

    return Host(chosen(OutputSettings, vars(args)))
