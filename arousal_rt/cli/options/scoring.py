"""Options that several commands share, and the settings that they become."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.auxiliary import add_auxiliary_options
from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.settings import (
    InputSettings,
    ModelOptions,
    Settings,
    input_settings_from,
)

if TYPE_CHECKING:
    from arousal_rt.scoring import PipelineFactory


def positive(text: str) -> float:
    """An argparse type: a finite number above zero."""
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def names(text: str) -> tuple[str, ...]:
    """An argparse type: a list separated by commas."""
    return tuple(name.strip() for name in text.split(","))


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Overrides for what a stream or file says about itself."""
    add_options(parser.add_argument_group("input (detected unless given)"), InputSettings)


def add_scoring_options(parser: argparse.ArgumentParser) -> None:
    """The input options, and everything that shapes the scores."""
    add_input_options(parser)
    add_auxiliary_options(parser)
    group = parser.add_argument_group("scoring")
    add_options(group, ModelOptions)
    add_options(group, Settings)
    group.add_argument(
        "--config", type=Path, metavar="FILE.toml", help="read any of this command's options from a file"
    )


def input_settings(args: argparse.Namespace) -> InputSettings:
    """What `add_input_options` and `add_auxiliary_options` collected."""
    return input_settings_from(vars(args))


def pipeline_factory(args: argparse.Namespace) -> "PipelineFactory":
    """What `add_scoring_options` collected, with its models and baseline loaded."""
    from arousal_rt.service.factory import factory_from

    return factory_from(vars(args), baseline_follows=args.command in ("session", "rehearse"))
