"""Testing a design on new people, through the pipeline that serves live scores."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.stats import pearsonr

from arousal_rt.core.arrays import Floats
from arousal_rt.core.progress import progress
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Recording
from arousal_rt.decoding.model import Model
from arousal_rt.formats import open_recording
from arousal_rt.scoring import BASELINE_SECONDS, PipelineFactory
from arousal_rt.training.data.classes import choose_classes, set_rests_aside
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import read_manifest
from arousal_rt.training.data.picking import file_opener
from arousal_rt.training.evaluation.metrics import Estimate, mean_over_people
from arousal_rt.training.evaluation.replaying import evaluate_model
from arousal_rt.training.evaluation.results import Evaluation
from arousal_rt.training.pretrained.fitting import MONTAGES, ModelDesign, fit, rows_of
from arousal_rt.training.pretrained.people import Person

_BINS = 10
_PERSON, _HIGH, _VALID, _OWN, _OTHER = range(5)  # columns of a row of results

Case = tuple[str, str, bool]
"""The data set, the montage, and whether there is a baseline."""


@dataclass(frozen=True, slots=True)
class Result:
    """Means over people, with invalid windows scored as 0."""

    people: int
    auc: Estimate
    balanced_accuracy: Estimate
    valid: float
    calibration_error: float
    """Over valid windows, with the classes weighted alike: the mean gap between probability and frequency."""
    correlation: float
    """Between this score and the other one, within a person."""


def on_new_people(design: ModelDesign, people: Sequence[Person], other: Model) -> dict[Case, Result]:
    """Leave one person out of fitting and calibration, and score them. `other` gives the other score."""
    rows = [rows_of(person, design) for person in people]
    found: dict[Case, list[Floats]] = defaultdict(list)
    with progress(f"Testing {design.target}", len(people)) as advance:
        for index, person in enumerate(people):
            factory = PipelineFactory.load(Settings(), [fit(design, rows[:index] + rows[index + 1 :]), other])
            channels = person.takes[0].recording.info.channels
            montages = {name: names for name, names in MONTAGES.items() if set(names) <= set(channels)}
            for montage, names in {f"all {len(channels)}": channels, **montages}.items():
                recordings = [
                    open_recording(take.path, InputSettings(channels=names)) for take in person.takes
                ]
                rest = factory.baseline_of(recordings[0])
                for baseline in (rest, None) if names == channels else (rest,):
                    scores = _scores(replace(factory, baseline=baseline), person, recordings)
                    found[person.dataset, montage, baseline is not None].append(
                        np.insert(scores, 0, index, axis=1)
                    )
            advance(1)
    return {case: _result(each) for case, each in found.items()}


def on_other_data(model: Model, folder: Path) -> Evaluation:
    """What `evaluate --model pretrained --baseline 30` finds on a data set."""
    segments, classes = choose_classes(read_manifest(folder / "manifest.csv", model.target), None)
    segments, rests = set_rests_aside(segments, classes[0], BASELINE_SECONDS)
    return evaluate_model(model, segments, classes, file_opener(None), Settings(), model.window, rests)


def _scores(factory: PipelineFactory, person: Person, recordings: Sequence[Recording]) -> Floats:
    rows = []
    for take, recording in zip(person.takes, recordings, strict=True):
        pipeline = factory.pipeline(recording.info)
        rows += [
            [take.high, score.valid, *(getattr(score, model.target) or 0.0 for model in factory.models)]
            for chunk in recording.chunks()
            for score in pipeline.feed(chunk).scores
            if score.time >= take.begin
        ]
    return np.array(rows, dtype=float)


def _result(each: Sequence[Floats]) -> Result:
    rows = np.concatenate(each)
    high, valid, who = rows[:, _HIGH].astype(np.int64), rows[:, _VALID] > 0, rows[:, _PERSON].astype(np.int64)
    names = who.astype(str)
    examples = Examples(rows, (), high, ("low", "high"), names, names, who, np.zeros(len(rows)), valid)
    probability = (rows[:, _OWN] + 1) / 2
    means = mean_over_people(examples, np.column_stack([1 - probability, probability]))
    cell = (2 * who + high)[valid]
    weights = 1 / np.bincount(cell)[cell]
    gaps = np.bincount((probability[valid] * _BINS).astype(np.int64), weights * (probability - high)[valid])
    return Result(
        len(each),
        means["auc"],
        means["balanced_accuracy"],
        float(np.mean([own[:, _VALID].mean() for own in each])),
        float(np.abs(gaps).sum() / weights.sum()),
        float(np.mean([pearsonr(*own[own[:, _VALID] > 0][:, [_OWN, _OTHER]].T).statistic for own in each])),
    )
