"""What a finished model makes of labelled recordings, played through the live pipeline."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Settings
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import Model
from arousal_rt.scoring import PipelineFactory
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import Segment, fingerprints
from arousal_rt.training.data.picking import UPDATE_RATE, Opener, Picker, assemble, recordings
from arousal_rt.training.evaluation.results import Evaluation, assess

log = logging.getLogger(__name__)


def evaluate_model(
    model: Model,
    segments: Sequence[Segment],
    classes: Sequence[str],
    opener: Opener,
    settings: Settings,
    step: float,
    rests: Mapping[str, Segment] | None = None,
) -> Evaluation:
    """Test a model on two classes. With `rests`, each person is scored against their own baseline."""
    if model.predictor is None and rests is None:
        raise InputError(f"The model {model.name!r} needs a baseline. Pass --baseline 30.")
    factory = PipelineFactory.load(settings, [model])
    baselines = {
        who: factory.baseline_of(opener(rest), rest.start, rest.stop) for who, rest in (rests or {}).items()
    }
    if few := [who for who, baseline in baselines.items() if not baseline or baseline.warning]:
        log.warning("The baselines of %d people rest on few clean seconds, such as %s's.", len(few), few[0])
    scores = replay(factory, segments, classes, opener, step, baselines)
    return replace(assess_scores(model, scores, bool(rests)), cautions=_cautions(model, segments))


def replay(
    factory: PipelineFactory,
    segments: Sequence[Segment],
    classes: Sequence[str],
    opener: Opener,
    step: float,
    baselines: Mapping[str, Baseline | None],
) -> Examples:
    """Two columns, NaN where invalid: the first model's score, and the ratio of the same name.

    They are neither smoothed nor clipped. `baselines` are by participant.
    """
    plain = factory.settings.model_copy(update={"clip": 100.0, "smooth": 0.0, "update_rate": UPDATE_RATE})
    model = factory.models[0]
    names = (model.target, f"{model.target}_ratio")
    # A pipeline reports its baseline's clean seconds, and here there is one for every recording.
    quiet = {who: each and each.model_copy(update={"clean_seconds": None}) for who, each in baselines.items()}
    picked, values = [], []
    for recording, own, stop in recordings(segments, opener):
        for person in dict.fromkeys(segment.participant for segment in own.values()):
            pipeline = replace(factory, settings=plain, baseline=quiet.get(person)).pipeline(recording.info)
            theirs = {key: segment for key, segment in own.items() if segment.participant == person}
            pick = Picker(theirs, plain.window or model.window, step, recording.info.rate)
            for chunk in recording.between(-np.inf, stop):
                for score in pipeline.feed(chunk).scores:
                    if pick(score.time):
                        picked.append((pick.keys[-1], score.time, score.valid))
                        values.append([getattr(score, name) for name in names])
    return assemble(segments, classes, picked, np.array(values, dtype=float), names)


def assess_scores(
    model: Model, scores: Examples, with_baseline: bool, significance: tuple[float, str] | None = None
) -> Evaluation:
    """The figures of what `replay` gave."""
    high = (1 + np.nan_to_num(scores.values[:, 0])) / 2
    baseline = "with" if with_baseline else "without"
    description = f"Model: {model.name}, for {model.target}, {baseline} a baseline."
    return assess(description, scores, np.column_stack([1 - high, high]), significance)


def _cautions(model: Model, segments: Sequence[Segment]) -> tuple[str, ...]:
    trained_on = model.about.get("recordings")
    if not isinstance(trained_on, list):
        return ("These figures hold only if the model was not trained on these people: see its card.",)
    seen = sum(each in trained_on for each in fingerprints(segments))
    overlap = f"The model was trained on {seen} of these recordings, so these figures overstate its accuracy."
    return (overlap,) if seen else ()
