"""From users' scoring options to the factory of their pipelines."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from arousal_rt.core.errors import InputError
from arousal_rt.core.options import chosen, given
from arousal_rt.core.settings import ModelOptions, Settings, input_settings_from, settings_from
from arousal_rt.core.stream import Recording
from arousal_rt.decoding.model import Model
from arousal_rt.scoring import PipelineFactory


def factory_from(
    options: Mapping[str, Any],
    recorded: Mapping[str, Any] | None = None,
    rest: Recording | None = None,
    baseline_follows: bool = False,
) -> PipelineFactory:
    """Load the models and the baseline that the options name.

    `recorded` describes how a recording was scored, which then stands wherever no option is given.
    `rest` is an opened recording to take the baseline from. `baseline_follows` says that a protocol will
    take it.
    """
    settings, files = given(Settings, options), chosen(ModelOptions, options)
    models = [Model.load(path) for path in files.model]
    before = PipelineFactory.restore(recorded) if recorded else None
    if before:
        settings = dict(before.settings) | settings
        models += [old for old in before.models if all(old.target != new.target for new in models)]
    baseline = files.baseline or (before.baseline if before else None)
    factory = PipelineFactory.load(settings_from(settings), models, baseline, input_settings_from(options))
    factory = replace(factory, strict=bool(before and before.strict and not options.get("correct")))
    if rest:
        factory = replace(factory, baseline=factory.baseline_of(rest))
        if factory.baseline is None:
            raise InputError("The baseline's recording begins with no usable EEG. Record quiet rest again.")
    for model in factory.models:
        if model.predictor is None and factory.baseline is None and not (recorded or baseline_follows):
            raise InputError(
                f"The {model.target} model was trained against a baseline. Give one, as in --baseline 30."
            )
    return factory
