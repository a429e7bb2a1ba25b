"""The spectrum of a few seconds of each channel, and what its floor says."""

from functools import cache

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from arousal_rt.core.arrays import Bools, Floats

_EMPTY = -20.0  # dB re 1 µV²/Hz. The quietest real EEG lies some 8 dB above this.
_LEVEL = {(0.3, 1.0): 10.0, (1.0, 13.0): 3.3, (45.0, np.inf): 4.0}
"""The dB by which each band of white noise may lie above 13-40 Hz: about three standard errors."""
_SILENCE = 1e-12  # µV²/Hz, so that a constant has a logarithm


@cache
def _design(length: int, rate: float) -> tuple[Floats, Floats, Floats]:
    """Frequencies, a taper, and the gains that undo the differencing and scale to a density.

    The taper leaks less than Hann's, so that the floor can be seen beside a strong line.
    """
    hertz, taper = fft.rfftfreq(length, 1 / rate), np.sin(np.pi * np.arange(length) / length) ** 3
    differencing = 2 * np.sin(np.pi * np.maximum(hertz, hertz[1]) / rate)
    gains = np.sqrt(2 * length / (rate * taper @ taper)) / differencing
    return hertz.astype(float), taper.astype(np.float32), gains.astype(np.float32)


class Spectrum:
    """The periodogram of signals that are given as (n_channels, n_samples) steps from sample to sample."""

    def __init__(self, slopes: Floats, rate: float) -> None:
        self.hertz, taper, gains = _design(slopes.shape[1], rate)
        self._values = fft.rfft(slopes * taper, norm="ortho") * gains
        self.density: Floats = np.abs(self._values) ** 2
        """(n_channels, n_bins) in µV²/Hz."""
        self._floors: dict[tuple[float, float], Floats] = {}

    def _bins(self, low: float, high: float) -> slice:
        return slice(*self.hertz.searchsorted((low, high)))

    def band(self, low: float, high: float) -> Floats:
        """The density from `low` to `high` Hz."""
        return self.density[:, self._bins(low, high)]

    def values_in(self, low: float, high: float) -> NDArray[np.complex64]:
        """The complex amplitudes from `low` to `high` Hz."""
        return np.asarray(self._values[:, self._bins(low, high)])

    def floor(self, low: float, high: float) -> Floats:
        """(n_channels,) a band's median density in dB, which narrow lines do not move."""
        if (low, high) not in self._floors:
            ordered = np.sort(self.band(low, high))
            self._floors[low, high] = 10 * np.log10(ordered[:, ordered.shape[1] // 2] + _SILENCE)
        return self._floors[low, high]

    def is_empty(self) -> Bools:
        """Where the floor is far below any EEG."""
        return self.floor(1, 30) < _EMPTY

    def is_white(self) -> Bools:
        """Where the floor is level from 1 Hz up to the Nyquist frequency.

        Real EEG falls with frequency. Where cleaning has levelled it, it still ends at a low-pass filter.
        """
        middle = self.floor(13, 40)
        level = [self.floor(*band) - middle < most for band, most in _LEVEL.items()]
        level += [middle - self.floor(*band) < 5.0 for band in ((1.0, 13.0), (45.0, np.inf))]
        return np.asarray(np.all(level, axis=0) & (middle > _EMPTY - 20))

    def shared(self, low: float, high: float) -> Floats:
        """(n_channels,) each channel's highest correlation with another, when all frequencies weigh alike."""
        values = self.values_in(low, high)
        phases = values / (np.abs(values) + _SILENCE)
        correlation = np.abs((phases @ phases.conj().T).real) / phases.shape[1]
        np.fill_diagonal(correlation, 0.0)
        return np.asarray(correlation.max(axis=1))
