"""The last steps for a valid score: clipping to a percentile of recent magnitudes, then smoothing."""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.settings import Settings


class RollingQuantile:
    """Quantiles of the newest `length` values."""

    def __init__(self, length: int, initial: Iterable[float] = ()) -> None:
        self._recent = deque(initial, maxlen=length)
        self._sorted = sorted(self._recent)

    def __len__(self) -> int:
        return len(self._sorted)

    def add(self, value: float) -> None:
        """Take the next value, which must not be NaN."""
        if len(self._sorted) == self._recent.maxlen:
            del self._sorted[bisect_left(self._sorted, self._recent[0])]
        self._recent.append(value)
        insort(self._sorted, value)

    def at(self, share: float) -> float:
        """The quantile at a share from 0 to 1, interpolated as NumPy does. It needs a value or more."""
        rank = share * (len(self._sorted) - 1)
        below = int(rank)
        value = self._sorted[below]
        return value + (rank - below) * (self._sorted[below + 1] - value) if rank > below else value


class Clipper:
    """Limits a value's magnitude to a percentile of the newest `horizon` magnitudes, its own included."""

    def __init__(self, percentile: float, horizon: int) -> None:
        self._share = percentile / 100
        self._magnitudes = RollingQuantile(horizon)

    def __call__(self, value: float) -> float:
        self._magnitudes.add(abs(value))
        limit = self._magnitudes.at(self._share)
        return value if abs(value) <= limit else math.copysign(limit, value)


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

    def __call__(self, time: float, values: Sequence[float]) -> tuple[float, float, float, float]:
        if self._percentile < 100:
            values = [clip(value) for clip, value in zip(self._clippers, values, strict=True)]
        if self._smooth:
            if self._last:
                keep = math.exp(-abs(time - self._last_time) / self._smooth)
                values = [new + keep * (old - new) for new, old in zip(values, self._last, strict=True)]
            self._last, self._last_time = values, time
        arousal, valence, arousal_ratio, valence_ratio = values
        return arousal, valence, arousal_ratio, valence_ratio


def clipped_whole(scores: Iterable[Score], settings: Settings) -> Iterator[Score]:
    """Finish unclipped, unsmoothed scores by the percentile of them all, which takes holding them all."""
    held = list(scores)
    values = np.array([[getattr(score, name) for name in SCORE_NAMES] for score in held if score.valid])
    limits = np.percentile(np.abs(values), settings.clip, axis=0) if len(values) else 0
    rows = iter(values.clip(-limits, limits).tolist())
    smooth = ClipAndSmooth(settings.model_copy(update={"clip": 100.0}))
    for score in held:
        if score.valid:
            smoothed: dict[str, Any] = dict(zip(SCORE_NAMES, smooth(score.time, next(rows)), strict=True))
            score = replace(score, **smoothed)
        yield score
