"""Turning artifacts down to the level of the EEG, for as long as they last and with no delay."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.stream import StreamInfo
from arousal_rt.dsp import design
from arousal_rt.dsp.bank import FilterBank
from arousal_rt.dsp.correction.patterns import Patterns
from arousal_rt.dsp.correction.sources import FAST, SLOW, WHOLE, Separator, Sources
from arousal_rt.dsp.correction.stretches import Corrected
from arousal_rt.dsp.schedule import Schedule

_DRIFT, _SLOW_BELOW, _FAST_ABOVE = 1.0, 4.5, 7.0  # Hz

ONSET = 0.45
"""Seconds for which an artifact may have been rising when it is recognised."""
_GAIN_TIME = 0.1  # seconds, as are the next five
_FADE = 0.03
_LEAD = 0.13
_HOLD = 0.35  # after the last sample past the threshold
_ALONE_HOLD = 0.5
_SEPARATING_EVERY = 1 / 16
_LEARNING_EVERY = 0.5

_EXCESS = 6.0  # times its usual power, which a source must have to be an artifact
_SMALLEST = 0.4  # of the threshold, which it must reach on some channel
# The power that a source keeps, as a multiple of the usual. It stands in for the EEG that the artifact hides,
# so that blinking moves a score neither up nor down. The fast part is mostly EEG, and is seldom touched.
_KEPT = np.array([[0.5], [3.5]])
_ALONE = 0.7  # of the threshold, which the part that no other channel shares must not pass
_RETURN_TIME = 1.0  # seconds
_FASTEST_RETURN = 20.0  # µV/s
_RETURNED = 0.002  # µV
_NOTICEABLE = 5.0  # µV


class _Attenuation(NamedTuple):
    sources: Sources
    gains: Floats
    """(2, n_sources) for the whole of each source, and for its fast part."""

    def change(self, parts: Floats) -> Floats:
        """(n_samples, n_channels) to add to the whole part of (3, n_samples, n_channels)."""
        courses, (whole, fast) = parts @ self.sources.unmixing, self.gains
        return np.asarray(
            ((whole - 1) * courses[WHOLE] + (fast - whole) * courses[FAST]) @ self.sources.patterns
        )


class Corrector:
    """Acts when the slow part of a channel passes its threshold, and other channels show the same artifact.

    An artifact on one channel alone cannot be told from that channel's EEG, and is left for the detector.
    """

    def __init__(self, info: StreamInfo, schedule: Schedule) -> None:
        self._rate, self._block_rate, n_channels = info.rate, schedule.block_rate, len(info.channels)
        whole = design.one_sided("highpass", 1, _DRIFT, info.rate)
        slow = np.vstack([whole, design.one_sided("lowpass", 2, _SLOW_BELOW, info.rate)])
        fast = np.vstack([whole, design.one_sided("highpass", 2, _FAST_ABOVE, info.rate)])
        self._bank = FilterBank([slow, whole, fast], n_channels, schedule.longest_block)
        self._separator, self._patterns = Separator(n_channels), Patterns(info.channels)
        self._past: deque[Floats] = deque(maxlen=self._blocks_in(ONSET) + 1)
        self._separate_every, self._learn_every = (
            self._blocks_in(_SEPARATING_EVERY),
            self._blocks_in(_LEARNING_EVERY),
        )
        self._offset, self._alone_until = np.zeros(n_channels), np.zeros(n_channels, dtype=int)
        self._blocks = self._observed = 0
        self.restart()

    def restart(self) -> None:
        """Forget the signal, but keep what is known of the usual EEG."""
        self.clear(np.ones(len(self._offset), dtype=bool))
        self._past.clear()
        self._last = np.zeros(len(self._offset))
        self._acting: _Attenuation | None = None
        self._sources: Sources | None = None
        self._acted = self._held_until = self._blocks

    def clear(self, channels: Bools) -> None:
        """These channels begin again from zero."""
        self._bank.clear(channels)
        self._offset[channels] = 0.0

    def step(self, samples: Floats) -> tuple[Floats, Corrected | None]:
        """The next block, (n_samples, n_channels) of finite µV, and what was done to it, if anything."""
        self._blocks += 1
        parts = self._bank.step(samples).copy()
        self._past.append(parts)
        over = np.abs(parts[SLOW]) > self._separator.threshold
        before = self._acting
        if before or np.count_nonzero(over):
            self._acting = self._attenuation(np.logical_or.reduce(over))
        if self._blocks % self._learn_every == 0:
            artifacts = self._acting.sources if self._acting else None
            self._separator.learn(
                self._history(), _LEARNING_EVERY, self._alone_until < self._blocks, artifacts
            )
        last, self._last = self._last, samples[-1]
        if not (self._acting or before or np.count_nonzero(self._offset)):
            return samples, None
        corrected, offset = None, self._offset
        if acting := self._acting or before:
            change, corrected = self._correct(parts, before, acting)
        else:
            change = self._returning(len(samples))
        if np.count_nonzero(samples[0] == last):  # a dead channel stays flat, or it would pass for a good one
            flat = (samples == last).all(axis=0)
            change[:, flat] = self._offset[flat] = offset[flat]
        return samples + change, corrected

    def _blocks_in(self, seconds: float) -> int:
        return max(1, round(seconds * self._block_rate))

    def _history(self) -> Floats:
        return np.concatenate(self._past, axis=1)

    def _attenuation(self, over: Bools) -> _Attenuation | None:
        """What to do about the newest block, given the channels that are past their thresholds."""
        history, newest = self._history(), self._past[-1]
        unseen = min(self._blocks - self._observed, len(self._past))
        slow = (
            newest[SLOW] if unseen == 1 else history[SLOW, -round(unseen * self._rate / self._block_rate) :]
        )
        self._separator.observe(
            slow, unseen / self._block_rate, (self._blocks - self._observed) / self._block_rate
        )
        self._observed = self._blocks

        due = self._blocks % self._separate_every == 0
        if np.count_nonzero(over if due else over & (self._alone_until < self._blocks) & (not self._acting)):
            self._set_aside(newest[SLOW], over)
        shared = self._alone_until < self._blocks
        if np.count_nonzero(over & shared):
            self._held_until = self._blocks + self._blocks_in(_HOLD)
        if self._blocks > self._held_until or np.count_nonzero(shared) < 2:
            return None
        if due or not (self._acting and self._sources):
            self._sources = self._separator.strongest(shared)
        return self._turned_down(
            self._sources, history[:, -max(round(_GAIN_TIME * self._rate), newest.shape[1]) :]
        )

    def _set_aside(self, slow: Floats, over: Bools) -> None:
        """Leave out the channels whose artifact is mostly their own."""
        own = np.abs(self._separator.unshared(slow)).max(axis=0)
        alone = over & (own > np.maximum(_ALONE * self._separator.threshold, np.abs(slow).max(axis=0) / 2))
        self._alone_until[alone] = self._blocks + self._blocks_in(_ALONE_HOLD)

    def _turned_down(self, sources: Sources, parts: Floats) -> _Attenuation | None:
        squares = np.square(parts @ sources.unmixing)
        power = squares.mean(axis=1)
        size = np.sqrt(squares[SLOW].max(axis=0)) * np.abs(sources.patterns / self._separator.threshold).max(
            axis=1
        )
        artifacts = (size > _SMALLEST) & (power[SLOW] > _EXCESS * sources.usual[SLOW])
        if not np.count_nonzero(artifacts):
            return None
        sources = sources.only(artifacts)
        gains = np.sqrt(np.minimum(_KEPT * sources.usual[WHOLE:] / power[WHOLE:, artifacts], 1))
        return _Attenuation(sources, np.maximum.accumulate(gains))

    def _correct(
        self, parts: Floats, before: _Attenuation | None, acting: _Attenuation
    ) -> tuple[Floats, Corrected]:
        """Fade from the last block's attenuation to this one's. At an onset, fade in over the past."""
        onset = None
        if before:
            fade = _ramp(parts.shape[1], min(parts.shape[1], _FADE * self._rate))
            change = (1 - fade) * before.change(parts) + (fade * acting.change(parts) if self._acting else 0)
        else:
            change = acting.change(parts)
            if missed := min(self._blocks - self._acted, len(self._past)) - 1:
                past = np.concatenate([*self._past][-1 - missed : -1], axis=1)
                offset = self._offset
                onset = self._with_drift(self._fade_in(past, acting.sources) * acting.change(past)) - offset
        self._acted = self._blocks
        kind = self._patterns.kind(acting.sources.patterns[-1])
        return self._with_drift(change), Corrected(kind, np.abs(change).max(axis=0) > _NOTICEABLE, onset)

    def _returning(self, n_samples: int) -> Floats:
        """The offset at each of the next samples, on its way back to zero, too smoothly to reach a band."""
        slope = np.minimum(np.maximum(self._offset / _RETURN_TIME, -_FASTEST_RETURN), _FASTEST_RETURN)
        offsets = self._offset - np.arange(1, n_samples + 1)[:, None] * (slope / self._rate)
        self._offset = offsets[-1] * (np.abs(offsets[-1]) > _RETURNED)
        return offsets

    def _fade_in(self, past: Floats, sources: Sources) -> Floats:
        """(n_samples, 1) weights that reach 1 shortly before the sources first rose above the usual."""
        risen = (np.square(past[SLOW] @ sources.unmixing) > _EXCESS * sources.usual[SLOW]).any(axis=1)
        first = int(risen.argmax()) if risen.any() else len(risen)
        start = max(0, first - round(_LEAD * self._rate))
        return np.maximum(_ramp(len(risen), _FADE * 2 * self._rate, start), 0)

    def _with_drift(self, change: Floats) -> Floats:
        """Undo the high-pass, so that the artifact's slowest part goes too. That leaves an offset behind."""
        corner = math.tan(math.pi * _DRIFT / self._rate)
        offsets = self._offset + 2 * corner * np.cumsum(change, axis=0)
        self._offset = offsets[-1]
        return offsets + (1 - corner) * change


def _ramp(n_samples: int, rising: float, start: int = 0) -> Floats:
    """(n_samples, 1) from 0 up to 1, which it reaches after `rising` samples."""
    return np.minimum(np.arange(1 - start, n_samples + 1 - start)[:, None] / rising, 1)
