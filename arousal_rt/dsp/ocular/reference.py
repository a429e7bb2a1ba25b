"""The common average reference (CAR), and the revised CAR that turns local while the eyes move."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import POSITIONS

FEWEST_FOR_CAR = 4
FEWEST_FOR_REVISED_CAR = 8
FADE = 0.1  # seconds
_NEIGHBOURS = 4


def mixed(samples: Floats, matrix: Floats) -> Floats:
    """`samples @ matrix`, row by row, so that no rounding depends on how many rows come together."""
    return np.asarray((np.ascontiguousarray(samples)[:, None, :] @ matrix)[:, 0])


def require_channels(method: str, channels: Sequence[str], fewest: int) -> None:
    """Refuse a montage that is too small for `method` to tell the eyes from the brain."""
    if len(channels) < fewest:
        raise InputError(
            f"{method} needs at least {fewest} EEG channels, but there are only {len(channels)} "
            f"({', '.join(channels)}). Use more electrodes, or do without cleaning."
        )


def common_average(channels: Sequence[str]) -> Floats:
    """The matrix that subtracts the whole head's average from (n_samples, n_channels)."""
    require_channels("CAR", channels, FEWEST_FOR_CAR)
    return np.eye(len(channels)) - 1 / len(channels)


def neighbours(channels: Sequence[str]) -> Bools:
    """(n_channels, n_channels) with each row's four nearest electrodes, and any as near as the fourth."""
    if unplaced := [name for name in channels if name not in POSITIONS]:
        raise InputError(
            f"Revised CAR takes neighbours from the montage, but {', '.join(unplaced[:8])} has no place in "
            "the 10-10 system. Name the electrodes, or pick those that have one, with --channels."
        )
    places = np.array([POSITIONS[name] for name in channels])
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    np.fill_diagonal(distance, np.inf)
    return np.asarray(distance <= np.sort(distance)[:, [_NEIGHBOURS - 1]] + 1e-9)


class RevisedCar:
    """The whole head's average as the reference in fixations, and the neighbours' while the eyes move.

    The two differ by electrode offsets of up to millivolts. So an event follows the local reference from
    the level at which it began, and what it has gained on the common one by its end fades out over FADE.
    If `literal`, the references switch outright as in the formula of Lee et al., and the offsets make steps.
    """

    def __init__(self, channels: Sequence[str], rate: float, *, literal: bool = False) -> None:
        require_channels("Revised CAR", channels, FEWEST_FOR_REVISED_CAR)
        near = neighbours(channels)
        self._common = common_average(channels)
        local = np.ascontiguousarray((near / near.sum(axis=1, keepdims=True)).T)
        self._difference = local - 1 / len(channels)
        self._literal = literal
        self._fade = FADE * rate
        self._last: Floats | None = None  # the previous sample's difference between the references
        self._correction = self._anchor = self._held = np.zeros(len(channels))
        self._age = np.inf  # samples since an event ended

    def push(self, samples: Floats, moving: Bools) -> Floats:
        """Re-reference the next (n_samples, n_channels) finite values."""
        result, difference = mixed(samples, self._common), mixed(samples, self._difference)
        if self._literal:
            return np.asarray(result - difference * moving[:, None])
        switches = np.flatnonzero(np.diff(moving)) + 1
        for start, stop in pairwise([0, *switches, len(samples)] if len(samples) else []):
            correction = self._follow(difference[start:stop]) if moving[start] else self._relax(stop - start)
            result[start:stop] -= correction
            self._last, self._correction = difference[stop - 1], correction[-1]
        return result

    def _follow(self, difference: Floats) -> Floats:
        if self._age:
            self._anchor = (difference[0] if self._last is None else self._last) - self._correction
        self._age = 0
        return difference - self._anchor

    def _relax(self, count: int) -> Floats:
        if not self._age:
            self._held = self._correction
        share = np.minimum((self._age + np.arange(1, count + 1)) / self._fade, 1)
        self._age += count
        return np.outer(1 - share * share * (3 - 2 * share), self._held)
