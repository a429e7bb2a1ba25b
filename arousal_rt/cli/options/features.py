"""Options that say how recordings become rows of features."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.peripheral import add_peripheral_options, completed
from arousal_rt.cli.options.scoring import input_settings
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import chosen
from arousal_rt.core.settings import Settings
from arousal_rt.training.options import FeatureOptions, PersonalFeatureOptions

if TYPE_CHECKING:
    from arousal_rt.core.stream import StreamInfo
    from arousal_rt.training.data.examples import Examples
    from arousal_rt.training.data.extract import Recipe
    from arousal_rt.training.data.manifest import Segment

SET_OPTIONS = ("bands", "filter", "downsample")
"""Each goes to the feature sets that have a setting of that name."""


def add_feature_options(parser: argparse.ArgumentParser, *, personal: bool = False) -> None:
    """The feature sets and their windows, with the defaults of a `personal` model or of any other."""
    group = parser.add_argument_group("features")
    declared = PersonalFeatureOptions if personal else FeatureOptions
    add_options(group, declared, "features", "bands", "downsample", "step")
    add_options(group, Settings, "window", "filter", "mains", "correct")
    parser.set_defaults(feature_options=declared)


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """All that shapes a table of many people's examples."""
    add_options(parser, FeatureOptions, "baseline")
    add_feature_options(parser)
    add_peripheral_options(parser)


def recipe(args: argparse.Namespace, info: "StreamInfo | None") -> "Recipe":
    """What `add_feature_options` collected, for recordings like `info`. None only checks the options."""
    from arousal_rt.core.documents import validate
    from arousal_rt.features import AnyFeatureSet
    from arousal_rt.features.stream import DEFAULT_WINDOW
    from arousal_rt.training.data.extract import Recipe

    known = {each.model_fields["kind"].default: each for each in get_args(get_args(AnyFeatureSet)[0])}
    options, window = chosen(args.feature_options, vars(args)), args.window or DEFAULT_WINDOW
    kinds = dict.fromkeys(name.lower().replace("-", "_") for name in options.features)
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
    parts = {"features": sets, "window": window, "step": options.step or window, "mains": args.mains}
    result = validate(Recipe, parts | {"correct": args.correct is not False}, "Options")
    return result.at_rate(info.rate) if info else result


def rests(
    args: argparse.Namespace, segments: "list[Segment]", classes: Sequence[str]
) -> "tuple[list[Segment], dict[str, Segment] | None]":
    """The segments that `--baseline` leaves, and each person's baseline."""
    from arousal_rt.features.stream import DEFAULT_WINDOW
    from arousal_rt.training.data.classes import set_rests_aside

    if args.baseline is None:
        return segments, None
    if args.baseline < (args.window or DEFAULT_WINDOW):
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
    whole = completed(args, recipe(args, opener(segments[0]).info), segments, opener)
    segments, baselines = rests(args, segments, classes)
    return whole, extract(segments, whole, classes=classes, rests=baselines, opener=opener), segments
