"""Sham signals that cannot be told from the real ones by their level, spread or pace.

Signals are shifted and mixed on unbounded scales, so no result leaves its range or sticks at the end of it.
"""

import math
import random
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.settings import Settings
from arousal_rt.dsp.clipping import Clipper
from arousal_rt.session.blinding.surrogate import autoregressive, clean_stretches, splice
from arousal_rt.session.protocol import Condition, Protocol
from arousal_rt.signals.base import Range
from arousal_rt.signals.score import SCORE_LIMITS, ScoreSignal

_HISTORY = 300.0  # seconds of the person's own signal that a surrogate is fitted to
_SPARE = 60.0  # seconds of surrogate beyond the block, for pauses
_JUMP = 0.5  # seconds between updates from which a sham moves on, as the real signal has
_MAX_STRETCH = 2.0  # how far a donor's spread is scaled to the participant's
_FEWEST_ROWS = 4  # of a baseline, for there to be a sham


@dataclass(frozen=True, slots=True)
class Donation:
    """What an earlier participant was given, as clean stretches (n, n_signals) at our update rate."""

    blocks: list[list[Floats]]
    """The stretches of each feedback block."""
    baseline: list[Floats]
    """Those of the baseline block, if there was one."""


@dataclass(frozen=True, slots=True)
class Yoke:
    """The earlier recording that yoked blocks replay."""

    name: str
    scores: Donation | None
    signals: Donation | None
    """Of the signals that `sham_signals` names."""


def sham_signals(protocol: Protocol) -> dict[str, Range]:
    """The signals that get a sham beside the four scores, with their limits. The others are withheld."""
    fed_back = {name: protocol.definitions()[name] for name in protocol.fed_back}
    return {name: each.limits for name, each in fed_back.items() if not isinstance(each, ScoreSignal)}


class SessionShams:
    """The shams of the four scores, and those of the other signals, which pause at other moments."""

    def __init__(self, protocol: Protocol, yoke: Yoke | None, settings: Settings, seed: str) -> None:
        share, signals = protocol.feedback.real_share, sham_signals(protocol)
        self._names = list(signals)
        yoke = yoke or Yoke("", None, None)
        self._scores = Shams([*SCORE_LIMITS.values()], share, yoke.scores, settings, f"sham {seed}")
        unclipped = settings.model_copy(update={"clip": 100.0})
        self._signals = Shams([*signals.values()], share, yoke.signals, unclipped, f"signals {seed}")
        self._groups = (self._scores, self._signals) if signals else (self._scores,)
        self.blocks = 0
        """How many feedback blocks have begun."""

    def observe(self, score: Score, signals: Mapping[str, float]) -> None:
        """Note the person's true values."""
        for group, row in zip(self._groups, self._rows(score, signals), strict=False):
            group.observe(row)

    def observe_again(self, signals: Mapping[str, Floats]) -> None:
        """Take these courses in the place of the signals that were observed since the baseline began."""
        if self._names:
            self._signals.begin_baseline()
            for row in np.column_stack([signals[name] for name in self._names]):
                self._signals.observe(row)

    def begin_baseline(self) -> None:
        for group in self._groups:
            group.begin_baseline()

    def end_baseline(self) -> None:
        for group in self._groups:
            group.end_baseline()

    def begin_block(self, duration: float) -> None:
        for group in self._groups:
            group.begin_block(self.blocks, duration)
        self.blocks += 1

    def deliver(
        self, score: Score, signals: Mapping[str, float], condition: Condition
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The four scores and the other signals to give in place of the true ones."""
        pairs = zip(self._groups, self._rows(score, signals), strict=False)
        given = [group.deliver(row, score.time, condition).tolist() for group, row in pairs]
        return dict(zip(SCORE_NAMES, given[0], strict=True)), dict(zip(self._names, given[-1], strict=False))

    def baselines(self) -> list[list[list[float]]]:
        """The rows of each group's baseline, for `restore`."""
        return [group.baseline.tolist() for group in self._groups]

    def restore(self, blocks: int, baselines: Sequence[Sequence[Sequence[float]]]) -> None:
        """Go on after so many feedback blocks."""
        self.blocks = blocks
        for group, rows in zip(self._groups, baselines, strict=False):
            if any(len(row) != group.baseline.shape[1] for row in rows):
                raise InputError("The recording's checkpoint is damaged. Begin a new session.")
            for row in rows:
                group.observe(np.array(row))
            group.end_baseline()

    def _rows(self, score: Score, signals: Mapping[str, float]) -> tuple[Floats, Floats]:
        scores = np.array([getattr(score, name) for name in SCORE_NAMES], dtype=float)
        return scores, np.array([signals[name] for name in self._names])


class Shams:
    """Makes every sham at every update, whatever the condition, so that timing gives nothing away.

    A row has a value for each of `limits`. Where the baseline held no such rows, no condition is given any.
    """

    def __init__(
        self,
        limits: Sequence[Range],
        real_share: float,
        donation: Donation | None,
        settings: Settings,
        seed: str,
    ) -> None:
        self._scales = _Scales(limits)
        self._share = real_share
        self._rate = rate = settings.update_rate
        self._seed = seed
        self._donor = _Donor(donation, self._scales, rate) if donation else None
        self._history: deque[Floats] = deque(maxlen=math.ceil(_HISTORY * rate))
        self.baseline = np.empty((0, len(limits)))
        """The clean rows of the person at rest."""
        self._surrogate = self._yoked = self._mean = np.empty(0)
        horizon = max(1, round(settings.clip_horizon * rate))
        clipped = limits if settings.clip < 100 else ()
        self._clippers = [[Clipper(settings.clip, horizon) for _ in clipped] for _ in range(2)]
        self._position = 0
        self._time: float | None = None

    def observe(self, row: Floats) -> None:
        """Note the person's true row, which holds NaN if it is invalid."""
        if np.isfinite(row).all() or (self._history and np.isfinite(self._history[-1]).all()):
            self._history.append(row)  # one NaN row stands for a whole bad stretch

    def begin_baseline(self) -> None:
        """Forget what came before, as a new baseline changes the scores."""
        self._history.clear()
        self.baseline = self.baseline[:0]

    def end_baseline(self) -> None:
        """What was observed since is the person at rest."""
        rows = np.reshape(self._history, (-1, self.baseline.shape[1]))
        self.baseline = rows[np.isfinite(rows).all(axis=1)]
        for row in self.baseline:
            self._clip(np.array([row, row]))

    def begin_block(self, block: int, duration: float) -> None:
        """Prepare the courses for this feedback block, counted from 0."""
        self._position, self._time = 0, None
        if len(self.baseline) < _FEWEST_ROWS:
            return
        chance = np.random.default_rng(int(random.Random(f"{self._seed} {block}").random() * 2**53))
        own = splice(clean_stretches(self._scales.unbounded(np.array(self._history))), self._rate)
        self._mean = own.mean(axis=0)
        self._surrogate = autoregressive(own, math.ceil((duration + _SPARE) * self._rate), self._rate, chance)
        self._yoked = self._surrogate
        if self._donor:
            self._yoked = self._donor.course(block, self._scales.unbounded(self.baseline))

    def deliver(self, row: Floats, time: float, condition: Condition) -> Floats:
        """The row to give in place of the true `row`. It is NaN if that has any."""
        if self._time is not None:
            gap = time - self._time
            self._position += max(1, round(gap * self._rate)) if gap > _JUMP else 1
        self._time = time
        if len(self.baseline) < _FEWEST_ROWS or np.isnan(row).any():
            return np.full_like(row, np.nan)
        surrogate, yoked = _at(self._surrogate, self._position), _at(self._yoked, self._position)
        own = self._scales.unbounded(row)
        mix = self._share * (own - self._mean) + (1 - self._share) * (surrogate - self._mean)
        mix = self._mean + mix / math.hypot(self._share, 1 - self._share)  # a plain mean would move less
        shams = self._scales.bounded(np.array([yoked, mix, surrogate]))
        self._clip(shams[1:])
        chosen: Floats = {"real": row, "yoked": shams[0], "mix": shams[1], "silent": shams[2]}[condition]
        return chosen

    def _clip(self, made_up: Floats) -> None:
        """Real scores rest at their limit now and then, so the mix and the surrogate must as well."""
        for row, clippers in zip(made_up, self._clippers, strict=True):
            for column, clip in enumerate(clippers):
                row[column] = clip(float(row[column]))


class _Scales:
    """Maps signals that have two limits through arctanh, and positive ones through the logarithm."""

    def __init__(self, limits: Sequence[Range]) -> None:
        low, high = np.reshape(limits, (-1, 2)).T
        self._between = np.flatnonzero(np.isfinite(high))
        self._positive = np.flatnonzero(np.isfinite(low) & ~np.isfinite(high))
        low, high = low[self._between], high[self._between]
        self._middle, self._reach = (low + high) / 2, (high - low) / 2

    def unbounded(self, rows: Floats) -> Floats:
        out = rows.copy()
        centred = (rows[..., self._between] - self._middle) / self._reach
        out[..., self._between] = np.arctanh(centred.clip(-0.9999, 0.9999))
        out[..., self._positive] = np.log(np.maximum(rows[..., self._positive], 1e-3))
        return out

    def bounded(self, rows: Floats) -> Floats:
        out = rows.copy()
        out[..., self._between] = self._middle + self._reach * np.tanh(rows[..., self._between])
        out[..., self._positive] = np.exp(rows[..., self._positive])
        return out


class _Donor:
    """A donation's feedback blocks as one course, with its artifact pauses closed up."""

    def __init__(self, donation: Donation, scales: _Scales, rate: float) -> None:
        blocks = [splice([scales.unbounded(stretch) for stretch in block], rate) for block in donation.blocks]
        self._course = splice(blocks, rate)
        self._starts = np.cumsum([0, *(len(block) - 1 for block in blocks[:-1])])
        self._rest = (
            scales.unbounded(np.concatenate(donation.baseline)) if donation.baseline else self._course
        )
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
