"""Models that use streams beside the EEG, and do without them when one drops."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.features.base import FeatureSet

_QUIET = 10.0  # seconds of signal between notices, so that a flickering stream does not flood the log
_FILLING = " A stream counts once it has filled its features' window."

log = logging.getLogger(__name__)


class FusedPrediction(NamedTuple):
    """What one model made of some windows."""

    probabilities: list[float]
    sets: Sequence[FeatureSet]
    features: list[Floats]
    """(n_windows, n_features) for each set."""
    reference: Floats | None


class Fusion:
    """Chooses, window by window, between each model and its fallback, and says which streams were lacking."""

    def __init__(self) -> None:
        self.notes: list[str | None] = []
        """For each of the newest windows, why it was not fused."""
        self._said: str | None = None
        self._when = -math.inf

    def choose(
        self, models: Sequence[FusedPrediction], fallbacks: Sequence[list[float] | None]
    ) -> list[list[float]]:
        """Each model's probabilities. Where it lacks a stream they are its fallback's, or NaN without one."""
        lacking: list[dict[str, None]] = [{} for _ in models[0].probabilities]
        stuck = set()
        for model, fallback in zip(models, fallbacks, strict=True):
            for what, rows in _lacking(model).items():
                for row in rows:
                    lacking[row][what] = None
                    model.probabilities[row] = fallback[row] if fallback else math.nan
                    stuck |= set() if fallback else {row}
        self.notes = [
            f"{'' if row in stuck else 'EEG alone: '}no {', '.join(what)}" if what else None
            for row, what in enumerate(lacking)
        ]
        return [model.probabilities for model in models]

    def announce(self, times: Sequence[float]) -> None:
        """Log the changes among the newest windows."""
        for time, note in zip(times, self.notes, strict=True):
            if note != self._said and abs(time - self._when) >= _QUIET:
                hint = _FILLING if self._when == -math.inf else ""
                self._said, self._when = note, time
                log.warning("%s", explained(note) + hint if note else "The model has all of its streams.")


def explained(note: str) -> str:
    """One of `Fusion.notes` as a sentence for the operator."""
    return f"Scoring on {note}." if note.startswith("EEG") else f"The model cannot score with {note}."


def _lacking(model: FusedPrediction) -> dict[str, list[int]]:
    """For each stream, the windows in which it gave no feature at all, or has none in the baseline."""
    lacking = {}
    owners = np.repeat(
        [features.stream or "" for features in model.sets], [f.shape[1] for f in model.features]
    )
    unknown = np.isnan(np.hstack(model.features))
    for stream in dict.fromkeys(features.stream for features in model.sets if features.stream):
        if model.reference is not None and np.isnan(model.reference[owners == stream]).all():
            lacking[f"baseline of {stream}"] = list(range(len(unknown)))
        else:
            lacking[stream] = np.flatnonzero(unknown[:, owners == stream].all(axis=1)).tolist()
    return lacking
