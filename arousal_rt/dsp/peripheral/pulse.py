"""Heartbeats in a photoplethysmogram (PPG)."""

import numpy as np
from scipy import signal

from arousal_rt.core.arrays import Floats
from arousal_rt.dsp.series import band_passed

_BAND = (0.7, 3.5)  # Hz
_INTERVALS = (0.33, 1.5)  # seconds: 180 to 40 beats a minute
_IRREGULAR = 0.25  # of the median interval; past this a beat was missed, or movement added one
_LEAST_REGULAR = 0.7  # of the time; below this, the regular ones are movement too
_FEWEST = 3


def beat_intervals(ppg: Floats, rate: float) -> Floats:
    """Seconds from each beat to the next in (n_samples,) of PPG, with NaN for those that movement spoiled."""
    wave = band_passed(ppg, rate, *_BAND)
    slope = np.gradient(wave)
    if (slope**3).sum() < 0:  # a pulse rises faster than it falls, and sensors differ in which way is up
        slope = -slope
    peaks = signal.find_peaks(
        slope, height=max(0.7 * np.median(np.abs(slope)), 1e-9), distance=max(1, _INTERVALS[0] * rate)
    )[0]
    before, top, after = slope[peaks - 1], slope[peaks], slope[peaks + 1]
    beats = peaks + (before - after) / (2 * np.minimum(before - 2 * top + after, -1e-30))  # between samples
    intervals = np.diff(beats) / rate
    if not len(intervals):
        return np.empty(0)
    regular = np.abs(intervals / np.median(intervals) - 1) < _IRREGULAR
    regular &= intervals < _INTERVALS[1]
    steady = intervals[regular].sum() >= _LEAST_REGULAR * len(ppg) / rate
    return np.where(regular & steady, intervals, np.nan)


def heart_rate(intervals: Floats) -> float:
    """Beats a minute; NaN if too few intervals are known."""
    known = intervals[np.isfinite(intervals)]
    return 60 / float(known.mean()) if len(known) >= _FEWEST else np.nan


def rmssd(intervals: Floats) -> float:
    """The root mean square of successive differences in ms; NaN if too few are known."""
    steps = np.diff(intervals)
    known = steps[np.isfinite(steps)]
    return 1000 * float(np.sqrt(np.mean(known**2))) if len(known) >= _FEWEST else np.nan
