"""The last steps for a valid score: clipping to a percentile of recent magnitudes, then smoothing."""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.settings import Settings


class Clipper:
    """Keeps the sign. The percentile is NumPy's, over the newest `horizon` values, this one included."""

    def __init__(self, percentile: float, horizon: int) -> None:
        self._share = percentile / 100
        self._horizon = horizon
        self._recent: deque[float] = deque()
        self._sorted: list[float] = []

    def __call__(self, value: float) -> float:
        size, ordered = abs(value), self._sorted
        if len(ordered) == self._horizon:
            del ordered[bisect_left(ordered, self._recent.popleft())]
        self._recent.append(size)
        insort(ordered, size)
        rank = self._share * (len(ordered) - 1)
        below = int(rank)
        limit = ordered[below]
        if size <= limit:
            return value
        limit = min(size, limit + (rank - below) * (ordered[below + 1] - limit))
        return limit if value > 0 else -limit


class ClipAndSmooth:
    """Clips and smooths the four scores of each valid window, the two models' first."""

    def __init__(self, settings: Settings) -> None:
        self._percentile, self._smooth = settings.clip, settings.smooth
        self._horizon = max(1, round(settings.clip_horizon * settings.update_rate))
        self._clippers = [Clipper(self._percentile, self._horizon) for _ in range(4)]
        self._last: Sequence[float] = ()
        self._last_time = 0.0

    def forget_models(self) -> None:
        """The models' scale has changed, so their past says nothing of what is usual."""
        self._clippers[:2] = [Clipper(self._percentile, self._horizon) for _ in range(2)]
        self._last = ()

    def __call__(self, time: float, values: Sequence[float]) -> Sequence[float]:
        if self._percentile < 100:
            values = [clip(value) for clip, value in zip(self._clippers, values, strict=True)]
        if self._smooth:
            if self._last:
                keep = math.exp(-abs(time - self._last_time) / self._smooth)
                values = [new + keep * (old - new) for new, old in zip(values, self._last, strict=True)]
            self._last, self._last_time = values, time
        return values


def clipped_whole(scores: Iterable[Score], settings: Settings) -> Iterator[Score]:
    """Finish unclipped, unsmoothed scores by the percentile of them all, which takes holding them all."""
    held = list(scores)
    values = np.array([[getattr(score, name) for name in SCORE_NAMES] for score in held if score.valid])
    limits = np.percentile(np.abs(values), settings.clip, axis=0) if len(values) else 0
    rows = iter(values.clip(-limits, limits).tolist())
    smooth = ClipAndSmooth(settings.model_copy(update={"clip": 100.0}))
    for score in held:
        if score.valid:
            a, v, ar, vr = smooth(score.time, next(rows))
            score = replace(score, arousal=a, valence=v, arousal_ratio=ar, valence_ratio=vr)
        yield score
