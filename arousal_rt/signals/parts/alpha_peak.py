"""A person's alpha peak: the highest bump of the resting spectrum above its aperiodic slope."""

import math
from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.signals.parts.bands import PEAK_RANGE
from arousal_rt.signals.parts.electrodes import Derivation
from arousal_rt.signals.parts.spectra import clean_spectra

_SEGMENT = 2.0  # seconds, which resolves 0.5 Hz
_SLOPE_RANGE = (2.0, 30.0)  # Hz over which the slope is fitted, without the alpha range and 1 Hz beside it
_FEWEST_SEGMENTS = 4
_LEAST_HEIGHT = 3.0  # dB above the slope
_CHANCE_HEIGHT = 16.0  # dB over the root of the number of segments: over three standard errors of a bin


def find_alpha_peak(
    samples: Floats, spoiled: Bools, rate: float, derivations: Sequence[Derivation]
) -> float | None:
    """The peak in Hz on the derived channels, or None if none is clear. Both arrays are (n, n_channels)."""
    length = round(_SEGMENT * rate)
    spectra = [clean_spectra(samples[:, d.inputs], spoiled[:, d.inputs], d, length) for d in derivations]
    spectra = [each for each in spectra if len(each) >= _FEWEST_SEGMENTS]
    if not spectra:
        return None
    hertz = np.fft.rfftfreq(length, 1 / rate)[1:]
    power = np.mean([(np.abs(each) ** 2).mean(axis=(0, 2))[1:] for each in spectra], axis=0)
    decibels = 10 * np.log10(power + 1e-12)
    low, high = PEAK_RANGE
    aperiodic = (
        (hertz >= _SLOPE_RANGE[0]) & (hertz <= _SLOPE_RANGE[1]) & ((hertz < low - 1) | (hertz > high + 1))
    )
    slope = np.polyfit(np.log(hertz[aperiodic]), decibels[aperiodic], 1)
    height = decibels - np.polyval(slope, np.log(hertz))

    candidates = np.flatnonzero((hertz >= low) & (hertz <= high))
    top = candidates[height[candidates].argmax()]
    before, at, after = height[top - 1 : top + 2]
    least = max(_LEAST_HEIGHT, _CHANCE_HEIGHT / math.sqrt(max(map(len, spectra))))
    if at < least or at <= max(before, after):  # the second is the flank of a peak outside the range
        return None
    between_bins = (before - after) / (
        2 * (before - 2 * at + after)
    )  # the top of a parabola through the three
    return round(float(np.clip(hertz[top] + between_bins * hertz[0], low, high)), 1)
