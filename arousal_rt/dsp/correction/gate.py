"""Deciding when the correction acts, on which sources, and how strongly."""

from collections import deque
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.dsp.correction.sources import FAST, SLOW, WHOLE, Separator, Sources

_HISTORY = 0.5  # seconds, as are the next four; an artifact may have been rising for so long when recognised
_GAIN_TIME = 0.1
_HOLD = 0.35  # after the last sample past the threshold
_ALONE_HOLD = 0.5
_LEARNING_EVERY = 1.0

_EXCESS = 10.0  # times its usual power, which a source must have to be an artifact
_SMALLEST = 0.6  # of the threshold, which it must reach on some channel
_ALONE = 0.7  # of the threshold, which the part of a channel that no other shares must not pass
_SHARED = 0.25  # of its peak; a channel with less of its own than this is taken in again at once

# The power that a source keeps, as a multiple of the usual. It stands in for the EEG that the artifact hides,
# so that blinking moves a score neither up nor down. The fast part is mostly EEG, and is seldom touched.
_KEPT = np.array([[0.9], [3.0]])


class Attenuation(NamedTuple):
    """How far to turn some sources down."""

    sources: Sources
    gains: Floats
    """(2, n_sources) for the whole of each source, and for its fast part."""

    def change(self, parts: Floats) -> Floats:
        """(n_samples, n_channels) to add to the whole part of (3, n_samples, n_channels)."""
        courses, (whole, fast) = parts @ self.sources.unmixing, self.gains
        return np.asarray(
            ((whole - 1) * courses[WHOLE] + (fast - whole) * courses[FAST]) @ self.sources.patterns
        )

    def onset(self, parts: Floats) -> int:
        """The first sample at which a source stands out, or their number if none does."""
        risen = np.square(parts[SLOW] @ self.sources.unmixing) > _EXCESS * self.sources.usual[SLOW]
        return int(np.append(risen.any(axis=1), True).argmax())


class Gate:
    """Opens when the slow part of a channel passes its threshold, and other channels show the same artifact.

    An artifact on one channel alone cannot be told from that channel's EEG, and is left for the detector.
    """

    def __init__(self, n_channels: int, rate: float, frame_rate: float) -> None:
        self._rate, self._frame_rate = rate, frame_rate
        self._separator = Separator(n_channels)
        self._past: deque[Floats] = deque(maxlen=self._frames_in(_HISTORY))
        self._learn_every = self._frames_in(_LEARNING_EVERY)
        self._alone_until = np.zeros(n_channels, dtype=int)
        self._frames = self._observed = self._open_until = self._acted = 0
        self._removed: Sources | None = None

    def restart(self) -> None:
        """Forget the signal, but keep what is known of the usual EEG."""
        self._past.clear()
        self._open_until, self._removed = 0, None

    def history(self) -> Floats:
        """(3, n_samples, n_channels) the newest frames."""
        return np.concatenate(self._past, axis=1)

    def attenuation(self, parts: Floats) -> Attenuation | None:
        """What to do about the next frame, which is (3, n_samples, n_channels), if anything."""
        self._frames += 1
        self._past.append(parts)
        over, attenuation = np.abs(parts[SLOW]) > self._separator.threshold, None
        if self._frames <= self._open_until or np.count_nonzero(over):
            attenuation = self._examine(np.logical_or.reduce(over))
        if attenuation:
            self._acted, self._removed = self._frames, attenuation.sources
        if self._frames % self._learn_every == 0:
            artifacts = self._removed if self._frames - self._acted < len(self._past) else None
            self._separator.learn(
                self.history(), _LEARNING_EVERY, self._alone_until < self._frames, artifacts
            )
        return attenuation

    def _frames_in(self, seconds: float) -> int:
        return max(1, round(seconds * self._frame_rate))

    def _examine(self, over: Bools) -> Attenuation | None:
        history, elapsed = self.history(), (self._frames - self._observed) / self._frame_rate
        self._separator.observe(history[SLOW, -round(elapsed * self._rate) :], self._rate, elapsed)
        self._observed = self._frames
        if np.count_nonzero(over):
            self._set_aside(self._past[-1][SLOW], over)
        shared = self._alone_until < self._frames
        if np.count_nonzero(over & shared):
            self._open_until = self._frames + self._frames_in(_HOLD)
        if self._frames > self._open_until or np.count_nonzero(shared) < 2:
            return None
        return self._turn_down(
            self._separator.strongest(shared), history[:, -round(_GAIN_TIME * self._rate) :]
        )

    def _set_aside(self, slow: Floats, over: Bools) -> None:
        """Leave out the channels whose artifact is mostly their own."""
        own, peak = np.abs(self._separator.unshared(slow)).max(axis=0), np.abs(slow).max(axis=0)
        alone = over & (own > np.maximum(_ALONE * self._separator.threshold, peak / 2))
        self._alone_until[alone] = self._frames + self._frames_in(_ALONE_HOLD)
        self._alone_until[over & (own < _SHARED * peak)] = 0

    def _turn_down(self, sources: Sources, parts: Floats) -> Attenuation | None:
        squares = np.square(parts @ sources.unmixing)
        newer = squares[:, squares.shape[1] // 2 :]
        power = np.maximum(squares.mean(axis=1), newer.mean(axis=1))  # quick to rise, and slow to fall
        reach = np.abs(sources.patterns / self._separator.threshold).max(axis=1)
        large = np.sqrt(squares[SLOW].max(axis=0)) * reach > _SMALLEST
        artifacts = large & (power[SLOW] > _EXCESS * sources.usual[SLOW])
        if not np.count_nonzero(artifacts):
            return None
        sources = sources.only(artifacts)
        gains = np.sqrt(np.minimum(_KEPT * sources.usual[WHOLE:] / power[WHOLE:, artifacts], 1))
        return Attenuation(sources, np.maximum.accumulate(gains))
