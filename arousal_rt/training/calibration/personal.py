"""A personal model, tested on the person's own unseen trials beside the pretrained model and a ratio."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Recording, StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import NEAR_CHANCE, Model, Target, pretrained
from arousal_rt.dsp.ocular.cleaning import choose_cleaning
from arousal_rt.features.log_power import LogPower
from arousal_rt.features.stream import DEFAULT_WINDOW
from arousal_rt.features.tangent import MAX_CHANNELS, Tangent
from arousal_rt.scoring import BASELINE_SECONDS, PipelineFactory
from arousal_rt.training.calibration.permutation import BlockTest
from arousal_rt.training.calibration.reliance import rests_on
from arousal_rt.training.calibration.verdict import MAX_P, Calibration, Decoding
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.extract import Recipe, extract
from arousal_rt.training.data.manifest import Segment, fingerprints, with_trials
from arousal_rt.training.data.picking import Opener
from arousal_rt.training.evaluation.metrics import auc
from arousal_rt.training.evaluation.replaying import assess_scores, replay
from arousal_rt.training.evaluation.results import check_classes, evaluate_method
from arousal_rt.training.models.methods import LOGISTIC_C, Method
from arousal_rt.training.models.saving import fit_model
from arousal_rt.training.options import CLASSES, PERSONAL_STEP, PersonalMethodOptions, ValidationOptions

DEFAULT_METHOD = Method(**dict(PersonalMethodOptions()))

_SETTLING = 60.0  # seconds before the first block, from which the filters and the correction learn
_PARTS = 3
_MOST_FOLDS = 10
_C_TIMES_FEATURES = 2.0
_BASIS = "whole blocks, among orders that change class no more often"
_SAME_BLOCK = (
    "A class was recorded only once, so parts of one block stand in for trials. The personal figures are "
    "then too high, since anything that changed between the blocks tells them apart."
)
_SAME_RECORDING = (
    "Some blocks are parts of one recording of one class. Whatever differs between recordings can then pass "
    "for the class, so the personal figures may be too good."
)
_TOO_FEW = (
    "These blocks are too few, or change class too seldom, to rule out chance and drift for any personal "
    "decoder. Record twelve or more, in the order low, high, high, low."
)
_ARTIFACTS = {
    "muscle": "The personal decoder rests mostly on muscle (gamma power), so tensing the jaw, neck or brow "
    "would move the feedback. Have the person keep these loose in both kinds of block, and calibrate again.",
    "eyes": "The personal decoder rests mostly on the eyes (slow frontal waves), so blinks and glances would "
    "move the feedback. Have the person look at the same spot in both kinds of block, and calibrate again.",
}


class LabelledBlock(NamedTuple):
    """Seconds on the clock of a recording's chunks, in which the person was at rest or at the task."""

    start: float
    stop: float
    high: bool


def fit_personal(
    recording: Recording,
    blocks: Sequence[LabelledBlock],
    target: Target,
    settings: Settings,
    *,
    name: str = "personal",
    recipe: Recipe | None = None,
    method: Method | None = None,
) -> Calibration:
    """Fit and test a decoder on the blocks of one recording, as the pipeline with `settings` sees them.

    The default is ridge regression on tangent-space features and log band power.
    """
    segments, opener = _segments(recording, blocks, target)
    recipe = recipe or default_recipe(recording.info, settings)
    return calibrate(name, target, segments, CLASSES[target], recipe, method or DEFAULT_METHOD, opener)


def default_recipe(info: StreamInfo, settings: Settings) -> Recipe:
    """Log band power, and tangent-space features unless the channels are too many for them."""
    tangent = [Tangent(channels=info.channels)] if len(info.channels) <= MAX_CHANNELS else []
    return Recipe(
        features=(*tangent, LogPower()),
        window=settings.window or DEFAULT_WINDOW,
        step=PERSONAL_STEP,
        mains=settings.mains,
        correct=settings.correct,
        cleaning=choose_cleaning(settings.clean, []),
    ).at_rate(info.rate)


def check_personal(
    model: Model,
    recording: Recording,
    blocks: Sequence[LabelledBlock],
    settings: Settings,
    baseline: Baseline | None = None,
) -> Decoding:
    """Test a stored model on new blocks.

    A short check has too few blocks for a small p-value. So the model stays usable if its AUC is clear of
    chance, unless it never was.
    """
    segments, opener = _segments(recording, blocks, model.target)
    factory, classes = PipelineFactory.load(settings, [model]), CLASSES[model.target]
    baseline = baseline or _first_rest(factory, segments, classes[0], opener)
    scores = replay(factory, segments, classes, opener, PERSONAL_STEP, {segments[0].participant: baseline})
    check_classes(scores)
    own = np.nan_to_num(scores.values[:, 0])
    area, p = auc(scores.labels, own), BlockTest(scores, segments).of_scores(own)
    if area < NEAR_CHANCE:
        finding = "is not usable today: it is near chance or below on these blocks"
    elif model.verdict == "not usable":
        finding = "was not usable when it was fitted, and a short check cannot change that"
    else:
        finding = f"is usable: it still tells {classes[1]} from {classes[0]}"
    usable = area >= NEAR_CHANCE and model.verdict != "not usable"
    return Decoding("personal", area, p, usable, f"The stored decoder {finding} (AUC {area:.2f}).")


def calibrate(
    name: str,
    target: Target,
    segments: Sequence[Segment],
    classes: Sequence[str],
    recipe: Recipe,
    method: Method,
    opener: Opener,
) -> Calibration:
    """Fit one person's two classes, and test the model, the pretrained one and the ratio on those windows."""
    trials = Counter(label for label, _ in {(each.label, each.trial) for each in with_trials(segments)})
    single = min(trials.values()) < 2
    blocks = [part for each in segments for part in _parts(each, opener)] if single else segments
    examples = extract(blocks, recipe, classes=classes, opener=opener)
    check_classes(examples)
    method = _restrained(method, len(examples.names))
    test = BlockTest(examples, blocks)
    # Each fold holds out both classes. One class alone would shift the fit against it, and lower the AUC.
    by_trial = ValidationOptions(
        split="trial", folds=_PARTS if single else min(*trials.values(), _MOST_FOLDS)
    )
    personal = evaluate_method(recipe, method, examples, by_trial, (test.of_fitting(), _BASIS))
    own = Decoding.judged("personal", personal.pooled["auc"].value, personal.p, examples.classes)

    factory = PipelineFactory.load(recipe.settings, [pretrained(target)])
    # The pretrained valence model has no use for a baseline that is itself one of its classes.
    baseline = _first_rest(factory, segments, classes[0], opener) if target == "arousal" else None
    scores = replay(factory, blocks, classes, opener, recipe.step, {blocks[0].participant: baseline})
    shipped, ratio = _judge_scores(scores, blocks)

    model = fit_model(name, target, recipe, method, examples, {})
    artifact = rests_on(model.predictor, examples) if model.predictor and own.auc >= NEAR_CHANCE else None
    about = {
        **{key: own.describe()[key] for key in ("verdict", "auc", "p")},
        "blocks": len(test.orders[0]),
        "rests_on": artifact,
        "compared": [shipped.describe(), ratio.describe()],
        "recordings": fingerprints(segments),
        "held_out": personal.describe(),
    }
    warnings = [_ARTIFACTS[artifact]] if artifact else []
    if single or _share_recordings(blocks):
        warnings.append(_SAME_BLOCK if single else _SAME_RECORDING)
    if test.least_p > MAX_P:
        warnings.append(_TOO_FEW)
    if not own.auc > shipped.auc:
        warnings.append("The personal model is no better than the pretrained one.")
    return Calibration(
        model.model_copy(update={"about": model.about | about}),
        (own, shipped, ratio),
        tuple(warnings),
        personal,
        assess_scores(factory.models[0], scores, baseline is not None, (shipped.p, _BASIS)),
    )


def baseline_of(rest: Segment, factory: PipelineFactory, opener: Opener) -> Baseline:
    """The medians of a segment of rest, for the models that `factory` runs."""
    if baseline := factory.baseline_of(opener(rest), rest.start, rest.stop):
        return baseline
    raise InputError(
        f"The rest in {rest.path.name} holds no window with a good channel, so it gives no baseline. Check "
        "the electrodes with `arousal-rt doctor`, and record it again."
    )


def _segments(
    recording: Recording, blocks: Sequence[LabelledBlock], target: Target
) -> tuple[list[Segment], Opener]:
    """The blocks as segments, and an opener of as much of the recording as they need."""
    low, high = CLASSES[target]
    if len({block.high for block in blocks}) < 2:
        raise InputError(f"A decoder needs blocks of both {low} and {high}. Add blocks.")
    place = Path("the calibration")
    segments = [Segment(place, "default", high if b.high else low, b.start, b.stop) for b in sorted(blocks)]
    needed = replace(recording, chunks=partial(recording.between, segments[0].start - _SETTLING, np.inf))
    return segments, lambda _: needed


def _first_rest(
    factory: PipelineFactory, segments: Sequence[Segment], low: str, opener: Opener
) -> Baseline | None:
    """The baseline of the first low segment that gives one."""
    baselines = (
        factory.baseline_of(opener(rest), rest.start, min(rest.stop, rest.start + BASELINE_SECONDS))
        for rest in segments
        if rest.label == low
    )
    baseline = next(filter(None, baselines), None)
    # It serves only this test, so the user is not told to take a longer one.
    return baseline.model_copy(update={"clean_seconds": None}) if baseline else None


def _judge_scores(scores: Examples, blocks: Sequence[Segment]) -> tuple[Decoding, Decoding]:
    """The pretrained model and the ratio, from what `replay` gave."""
    test, (model, ratio) = BlockTest(scores, blocks), scores.values.T
    known = np.isfinite(ratio)
    middle = np.median(ratio[known]) if known.any() else 0.0
    first, second = (
        Decoding.judged(decoder, auc(scores.labels, values), test.of_scores(values), scores.classes)
        for decoder, values in (
            ("pretrained", np.nan_to_num(model)),
            (scores.names[1], np.where(known, ratio, middle)),
        )
    )
    return first, second


def _share_recordings(blocks: Sequence[Segment]) -> bool:
    """Whether a recording gives several blocks, all of one class."""
    counts = Counter((block.path, block.label) for block in blocks)
    n_classes = Counter(path for path, _ in counts)
    return any(count > 1 and n_classes[path] == 1 for (path, _), count in counts.items())


def _restrained(method: Method, n_features: int) -> Method:
    """A few minutes are easy to separate: under a fixed penalty, most scores would stick at -1 or 1."""
    if method.classifier != "logistic" or method.c or method.genetic:
        return method
    return method.model_copy(update={"c": min(LOGISTIC_C, float(f"{_C_TIMES_FEATURES / n_features:.1g}"))})


def _parts(segment: Segment, opener: Opener) -> list[Segment]:
    recording = opener(segment)
    end = max((float(chunk.times[-1]) for chunk in recording.chunks()), default=0.0) + 1 / recording.info.rate
    length = max(min(segment.stop, end) - segment.start, 0.0) / _PARTS
    return [
        replace(
            segment, start=segment.start + i * length, stop=segment.start + (i + 1) * length, trial=str(i + 1)
        )
        for i in range(_PARTS)
    ]
