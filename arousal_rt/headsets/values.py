"""What a column's values say about it, where its label says nothing."""

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.headsets.units import band_size

_LEAST_ROWS = 16
_LARGEST_STATE = 255  # of a flag, a battery level or a status byte; a saturated input sits far higher
_LARGEST_MOTION = 16.0  # g
_QUIETER_THAN_EEG = 30


def is_counter(values: Floats) -> bool:
    """Whether `values` (n_samples,) are whole numbers that rise by one or two at a time, and may wrap."""
    values = _known(values)
    if len(values) < _LEAST_ROWS:
        return False
    if np.abs(values - np.rint(values)).max() > 0.02:  # EDF's scaling leaves whole numbers inexact
        return False
    steps = np.diff(np.rint(values))
    # A Ganglion gives two samples the same number.
    return bool(np.mean((steps == 1) | (steps == 2)) > 0.3 and np.mean((steps >= 0) & (steps <= 2)) > 0.9)


def is_unix_time(values: Floats) -> bool:
    """Whether `values` (n_samples,) are Unix time in s, ms, µs or ns, however coarse."""
    values = _known(values)
    if not len(values):
        return False
    return any(
        values.min() * tick > 1e9 and np.ptp(values) * tick < 1e5 and values.max() * tick < 4e9
        for tick in (1, 1e-3, 1e-6, 1e-9)
    )


def is_clock(values: Floats) -> bool:
    """Whether `values` (n_samples,) are Unix time, or never fall and keep one pace."""
    values = _known(values)
    if len(values) < _LEAST_ROWS:
        return False
    if is_unix_time(values) and np.mean(np.diff(values) < 0) < 0.2:
        return True
    if np.any(np.diff(values) < 0):
        return False
    paces = np.sort(np.diff(values[:: len(values) // 8]))
    return bool(0 < paces[-2] < 2 * paces[1])


def is_state(values: Floats) -> bool:
    """Whether `values` (n_samples,) seldom change, as a flag, a marker or a battery level does.

    An input that is switched off looks the same.
    """
    values = _known(values)
    if len(values) < _LEAST_ROWS:
        return not len(values)
    is_small = np.median(np.abs(values)) <= _LARGEST_STATE
    return bool(is_small and (np.mean(np.diff(values) != 0) < 0.1 or set(values.tolist()) <= {0, 1}))


def are_motion(sample: Floats, rate: float) -> list[bool]:
    """For each column of `sample` (n_samples, n_columns), whether it is as small and quiet as motion in g."""
    sizes = np.array([band_size(column, rate) for column in sample.T])
    if len(sample) < _LEAST_ROWS or not sizes.any():
        return [False] * len(sizes)
    eeg = np.quantile(sizes[sizes > 0], 0.75, method="higher")
    small = np.abs(np.nan_to_num(sample)).max(axis=0) <= _LARGEST_MOTION
    quiet = (sizes > 0) & (sizes < min(0.5, eeg / _QUIETER_THAN_EEG))
    # EEG in volts is smaller still, and an accelerometer beside it would be the loud one.
    return [bool(eeg > 1 and found) for found in small & quiet]


def _known(values: Floats) -> Floats:
    return values[np.abs(values) < 1e30]
