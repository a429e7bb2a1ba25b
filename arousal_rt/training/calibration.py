"""A personal model, tested on the person's own unseen trials beside the pretrained model."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Settings
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import Model, Target, pretrained
from arousal_rt.scoring import BASELINE_SECONDS, PipelineFactory
from arousal_rt.training.data.extract import Recipe, extract
from arousal_rt.training.data.manifest import Segment, fingerprints, with_trials
from arousal_rt.training.data.picking import Opener
from arousal_rt.training.evaluation.replaying import evaluate_model
from arousal_rt.training.evaluation.results import Evaluation, check_classes, evaluate_method
from arousal_rt.training.models.methods import LOGISTIC_C, Method
from arousal_rt.training.models.saving import fit_model
from arousal_rt.training.options import ValidationOptions

NEAR_CHANCE = 0.6
"""An AUC below this is called so."""
_PARTS = 3
_C_TIMES_FEATURES = 2.0
_SAME_BLOCK = (
    "A class was recorded only once, so parts of one block stand in for trials. The personal figures are "
    "then too high, since anything that changed between the blocks tells them apart. Record each twice."
)


@dataclass(frozen=True, slots=True)
class Calibration:
    """Both evaluations are on the same windows."""

    model: Model
    personal: Evaluation
    pretrained: Evaluation

    @property
    def warnings(self) -> tuple[str, ...]:
        own, shipped = self.personal.pooled["auc"].value, self.pretrained.pooled["auc"].value
        found = list(self.personal.cautions)
        if not own > shipped:
            found.append(
                f"The personal model is no better than the pretrained one (AUC {own:.2f} against "
                f"{shipped:.2f}). Use the pretrained model with a baseline, or calibrate with more rounds."
            )
        if not own >= NEAR_CHANCE:
            found.append("The personal model is near chance or below, so its feedback would be mostly noise.")
        return tuple(found)

    def table(self) -> list[tuple[str, ...]]:
        """A header, and a row for each model."""
        rows = [
            (name, str(result.pooled["auc"]), str(result.pooled["balanced_accuracy"]))
            for name, result in (("Personal", self.personal), ("Pretrained", self.pretrained))
        ]
        return [("Model", "Held-out AUC", "Balanced accuracy"), *rows]


def calibrate(
    name: str,
    target: Target,
    segments: Sequence[Segment],
    classes: Sequence[str],
    recipe: Recipe,
    method: Method,
    opener: Opener,
) -> Calibration:
    """Fit one person's two classes. The pretrained arousal model gets their first rest as its baseline."""
    rest = next(segment for segment in segments if segment.label == classes[0])
    rests = {rest.participant: replace(rest, stop=min(rest.stop, rest.start + BASELINE_SECONDS))}
    trials = Counter(label for label, _ in {(each.label, each.trial) for each in with_trials(segments)})
    single = min(trials.values()) < 2
    if single:
        segments = [part for segment in segments for part in _parts(segment, opener)]
    examples = extract(segments, recipe, classes=classes, opener=opener)
    check_classes(examples)
    method = _restrained(method, len(examples.names))
    personal = evaluate_method(recipe, method, examples, ValidationOptions(split="trial"))
    if single:
        personal = replace(personal, cautions=(_SAME_BLOCK,))
    settings = Settings(window=recipe.window, mains=recipe.mains)
    shipped = evaluate_model(
        pretrained(target),
        segments,
        classes,
        opener,
        settings,
        recipe.step,
        rests if target == "arousal" else None,
    )
    about = {"recordings": fingerprints(segments), "held_out": personal.describe()}
    return Calibration(fit_model(name, target, recipe, method, examples, about), personal, shipped)


def baseline_of(rest: Segment, factory: PipelineFactory, opener: Opener) -> Baseline:
    """The medians of a segment of rest, for the models that `factory` runs."""
    if baseline := factory.baseline_of(opener(rest), rest.start, rest.stop):
        return baseline
    raise InputError(
        f"The rest in {rest.path.name} holds no window with a good channel, so it gives no baseline. Check "
        "the electrodes with `arousal-rt doctor`, and record it again."
    )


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
