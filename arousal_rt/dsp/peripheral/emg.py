"""Surface EMG: filtering, derivation, and the sums of the frequency division technique."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
from scipy import signal

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Band

Derivation = Literal["car", "bipolar", "none"]

BAND = (10.0, 500.0)
_NOTCH_QUALITY = 30


@cache
def _filter(rate: float, mains: tuple[int, ...]) -> Floats:
    band = signal.butter(4, (BAND[0], min(BAND[1], 0.475 * rate)), "bandpass", fs=rate, output="sos")
    notches = [
        signal.tf2sos(*signal.iirnotch(hertz, _NOTCH_QUALITY, fs=rate)) for hertz in mains if hertz < rate / 2
    ]
    return np.vstack([band, *notches])


def filtered(emg: Floats, rate: float, mains: tuple[int, ...]) -> Floats:
    """(n_samples, n_channels) through a causal 10–500 Hz Butterworth band-pass and a notch for each mains."""
    return np.asarray(signal.sosfilt(_filter(rate, mains), emg - emg[0], axis=0))


def derived(emg: Floats, derivation: Derivation) -> Floats:
    """Monopolar channels less their average, or the differences 1−2, 3−4 and so on, or as recorded."""
    if derivation == "car":
        return np.asarray(emg - emg.mean(axis=1, keepdims=True))
    return emg[:, 0::2] - emg[:, 1::2] if derivation == "bipolar" else emg


def band_sums(emg: Floats, rate: float, bands: Sequence[Band]) -> tuple[Floats, Floats]:
    """Sums (n_bands, n_channels) of |X| and |X|² over low <= f < high.

    X is the DFT of the Hann-windowed samples over their number, so that the sums do not depend on the rate.
    """
    window = signal.get_window("hann", len(emg))
    magnitude = np.abs(np.fft.rfft(emg * window[:, None], axis=0)) / len(emg)
    hertz = np.arange(len(magnitude)) * rate / len(emg)
    within = np.array([(low <= hertz) & (hertz < high) for low, high in bands], dtype=float)
    return within @ magnitude, within @ magnitude**2
