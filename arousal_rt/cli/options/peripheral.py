"""Options for training on cleaned EEG, and on the streams beside it."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from arousal_rt.cli.options.auxiliary import add_auxiliary_options
from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.scoring import input_settings
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import chosen
from arousal_rt.core.settings import Settings
from arousal_rt.training.options import FeatureOptions

if TYPE_CHECKING:
    from arousal_rt.training.data.extract import Recipe
    from arousal_rt.training.data.manifest import Segment
    from arousal_rt.training.data.picking import Opener


def add_peripheral_options(parser: argparse.ArgumentParser) -> None:
    """The auxiliary streams, `--clean` and `--emg`."""
    add_auxiliary_options(parser)
    group = parser.add_argument_group("eyes and muscles")
    add_options(group, Settings, "clean")
    add_options(group, FeatureOptions, "emg")


def completed(
    args: argparse.Namespace, recipe: "Recipe", segments: "Sequence[Segment]", opener: "Opener"
) -> "Recipe":
    """The recipe with what `add_peripheral_options` collected, which depends on the recordings."""
    from arousal_rt.core.documents import validate
    from arousal_rt.features.emg import Emg
    from arousal_rt.training.data.auxiliary import cleaning_for, stream_of

    features = recipe.features
    if any(isinstance(one, Emg) for one in features):
        electrodes = len(stream_of(opener(segments[0]), "emg").channels)
        derivation = chosen(FeatureOptions, vars(args)).emg
        given = {"electrodes": electrodes, "derivation": derivation, "mains": recipe.mains}
        features = tuple(validate(Emg, given, "--emg") if isinstance(one, Emg) else one for one in features)
    elif args.emg:
        raise InputError("--emg acts only on the feature set emg. Add that to --features, or leave it out.")
    cleaning = cleaning_for(args.clean, segments, input_settings(args))
    return recipe.model_copy(update={"features": features, "cleaning": cleaning})
