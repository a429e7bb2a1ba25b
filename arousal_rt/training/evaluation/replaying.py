"""What a finished model makes of labelled recordings, played through the live pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Settings
from arousal_rt.decoding.model import Model
from arousal_rt.scoring import PipelineFactory
from arousal_rt.training.data.manifest import Segment, fingerprints
from arousal_rt.training.data.picking import Opener, Picker, assemble, recordings
from arousal_rt.training.evaluation.results import Evaluation, assess


def evaluate_model(
    model: Model,
    segments: Sequence[Segment],
    classes: Sequence[str],
    opener: Opener,
    settings: Settings,
    step: float,
    rests: Mapping[str, Segment] | None = None,
) -> Evaluation:
    """Test a model on two classes, with scores that are neither smoothed nor clipped.

    With `rests`, each person is scored against their own baseline, if it has a usable window.
    """
    if model.predictor is None and rests is None:
        raise InputError(f"The model {model.name!r} needs a baseline. Pass --baseline 30.")
    factory = PipelineFactory.load(settings.model_copy(update={"clip": 100.0, "smooth": 0.0}), [model])
    baselines = {
        who: factory.baseline_of(opener(rest), rest.start, rest.stop) for who, rest in (rests or {}).items()
    }
    picked, values = [], []
    for recording, own, stop in recordings(segments, opener):
        for person in dict.fromkeys(segment.participant for segment in own.values()):
            pipeline = replace(factory, baseline=baselines.get(person)).pipeline(recording.info)
            theirs = {key: segment for key, segment in own.items() if segment.participant == person}
            pick = Picker(theirs, settings.window or model.window, step, recording.info.rate)
            for chunk in recording.between(-np.inf, stop):
                for score in pipeline.feed(chunk).scores:
                    if pick(score.time):
                        picked.append((pick.keys[-1], score.time, score.valid))
                        values.append(getattr(score, model.target) or 0.0)
    high = (1 + np.array(values)) / 2
    examples = assemble(segments, classes, picked, np.empty((len(picked), 0)))
    description = f"Model: {model.name}, for {model.target}, {'with' if rests else 'without'} a baseline."
    odds = np.column_stack([1 - high, high])
    return assess(description, examples, odds, cautions=_cautions(model, segments))


def _cautions(model: Model, segments: Sequence[Segment]) -> tuple[str, ...]:
    trained_on = model.about.get("recordings")
    if not isinstance(trained_on, list):
        return ("These figures hold only if the model was not trained on these people: see its card.",)
    seen = sum(each in trained_on for each in fingerprints(segments))
    overlap = f"The model was trained on {seen} of these recordings, so these figures overstate its accuracy."
    return (overlap,) if seen else ()
