"""Finding channels that carry something else than EEG, however calm they look.

Every few seconds the newest stretch of each channel is tested, and the verdict holds until the next test.
A rhythm, a hum or a common signal counts only if no EEG lies under it, which the spectrum's floor tells.
"""

from collections.abc import Sequence

import numpy as np
from numpy import fft

from arousal_rt.core.arrays import Bools, Floats, Ints
from arousal_rt.core.score import FAULTS
from arousal_rt.core.stream import StreamInfo
from arousal_rt.dsp.design import alias
from arousal_rt.dsp.quality.not_eeg_spectrum import Spectrum

SPECTRUM_SECONDS = 6
"""The stretch that a spectrum is taken of. No verdict comes sooner."""
_TEST_EVERY = 3  # seconds, as are the next two
_HISTORY = 9  # in which the newest _TEST_EVERY seconds are looked for, so the longest period is 6 s
_SHORTEST_PERIOD = 0.2  # a shorter one is found by its multiples

_LEAST_RATE = 125  # Hz; faster streams are averaged down to no less than this
_LARGEST_STEP = 1e6  # µV

_ALIKE_SIGNS = 0.4  # the correlation of the slopes' signs at which a lag is looked at more closely
_REPEAT_RESIDUE = 0.25  # of the power, after the earlier stretch is subtracted; fresh EEG leaves 2
_ONE_LINE = 0.9  # of the power, for a tone
_ALIKE_CHANNELS = 0.9  # the correlation at which channels are looked at more closely
_MOST_CHANNELS = 0.8

# A sensor off the skin gives the amplifier's own noise: level up to its low-pass filter, and shared with no
# other channel. These limits were chosen on the contact values of EMOTIV Insight recordings.
_FEWEST_TO_COMPARE = 3  # channels
_OFF_FALL = 4.0  # dB from 1-4 Hz to 13-40 Hz; EEG falls by more
_LOW_PASS_FALL = 15.0  # dB from 13-40 Hz to above 45 Hz
_OFF_SHARED, _ON_SHARED = 0.25, 0.33  # of `Spectrum.shared`, to be called off the skin and on it again
# Movement hides that noise. So a sensor stays off for a while, and for as long as it shares next to nothing.
_OFF_HOLD = 30  # seconds
_NOTHING_SHARED = 0.12


class NotEegDetector:
    """Tests fall on fixed sample counts, so neither chunking nor the update rate changes a verdict."""

    def __init__(self, info: StreamInfo) -> None:
        n_channels = len(info.channels)
        self._step = max(1, int(round(info.rate) // _LEAST_RATE))
        self._rate = info.rate / self._step
        self._second = round(self._rate)
        self._waiting = np.zeros((_TEST_EVERY * self._second * self._step, n_channels))
        self._slopes: Floats = np.zeros((n_channels, _HISTORY * self._second), dtype=np.float32)
        self.restart()

    def restart(self) -> None:
        """Forget the signal and the verdicts."""
        self._n_waiting = self._seconds = 0
        self._slopes[...] = 0.0
        self._last = np.full((1, len(self._slopes)), np.nan)
        self._faults = np.zeros((1, len(self._slopes)), dtype=int)
        self._off_until = np.zeros(len(self._slopes))

    def push(self, samples: Floats, ends: Sequence[int] | Ints) -> Ints:
        """Take (n_samples, n_channels) of raw µV. Returns (len(ends), n_channels) indices into FAULTS, as
        they stood once each of `ends`, which are rising counts of these samples, had come."""
        faults = self._faults.repeat(len(ends), axis=0)
        start = 0
        while (stop := start + len(self._waiting) - self._n_waiting) <= len(samples):
            self._waiting[self._n_waiting :] = samples[start:stop]
            self._n_waiting, start = 0, stop
            self._advance()
            faults[np.searchsorted(ends, stop) :] = self._faults
        rest = samples[start:]
        self._waiting[self._n_waiting : self._n_waiting + len(rest)] = rest
        self._n_waiting += len(rest)
        return faults

    def _advance(self) -> None:
        """The history holds the steps from sample to sample, so that offsets and drift do not leak."""
        groups = self._waiting.reshape(-1, self._step, len(self._slopes))
        with np.errstate(invalid="ignore", over="ignore"):
            means = np.full(self._step, 1 / self._step) @ groups
            slopes = np.diff(means, axis=0, prepend=self._last)
        slopes[~(np.abs(slopes) < _LARGEST_STEP)] = 0.0
        self._last = means[-1:]
        self._slopes = np.hstack([self._slopes[:, len(slopes) :], slopes.T], dtype=np.float32)
        self._seconds += _TEST_EVERY
        if self._seconds >= SPECTRUM_SECONDS:
            self._faults = self._test()[None]

    def _test(self) -> Ints:
        newest = self._slopes[:, -SPECTRUM_SECONDS * self._second :]
        spectrum = Spectrum(newest, self._rate)
        white = spectrum.is_white()
        bare = white | spectrum.is_empty()
        lines, tone, hum = _lines(spectrum, bare, self._rate)
        periodic, repeating = _repeats(self._slopes, self._second)
        tests = {  # the first that holds names the fault
            "pure hum": hum,
            "pure tone": tone | (lines & ~periodic),
            "repeating": repeating | (lines & periodic),
            "white noise": white,
            "identical": _identical(newest, self._rate),
            "off skin": self._off_skin(spectrum),
        }
        return np.select(list(tests.values()), [FAULTS.index(name) for name in tests])

    def _off_skin(self, spectrum: Spectrum) -> Bools:
        middle = spectrum.floor(13, 40)
        level = (spectrum.floor(1, 4) - middle < _OFF_FALL) & ~spectrum.is_empty()
        level &= middle - spectrum.floor(45, np.inf) > _LOW_PASS_FALL
        was_off = self._off_until > self._seconds
        if len(level) >= _FEWEST_TO_COMPARE and (level | was_off).any():
            shared = spectrum.shared(1, 40)
            off = (level & (shared < _OFF_SHARED)) | (was_off & (shared < _NOTHING_SHARED))
            self._off_until[off] = self._seconds + _OFF_HOLD
            self._off_until[shared > _ON_SHARED] = 0
        return self._off_until > self._seconds


def _lines(spectrum: Spectrum, bare: Bools, rate: float) -> tuple[Bools, Bools, Bools]:
    """Among the `bare` channels: those that are mostly spectral lines, one line, and a line of the mains."""
    if not bare.any():
        return bare, bare, bare
    density, hertz = spectrum.band(0.7, np.inf), spectrum.hertz[spectrum.hertz >= 0.7]
    lines = bare & (density.mean(axis=1) > 3 * np.median(density, axis=1))  # noise has 1.4 times
    strongest = hertz[density.argmax(axis=1)]
    in_strongest = (density * (np.abs(hertz - strongest[:, None]) < 0.6)).sum(axis=1)
    above_floor = density.sum(axis=1) - 1.44 * np.median(density, axis=1) * len(hertz)
    at_mains = np.any([np.abs(strongest - alias(mains, rate)) < 0.6 for mains in (50, 60)], axis=0)
    return lines, lines & (in_strongest > _ONE_LINE * above_floor), lines & at_mains


def _repeats(slopes: Floats, second: int) -> tuple[Bools, Bools]:
    """Where the newest stretch resembles an earlier one, and where it is that one across the spectrum.

    A strong rhythm has only the first, since subtracting the earlier stretch leaves the EEG under it.
    """
    length, template = slopes.shape[1], _TEST_EVERY * second
    signs = np.zeros((2, *slopes.shape), dtype=np.float32)  # of the history, and of its newest stretch alone
    signs[0] = np.sign(slopes)
    signs[1, :, :template] = signs[0, :, -template:]
    # With a `norm`, NumPy stays in single precision, which is five times as fast.
    history, recent = fft.rfft(signs, norm="ortho")
    n_lags = length - template - round(_SHORTEST_PERIOD * second) + 1
    likeness = fft.irfft(history * recent.conj(), length)[:, :n_lags] * length
    periodic = likeness.max(axis=1) > _ALIKE_SIGNS * np.vecdot(signs[1], signs[1]) + 1
    repeating = np.zeros_like(periodic)
    if len(channels := np.flatnonzero(periodic)):
        places = likeness[channels].argmax(axis=1)[:, None] + np.arange(template)
        newest, earlier = slopes[channels, -template:], slopes[channels[:, None], places]
        whole, residue = (Spectrum(part, second).band(1, 20) for part in (newest, newest - earlier))
        agreement = np.sign(newest * earlier).reshape(len(channels), _TEST_EVERY, second).mean(axis=2)
        throughout = agreement.min(axis=1) > agreement.max(axis=1) / 2
        repeating[channels] = throughout & (np.mean(residue < _REPEAT_RESIDUE * whole, axis=1) > 0.6)
    return periodic, repeating


def _identical(slopes: Floats, rate: float) -> Bools:
    """All channels, if nearly all are multiples of one signal with no EEG of their own beside it."""
    none = np.zeros(len(slopes), dtype=bool)
    energy = np.vecdot(slopes, slopes)
    live = np.flatnonzero(energy > 0)
    if len(live) < 2:
        return none
    reference = live[energy[live].argsort()[len(live) // 2]]
    others = live[live != reference]
    own, common = slopes[others], slopes[reference]
    # Noise on top weighs far more in the slopes than in the signal, so their bar is low.
    if np.mean(np.abs(own @ common) > 0.5 * np.sqrt(energy[others] * energy[reference])) < _MOST_CHANNELS:
        return none
    own_low, common_low = (Spectrum(part, rate).values_in(1, 13) for part in (own, common[None]))
    shared, power = (own_low @ common_low[0].conj()).real, np.sum(np.abs(common_low) ** 2)
    alike = shared**2 > _ALIKE_CHANNELS**2 * power * np.sum(np.abs(own_low) ** 2, axis=1)
    if alike.mean() < _MOST_CHANNELS:
        return none
    residue = Spectrum(own - np.outer(shared / power, common), rate)
    copies = alike & (residue.is_white() | residue.is_empty())
    return ~none if copies.mean() >= _MOST_CHANNELS else none
