"""Sham signals that cannot be told from the real one by their level, spread or pace.

A row holds COLUMNS. Rows are shifted and mixed on unbounded scales, so no result leaves its range or sticks
at the end of it.
"""

import math
import random
from collections import deque

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.core.settings import Settings
from arousal_rt.dsp.clipping import Clipper
from arousal_rt.session.blinding.surrogate import autoregressive, clean_stretches, splice
from arousal_rt.session.blinding.yoke import Yoke
from arousal_rt.session.protocol import Condition

_HISTORY = 300.0  # seconds of the person's own signal that a surrogate is fitted to
_SPARE = 60.0  # seconds of surrogate beyond the block, for pauses
_JUMP = 0.5  # seconds between updates from which a sham moves on, as the real signal has
_MAX_STRETCH = 2.0  # how far a donor's spread is scaled to the participant's


class Shams:
    """Makes every sham at every update, whatever the condition, so that timing gives nothing away."""

    def __init__(self, real_share: float, yoke: Yoke | None, settings: Settings, seed: str) -> None:
        update_rate = settings.update_rate
        self._share = real_share
        self._rate = update_rate
        self._chance = np.random.default_rng(int(random.Random(f"sham {seed}").random() * 2**53))
        self._donor = _Donor(yoke, update_rate) if yoke else None
        self._history: deque[Floats] = deque(maxlen=math.ceil(_HISTORY * update_rate))
        self._baseline = self._surrogate = self._yoked = self._mean = np.empty(0)
        horizon = max(1, round(settings.clip_horizon * update_rate))
        self._clippers = [[Clipper(settings.clip, horizon) for _ in SCORE_NAMES] for _ in range(2)]
        self._blocks = 0
        self._position = 0
        self._time: float | None = None

    def observe(self, row: Floats) -> None:
        """Note the person's true row, which holds NaN if it is invalid."""
        if np.isfinite(row).all() or (self._history and np.isfinite(self._history[-1]).all()):
            self._history.append(row)  # one NaN row stands for a whole bad stretch

    def begin_baseline(self) -> None:
        """Forget what came before, as a new baseline changes the scores."""
        self._history.clear()

    def end_baseline(self) -> None:
        """What was observed since is the person at rest."""
        rows = np.concatenate(clean_stretches(np.array(self._history)))
        self._baseline = _unbounded(rows)
        for row in rows:
            self._clip(np.array([row, row]))

    def begin_block(self, duration: float) -> None:
        """Prepare the courses for a feedback block."""
        own = splice(clean_stretches(_unbounded(np.array(self._history))), self._rate)
        length = math.ceil((duration + _SPARE) * self._rate)
        self._mean = own.mean(axis=0)
        self._surrogate = autoregressive(own, length, self._rate, self._chance)
        self._yoked = self._donor.course(self._blocks, self._baseline) if self._donor else self._surrogate
        self._blocks += 1
        self._position, self._time = 0, None

    def deliver(self, row: Floats, time: float, condition: Condition) -> Floats:
        """The row to give in place of the true `row`. It has NaN wherever that has."""
        if self._time is not None:
            gap = time - self._time
            self._position += max(1, round(gap * self._rate)) if gap > _JUMP else 1
        self._time = time
        surrogate, yoked = _at(self._surrogate, self._position), _at(self._yoked, self._position)
        mix = self._share * (_unbounded(row) - self._mean) + (1 - self._share) * (surrogate - self._mean)
        mix = self._mean + mix / math.hypot(self._share, 1 - self._share)  # a plain mean would move less
        shams = np.where(np.isnan(row), np.nan, _bounded(np.array([yoked, mix, surrogate])))
        self._clip(shams[1:])
        chosen: Floats = {"real": row, "yoked": shams[0], "mix": shams[1], "silent": shams[2]}[condition]
        return chosen

    def _clip(self, made_up: Floats) -> None:
        """Real scores rest at their limit now and then, so the mix and the surrogate must as well."""
        for row, clippers in zip(made_up, self._clippers, strict=True):
            for column, clip in enumerate(clippers):
                if not math.isnan(row[column]):
                    row[column] = clip(float(row[column]))


class _Donor:
    """A yoke's feedback blocks as one course, with its artifact pauses closed up."""

    def __init__(self, yoke: Yoke, rate: float) -> None:
        blocks = [splice([_unbounded(stretch) for stretch in block], rate) for block in yoke.blocks]
        self._course = splice(blocks, rate)
        self._starts = np.cumsum([0, *(len(block) - 1 for block in blocks[:-1])])
        self._rest = _unbounded(np.concatenate(yoke.baseline)) if yoke.baseline else self._course
        self._rate = rate

    def course(self, block: int, baseline: Floats) -> Floats:
        """The course from the donor's `block` on, moved from the donor's baseline onto `baseline`."""
        start = self._starts[block % len(self._starts)]
        course = splice([self._course[start:], self._course[:start]], self._rate)
        stretch = baseline.std(axis=0) / np.maximum(self._rest.std(axis=0), 1e-12)
        stretch = stretch.clip(1 / _MAX_STRETCH, _MAX_STRETCH)
        moved: Floats = baseline.mean(axis=0) + (course - self._rest.mean(axis=0)) * stretch
        return moved


def _at(course: Floats, position: int) -> Floats:
    """A row of a course that runs backward once it has run out, so that it never jumps."""
    laps, index = divmod(position, max(1, len(course) - 1))
    row: Floats = course[-1 - index if laps % 2 else index]
    return row


def _unbounded(rows: Floats) -> Floats:
    out = rows.copy()
    out[..., :2] = np.arctanh(rows[..., :2].clip(-0.9999, 0.9999))
    out[..., 2] = np.log(np.maximum(rows[..., 2], 1e-3))
    return out


def _bounded(rows: Floats) -> Floats:
    out = rows.copy()
    out[..., :2] = np.tanh(rows[..., :2])
    out[..., 2] = np.exp(rows[..., 2])
    return out
