"""From a sender's timestamps, however broken, to rising times on our clock and a count of what was lost."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.timing.clock import JUMP, MAX_LAG, SenderClock
from arousal_rt.timing.live_gaps import Lateness, PackageCounter, StampGrid

MAX_BURST = 3.0
"""Seconds of signal that may arrive at once: 256 samples at the lowest rate, and a margin."""


class TimedRows(NamedTuple):
    """Consecutive rows with their times, after `missing` samples that were lost or passed over."""

    rows: Floats
    times: Floats
    missing: int


class TimestampRepairer:
    """Repairs one connection's timestamps, batch by batch. It reads no clock itself.

    Timestamps are kept wherever they are believable, so that samples stay aligned with markers.
    Elsewhere, samples are timed by their arrival and spread at the measured rate.
    """

    def __init__(self, rate: float, counter: PackageCounter | None = None) -> None:
        self.clock = SenderClock()
        self.stale_before = -math.inf
        """Samples from before this time are passed over."""
        self._counter = counter
        self._grid = StampGrid(rate)
        self._lateness = Lateness(rate)
        self._recent = _Recent()
        self._stamp: float | None = None
        self._time = -math.inf
        self._skipped = 0

    @property
    def period(self) -> float:
        """The measured seconds per sample."""
        return self._lateness.period

    def push(self, rows: Floats, stamps: Floats, now: float) -> list[TimedRows]:
        """Place rows (n, n_columns) with the sender's stamps (n,), which had all arrived by `now`. n > 0."""
        listed = stamps.tolist()  # for a few values, lists are quicker than arrays
        if not all(abs(stamp) < 1e10 for stamp in listed):  # NaN, or not in seconds
            return self.push(rows, np.full(len(rows), now), now)
        previous = listed[0] - self.period if self._stamp is None else self._stamp
        steps = [later - earlier for earlier, later in pairwise([previous, *listed])]
        if min(steps) <= 0 and not (new := self._recent.new(rows, listed)).all():
            return self.push(rows[new], stamps[new], now) if new.any() else []
        self._recent.add(rows, listed)
        self._stamp = listed[-1]
        offset = self.clock.offset_of(listed[-1], now, was_set=min(steps) < -JUMP)
        times, start, end = stamps + offset, listed[0] + offset, listed[-1] + offset
        holes, even = self._holes(rows, steps, end, now)
        bunched = not even and end - start < (len(rows) - 1) * self.period / 2
        if bunched or min(steps) <= 0 or start <= self._time:
            times = self._spread(len(rows), holes, end)
        cutoff = now if now - end > MAX_LAG else max(self.stale_before, now - MAX_BURST)
        stale = int(times.searchsorted(cutoff)) if times.item(0) < cutoff else 0
        return self._split(rows, times, holes, stale)

    def _holes(self, rows: Floats, steps: list[float], end: float, now: float) -> tuple[dict[int, int], bool]:
        """Samples lost before each row that follows a hole, and whether the timestamps are even."""
        on_grid = self._grid.holes(steps)
        counted = self._counter.holes(rows) if self._counter else None
        holes = on_grid or {}
        if counted is not None:
            holes = counted
        elif holes and sum(holes.values()) * self._grid.step > now - self._time + JUMP:
            holes = {}  # so much time has not passed, so the sender's clock was set forward
        exact = on_grid is not None or counted is not None
        lost = self._lateness.lost(len(steps) + sum(holes.values()), end, exact)
        if self._counter and counted is not None:  # only whole laps can have escaped it
            lost = round(lost / self._counter.lap) * self._counter.lap
        if lost:
            row = steps.index(max(steps)) if max(steps) > lost * self.period / 2 else 0
            holes[row] = holes.get(row, 0) + lost
        return holes, on_grid is not None

    def _spread(self, n_samples: int, holes: dict[int, int], end: float) -> Floats:
        places = np.arange(n_samples, dtype=np.float64)
        for row, lost in holes.items():
            places[row:] += lost
        times: Floats = end - (places[-1] - places) * self.period
        return times

    def _split(self, rows: Floats, times: Floats, holes: dict[int, int], stale: int) -> list[TimedRows]:
        """Drop the first `stale` rows, and cut the rest at each hole."""
        if stale:
            self._skipped += stale + sum(lost for row, lost in holes.items() if row < stale)
            holes = {row - stale: lost for row, lost in holes.items() if row >= stale}
            rows, times = rows[stale:], times[stale:]
            if not len(rows):
                return []
        if times.item(0) <= self._time:  # squeeze them into the time that is left
            end = max(times[-1], self._time + len(times) * self.period / 100)
            times = np.linspace(self._time, end, len(times) + 1)[1:]
        self._time, skipped, self._skipped = times.item(-1), self._skipped, 0
        if not holes:
            return [TimedRows(rows, times, skipped)]
        holes[0] = holes.get(0, 0) + skipped
        return [TimedRows(rows[a:b], times[a:b], holes[a]) for a, b in pairwise([*sorted(holes), len(rows)])]


class _Recent:
    """The last samples, to know one that is sent again: the same values under the same timestamp."""

    KEPT = 512

    def __init__(self) -> None:
        self._batches: deque[tuple[Floats, list[float]]] = deque()
        self._count = 0

    def add(self, rows: Floats, stamps: list[float]) -> None:
        self._batches.append((rows, stamps))
        self._count += len(stamps)
        while self._count - len(self._batches[0][1]) >= self.KEPT:
            self._count -= len(self._batches.popleft()[1])

    def new(self, rows: Floats, stamps: list[float]) -> Bools:
        wanted = set(stamps)
        seen = {
            (stamp, old[row].tobytes())
            for old, old_stamps in self._batches
            for row, stamp in enumerate(old_stamps)
            if stamp in wanted
        }
        new = np.ones(len(stamps), dtype=bool)
        for row, stamp in enumerate(stamps):
            key = (stamp, rows[row].tobytes())
            new[row] = key not in seen
            seen.add(key)
        return new
