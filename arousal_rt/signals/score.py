"""One of the pipeline's four scores."""

import math
from typing import Literal

from arousal_rt.signals.base import Context, Definition, Meter, Range

SCORE_LIMITS: dict[str, Range] = {
    "arousal": (-1.0, 1.0),
    "valence": (-1.0, 1.0),
    "arousal_ratio": (0.0, math.inf),
    "valence_ratio": (-math.inf, math.inf),
}


class ScoreSignal(Definition):
    """A score, as it is published."""

    kind: str = "score"
    score: Literal["arousal", "valence", "arousal_ratio", "valence_ratio"]

    @property
    def limits(self) -> Range:
        return SCORE_LIMITS[self.score]

    @property
    def operands(self) -> tuple[str, ...]:
        return (self.score,)

    def describe(self) -> str:
        return f"the {self.score} score"

    def meter(self, context: Context) -> Meter:
        return Meter(lambda _, known: known[self.score])
