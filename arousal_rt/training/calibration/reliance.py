"""Whether a decoder tells its classes apart by muscle or by the eyes, rather than by the brain."""

from typing import Literal

import numpy as np
from scipy.special import logit

from arousal_rt.core.arrays import Bools
from arousal_rt.core.montage import POSITIONS
from arousal_rt.decoding.predictor import Predictor
from arousal_rt.training.data.examples import Examples

Artifact = Literal["muscle", "eyes"]

_MOSTLY = 0.5
_FRONT = 0.55  # of the head's radius: F7, Fz and all before them
_SUREST = 1e-6  # keeps the log odds of a forest finite


def rests_on(predictor: Predictor, examples: Examples) -> Artifact | None:
    """The artifact that makes more than half of the gap between the classes' mean log odds, if one does."""
    artifact, share = max(shares(predictor, examples).items(), key=lambda item: item[1])
    return artifact if share > _MOSTLY else None


def shares(predictor: Predictor, examples: Examples) -> dict[Artifact, float]:
    """How much of that gap closes when an artifact's features are held at their means.

    Muscle shows most in gamma, and the eyes in frontal delta. Each spills into the next band, where the brain
    is active too, so that band counts for no more than the main one does.
    """
    examples = examples.usable()
    predict, high = predictor.bind(examples.names), examples.labels == 1
    means = np.ma.masked_invalid(examples.values).mean(axis=0).filled(np.nan)
    words = [set(name.replace("/", " ").split()) for name in examples.names]
    front = {name for name, (_, forward, _) in POSITIONS.items() if forward > _FRONT}

    def gap(held: Bools) -> float:
        odds = logit(predict(np.where(held, means, examples.values)).clip(_SUREST, 1 - _SUREST))
        return float(odds[high].mean() - odds[~high].mean())

    def naming(*wanted: str) -> Bools:
        return np.array([not own.isdisjoint(wanted) for own in words])

    whole = gap(np.zeros(len(words), dtype=bool))

    def share(main: Bools, spill: Bools) -> float:
        first, second = (1 - gap(held) / whole if whole > 0 else 0.0 for held in (main, spill))
        return first + min(first, second)

    return {
        "muscle": share(naming("gamma", "high-beta", "emg"), naming("beta", "beta3")),
        "eyes": share(naming("delta") & naming(*front), naming("theta") & naming(*front)),
    }
