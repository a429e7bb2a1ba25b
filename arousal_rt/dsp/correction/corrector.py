"""Turning artifacts down to the level of the EEG, for as long as they last and with no delay."""

import math

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.stream import StreamInfo
from arousal_rt.dsp import design
from arousal_rt.dsp.bank import FilterBank
from arousal_rt.dsp.correction.gate import Attenuation, Gate
from arousal_rt.dsp.correction.patterns import Patterns
from arousal_rt.dsp.correction.stretches import Corrected
from arousal_rt.dsp.schedule import Schedule

_DRIFT, _SLOW_BELOW, _FAST_ABOVE = 1.0, 4.5, 7.0  # Hz
_FADE = 0.03  # seconds, as are the next two
_LEAD = 0.13  # by which an artifact begins before its slow part stands out
_RETURN_TIME = 1.0
_FASTEST_RETURN = 20.0  # µV/s
_RETURNED = 0.02  # µV
_NOTICEABLE = 5.0  # µV


class Corrector:
    """Decides once a frame, which is one block or several, and applies the decision smoothly.

    Nothing waits for a decision. Samples go out as the last one would have them, and what proves to have been
    due before is given as an amendment. The bands lag the signal, so that still comes in time for them.
    """

    def __init__(self, info: StreamInfo, schedule: Schedule) -> None:
        self._rate, n_channels = info.rate, len(info.channels)
        whole = design.one_sided("highpass", 1, _DRIFT, info.rate)
        slow = np.vstack([whole, design.one_sided("lowpass", 2, _SLOW_BELOW, info.rate)])
        fast = np.vstack([whole, design.one_sided("highpass", 2, _FAST_ABOVE, info.rate)])
        self._bank = FilterBank([slow, whole, fast], n_channels, schedule.frame * schedule.longest_block)
        self._frame_blocks = schedule.frame
        self._gate = Gate(n_channels, info.rate, schedule.block_rate / self._frame_blocks)
        self._patterns = Patterns(info.channels)
        self._offset = np.zeros(n_channels)  # that past corrections have left, at the start of the frame
        self.restart()

    def restart(self) -> None:
        """Forget the signal, but keep what is known of the usual EEG."""
        self._gate.restart()
        self._frame: list[Floats] = []
        self._parts: list[Floats] = []  # of its first blocks, as far as they were needed
        self._given: list[Floats] = []  # the changes that the frame's blocks have gone out with
        self._last = np.zeros(len(self._offset))
        self._acting: Attenuation | None = None
        self._corrected: Corrected | None = None
        self._n_split = self._idle_samples = 0
        self.clear(np.ones(len(self._offset), dtype=bool))

    def clear(self, channels: Bools) -> None:
        """These channels begin again from zero."""
        self._split()
        self._bank.clear(channels)
        self._offset[channels] = 0.0

    def step(self, samples: Floats) -> tuple[Floats, Corrected | None]:
        """The next block, (n_samples, n_channels) of finite µV, and what was done to it, if anything.

        The array is kept until the frame ends, and must not be changed.
        """
        self._frame.append(samples)
        last, self._last = self._last, samples[-1]
        offset = self._given[-1][-1] if self._given else self._offset
        change, corrected = self._decide() if len(self._frame) == self._frame_blocks else self._carry_on()
        if change is None:
            return samples, None
        change = change[-len(samples) :]
        if np.count_nonzero(samples[0] == last):  # a dead channel stays flat, or it would pass for a good one
            flat = (samples == last).all(axis=0)
            change[:, flat] = self._offset[flat] = offset[flat]
        if self._frame:
            self._given.append(change)
        return samples + change, corrected

    def _split(self) -> list[Floats]:
        """The frame so far, in stretches of (3, n_samples, n_channels). Clean EEG is split once a frame."""
        if waiting := self._frame[self._n_split :]:
            self._parts.append(
                self._bank.step(waiting[0] if len(waiting) == 1 else np.concatenate(waiting)).copy()
            )
            self._n_split = len(self._frame)
        return self._parts

    def _carry_on(self) -> tuple[Floats | None, Corrected | None]:
        """The change of the frame so far, by the last decision."""
        if self._acting:
            return self._with_drift(self._acting.change(np.hstack(self._split())))[0], self._corrected
        return self._returning(sum(map(len, self._frame))), None

    def _decide(self) -> tuple[Floats | None, Corrected | None]:
        """The change of the whole frame: a fade from the last decision to the new one."""
        split, given = self._split(), self._given
        parts = split[0] if len(split) == 1 else np.hstack(split)
        n_earlier = parts.shape[1] - len(self._frame[-1])
        self._frame, self._parts, self._given, self._n_split = [], [], [], 0
        before, self._acting = self._acting, self._gate.attenuation(parts)
        if not (acting := self._acting or before):
            self._idle_samples += parts.shape[1]
            if (offsets := self._returning(parts.shape[1])) is not None:
                self._offset = offsets[-1] * (np.abs(offsets[-1]) > _RETURNED)
            return offsets, None
        if before:
            fade = _ramp(parts.shape[1], min(parts.shape[1], _FADE * self._rate))
            change = (1 - fade) * before.change(parts) + (fade * acting.change(parts) if self._acting else 0)
        else:
            change = self._from_onset(acting, parts.shape[1])
        kind, offset = self._patterns.kind(acting.sources.patterns[-1]), self._offset
        self._corrected = Corrected(kind, np.abs(change).max(axis=0) > _NOTICEABLE)
        total, self._offset = self._with_drift(change)
        self._idle_samples = 0
        amendment = total[: len(total) - parts.shape[1] + n_earlier] - offset
        if given:
            amendment[-n_earlier:] -= np.vstack(given) - offset
        return total, self._corrected._replace(
            began=not before, amendment=amendment if len(amendment) else None
        )

    def _from_onset(self, acting: Attenuation, n_newest: int) -> Floats:
        """The change from where the artifact began, up to the end of the frame."""
        past = self._gate.history()[:, -(self._idle_samples + n_newest) :]
        first = min(acting.onset(past), past.shape[1] - n_newest)
        fade = _ramp(past.shape[1], 2 * _FADE * self._rate, max(0, first - round(_LEAD * self._rate)))
        return fade * acting.change(past)

    def _with_drift(self, change: Floats) -> tuple[Floats, Floats]:
        """Undo the high-pass, so that the artifact's slowest part goes too. Also gives the offset left."""
        corner = math.tan(math.pi * _DRIFT / self._rate)
        offsets = self._offset + 2 * corner * np.cumsum(change, axis=0)
        return offsets + (1 - corner) * change, offsets[-1]

    def _returning(self, n_samples: int) -> Floats | None:
        """The offset at each of the next samples, if any. It returns to zero too smoothly to reach a band."""
        if not np.count_nonzero(self._offset):
            return None
        slope = np.minimum(np.maximum(self._offset / _RETURN_TIME, -_FASTEST_RETURN), _FASTEST_RETURN)
        return self._offset - np.arange(1, n_samples + 1)[:, None] * (slope / self._rate)


def _ramp(n_samples: int, rising: float, start: int = 0) -> Floats:
    """(n_samples, 1) that are 0 up to `start`, and reach 1 after `rising` more samples."""
    return np.minimum(np.maximum(np.arange(1 - start, n_samples + 1 - start)[:, None] / rising, 0), 1)
