"""Options that say how recordings become rows of features."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

from arousal_rt.cli.options.method import whole
from arousal_rt.cli.options.peripheral import completed
from arousal_rt.cli.options.scoring import FAMILIES, bands, input_settings, names, positive
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.core.stream import StreamInfo
    from arousal_rt.training.data.examples import Examples
    from arousal_rt.training.data.extract import Recipe
    from arousal_rt.training.data.manifest import Segment

SET_OPTIONS = ("bands", "filter", "downsample")
"""Each goes to the feature sets that have a setting of that name."""


def add_feature_options(
    parser: argparse.ArgumentParser, default: str = "log-power", step: str = "the window"
) -> None:
    """The feature sets and their windows. `step` tells the user what the command takes without `--step`."""
    add = parser.add_argument_group("features").add_argument
    add(
        "--features",
        type=names,
        metavar="SET,...",
        help="log-power, band-statistics, band-relations, welch, eight-bands, tangent, contact, battery; "
        f"pupil, ppg, heart, eda, temperature, emg (default {default})",
    )
    add("--bands", type=bands, metavar="NAME=LOW-HIGH,...", help="use these bands in place of a set's own")
    add("--filter", choices=FAMILIES, help="family of the band-pass filters (default butterworth)")
    add("--downsample", type=whole(1, 100), metavar="N", help="keep every N-th sample in band-statistics")
    add("--window", type=positive, metavar="S", help="length of a window (default 2)")
    add("--step", type=positive, metavar="S", help=f"time from one window to the next (default: {step})")
    add("--mains", type=int, choices=(50, 60), help="mains frequency (default: watch both)")
    parser.set_defaults(default_features=default)


def add_rest_option(parser: argparse.ArgumentParser) -> None:
    """`--baseline`, for commands that take many people."""
    parser.add_argument(
        "--baseline",
        type=positive,
        metavar="SECONDS",
        help="measure each person against the start of their first low segment, which is then left out",
    )


def recipe(args: argparse.Namespace, info: "StreamInfo | None") -> "Recipe":
    """What `add_feature_options` collected, for recordings like `info`. None only checks the options."""
    from arousal_rt.core.documents import validate
    from arousal_rt.features import AnyFeatureSet
    from arousal_rt.training.data.extract import Recipe

    known = {each.model_fields["kind"].default: each for each in get_args(get_args(AnyFeatureSet)[0])}
    kinds = dict.fromkeys(name.lower().replace("-", "_") for name in args.features or [args.default_features])
    if unknown := [kind for kind in kinds if kind not in known]:
        choices = ", ".join(known).replace("_", "-")
        raise InputError(f"There is no feature set {unknown[0]!r:.40}. Choose --features from: {choices}.")
    given = {key: getattr(args, key) for key in SET_OPTIONS if getattr(args, key) is not None}
    for key in given:
        if not any(key in known[kind].model_fields for kind in kinds):
            users = ", ".join(kind for kind in known if key in known[kind].model_fields).replace("_", "-")
            raise InputError(
                f"--{key} acts only on these feature sets: {users}. Choose one, or leave it out."
            )
    for name, (low, high) in given.get("bands", {}).items():
        if not 0 < low < high:
            raise InputError(f"--bands: {name} runs from {low:g} to {high:g} Hz. Give 0 < low < high.")
    given["channels"] = info.channels if info else ["any"]
    sets = [
        {"kind": kind} | {k: v for k, v in given.items() if k in known[kind].model_fields} for kind in kinds
    ]
    window = args.window or 2.0
    chosen = validate(
        Recipe,
        {"features": sets, "window": window, "step": args.step or window, "mains": args.mains},
        "Options",
    )
    return chosen.at_rate(info.rate) if info else chosen


def rests(
    args: argparse.Namespace, segments: "list[Segment]", classes: Sequence[str]
) -> "tuple[list[Segment], dict[str, Segment] | None]":
    """The segments that `--baseline` leaves, and each person's baseline."""
    from arousal_rt.training.data.classes import set_rests_aside

    if args.baseline is None:
        return segments, None
    if args.baseline < (args.window or 2.0):
        raise InputError(
            f"A baseline of {args.baseline:g} s is shorter than a window. Give, say, --baseline 30."
        )
    return set_rests_aside(segments, classes[0], args.baseline)


def examples(
    args: argparse.Namespace, segments: "list[Segment]", classes: Sequence[str]
) -> "tuple[Recipe, Examples, list[Segment]]":
    """The recipe, its rows, and the segments that those rows' `segments` point into."""
    from arousal_rt.training.data.extract import extract
    from arousal_rt.training.data.picking import file_opener

    opener = file_opener(input_settings(args))
    chosen = completed(args, recipe(args, opener(segments[0]).info), segments, opener)
    segments, baselines = rests(args, segments, classes)
    return chosen, extract(segments, chosen, classes=classes, rests=baselines, opener=opener), segments
