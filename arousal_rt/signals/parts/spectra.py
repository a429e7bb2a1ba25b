"""The spectra of the clean segments of a stretch of EEG, for Welch's method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.signals.parts.electrodes import Derivation


def segment_starts(n_samples: int, length: int) -> range:
    """Segments overlap by half, and the last one ends with the newest sample."""
    step = length - length // 2
    return range((n_samples - length) % step, n_samples - length + 1, step)


def clean_spectra(samples: Floats, spoiled: Bools, derivation: Derivation, length: int) -> NDArray[Any]:
    """(n_clean_segments, n_frequencies, n_outputs) Fourier transforms, from two arrays (n, n_inputs).

    Each segment loses its mean and is tapered by a Hann window, as in `scipy.signal.welch`.
    """
    taper = np.hanning(length + 1)[:-1, None]
    segments = []
    for start in segment_starts(len(samples), length):
        anywhere = np.asarray(spoiled[start : start + length].any(axis=0))
        derived, bad = derivation.apply(samples[start : start + length], anywhere[None])
        if not bad[0]:
            segments.append((derived - derived.mean(axis=0)) * taper)
    return np.fft.rfft(np.reshape(segments, (-1, length, derivation.n_outputs)), axis=1)
