"""Options that several commands share, and the settings that they become."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arousal_rt.cli.options.auxiliary import add_auxiliary_options, auxiliary_settings
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.core.settings import InputSettings
    from arousal_rt.scoring import PipelineFactory

CLEANINGS = ("et-ica", "r-car", "car")
FAMILIES = ("butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel")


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


def bands(text: str) -> dict[str, tuple[float, float]]:
    """An argparse type: bands written as `alpha=8-12,beta=12-30`."""
    parsed = {}
    for item in names(text):
        name, _, edges = item.partition("=")
        low, _, high = edges.partition("-")
        try:
            parsed[name.strip()] = (float(low), float(high))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{item!r} is not a band; write it as alpha=8-12") from None
    return parsed


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Overrides for what a stream or file says about itself."""
    group = parser.add_argument_group("input (detected unless given)")
    group.add_argument("--device", help="headset profile: a name, or your own TOML file")
    group.add_argument(
        "--channels", type=names, metavar="A,B,...", help="electrodes to use, or names for all in order"
    )
    group.add_argument("--unit", help="unit of the values: V, mV, uV or nV")
    group.add_argument("--rate", type=positive, metavar="HZ", help="sampling rate")
    group.add_argument("--stream", metavar="NAME|N", help="which EEG stream of an XDF file with several")


def add_scoring_options(parser: argparse.ArgumentParser) -> None:
    """The input options, and everything that shapes the scores."""
    add_input_options(parser)
    add_auxiliary_options(parser)
    group = parser.add_argument_group("scoring")
    add = group.add_argument
    add(
        "--model",
        action="append",
        type=Path,
        metavar="FILE",
        help="replaces the pretrained model; one per score",
    )
    add(
        "--baseline",
        metavar="FILE|SECONDS",
        help="score against rest: a saved baseline, a recording's first 30 s, or the start of the stream",
    )
    add("--window", type=float, metavar="S", help="length of the sliding window (default 2)")
    add("--update-rate", type=float, metavar="HZ", help="scores per second (default 16)")
    add("--smooth", type=float, metavar="S", help="time constant of smoothing (default 0, off)")
    add("--clip", type=float, metavar="PERCENTILE", help="limit of the scores' size (default 95; 100 is off)")
    add("--clip-horizon", type=float, metavar="S", help="how far back clipping looks (default 60)")
    add("--power", choices=("log", "linear"), help="power in the two ratios (default log)")
    add("--bands", type=bands, metavar="NAME=LOW-HIGH,...", help="change or add bands, such as alpha=7-12")
    add("--filter", choices=FAMILIES, help="family of the band-pass filters (default butterworth)")
    add("--mains", type=int, choices=(50, 60), help="mains frequency (default: watch both)")
    add("--clean", choices=CLEANINGS, help="take the eyes out of the EEG (default: as the model does)")
    add("--config", type=Path, metavar="FILE.toml", help="read any of this command's options from a file")


def input_settings(args: argparse.Namespace) -> "InputSettings":
    """What `add_input_options` collected."""
    from arousal_rt.core.documents import validate
    from arousal_rt.core.settings import InputSettings

    given = {key: getattr(args, key) for key in InputSettings.model_fields if key != "extras"}
    return validate(InputSettings, {**given, "extras": auxiliary_settings(args)}, "Options")


def scorer(args: argparse.Namespace, recorded: dict[str, Any] | None = None) -> "PipelineFactory":
    """What `add_scoring_options` collected, with its models and baseline loaded.

    `recorded` describes the scorer of a recording, which then stands wherever no option is given.
    """
    from arousal_rt.core.settings import Settings, settings_from
    from arousal_rt.decoding.model import Model
    from arousal_rt.scoring import PipelineFactory

    given = {key: value for key in Settings.model_fields if (value := getattr(args, key)) is not None}
    models, baseline = [Model.load(path) for path in args.model or ()], args.baseline
    if recorded:
        before = PipelineFactory.restore(recorded)
        given = {**dict(before.settings), **given}
        models += [old for old in before.models if all(old.target != new.target for new in models)]
        baseline = baseline or before.baseline
    chosen = PipelineFactory.load(settings_from(given), models, baseline, input_settings(args))
    for model in chosen.models:
        if model.predictor is None and baseline is None and not recorded and args.command != "session":
            raise InputError(
                f"The {model.target} model was trained against a baseline. Give one, as in --baseline 30."
            )
    return chosen
