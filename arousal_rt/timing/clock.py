"""From a sender's timestamps, however broken, to rising times on our clock and a count of what was lost."""

import math
from collections import deque
from collections.abc import Iterator
from operator import sub
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.timing.live_gaps import Lateness, StampGrid

MAX_LAG = 1.0
"""Seconds that samples may be overdue before they are stale."""
MAX_BURST = 3.0
"""Seconds of signal that may arrive at once: 256 samples at the lowest rate, and a margin."""

_JUMP = 0.25  # seconds; a clock that moves by more than this has been set, and less is jitter


class Run(NamedTuple):
    """Consecutive rows with their times, after `missing` samples that were lost or passed over."""

    rows: Floats
    times: Floats
    missing: int


class Timeline:
    """Repairs one connection's timestamps, batch by batch. It reads no clock itself.

    Timestamps are kept wherever they are believable, so that samples stay aligned with markers.
    Elsewhere, samples are timed by their arrival and spread at the measured rate.
    """

    def __init__(self, rate: float) -> None:
        self.clock = SenderClock()
        self.stale_before = -math.inf
        """Samples from before this time are passed over."""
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

    def push(self, rows: Floats, stamps: Floats, now: float) -> Iterator[Run]:
        """Place rows (n, n_columns) with the sender's stamps (n,), which had all arrived by `now`. n > 0.

        The iterator must be run to its end: the usual batch is handed on first, and booked afterward.
        """
        listed = stamps.tolist()  # for a few values, lists are quicker than arrays
        if not sum(map(abs, listed)) < 1e10 * len(listed):  # NaN, or not in seconds
            yield from self.push(rows, np.full(len(rows), now), now)
            return
        previous = listed[0] - self.period if self._stamp is None else self._stamp
        steps = list(map(sub, listed, [previous, *listed]))
        shortest = min(steps)
        if shortest <= 0 and not (new := self._recent.new(rows, listed)).all():
            if new.any():
                yield from self.push(rows[new], stamps[new], now)
            return
        self._stamp = listed[-1]
        offset = self.clock.offset_of(self._stamp, now, was_set=self._stamp <= previous or shortest < -_JUMP)
        start, end = listed[0] + offset, self._stamp + offset
        fresh = start > self.stale_before and now - start < MAX_LAG and not self._skipped
        if fresh and 0 < start - self._time < _JUMP and self._grid.continues(shortest, max(steps)):
            yield Run(rows, stamps + offset, 0)
            self._holes(steps, end, now)  # there are none, but the rate is measured on
            self._time = end
        else:
            yield from self._repair(rows, stamps + offset, steps, now)
        self._recent.add(rows, listed)

    def _repair(self, rows: Floats, times: Floats, steps: list[float], now: float) -> list[Run]:
        end = float(times[-1])
        holes, even = self._holes(steps, end, now)
        bunched = not even and end - times[0] < (len(rows) - 1) * self.period / 2
        if bunched or min(steps) <= 0 or times[0] <= self._time:
            times = self._spread(len(rows), holes, end)
        cutoff = now if now - end > MAX_LAG else max(self.stale_before, now - MAX_BURST)
        stale = int(times.searchsorted(cutoff)) if times[0] < cutoff else 0
        return self._runs(rows, times, holes, stale)

    def _holes(self, steps: list[float], end: float, now: float) -> tuple[dict[int, int], bool]:
        """Samples lost before each row that follows a hole, and whether the timestamps are even."""
        found = self._grid.holes(steps)
        holes = found or {}
        if holes and sum(holes.values()) * self._grid.step > now - self._time + _JUMP:
            holes = {}  # so much time has not passed, so the sender's clock was set forward
        if lost := self._lateness.lost(len(steps) + sum(holes.values()), end, even=found is not None):
            row = steps.index(max(steps)) if max(steps) > lost * self.period / 2 else 0
            holes[row] = holes.get(row, 0) + lost
        return holes, found is not None

    def _spread(self, n_samples: int, holes: dict[int, int], end: float) -> Floats:
        places = np.arange(n_samples, dtype=np.float64)
        for row, lost in holes.items():
            places[row:] += lost
        times: Floats = end - (places[-1] - places) * self.period
        return times

    def _runs(self, rows: Floats, times: Floats, holes: dict[int, int], stale: int) -> list[Run]:
        if stale:
            self._skipped += stale + sum(lost for row, lost in holes.items() if row < stale)
            holes = {row - stale: lost for row, lost in holes.items() if row >= stale}
            rows, times = rows[stale:], times[stale:]
            if not len(rows):
                return []
        if times[0] <= self._time:  # squeeze them into the time that is left
            end = max(times[-1], self._time + len(times) * self.period / 100)
            times = np.linspace(self._time, end, len(times) + 1)[1:]
        self._time, skipped, self._skipped = float(times[-1]), self._skipped, 0
        if not holes:
            return [Run(rows, times, skipped)]
        holes[0] = holes.get(0, 0) + skipped
        starts = sorted(holes)
        return [
            Run(rows[a:b], times[a:b], holes[a]) for a, b in zip(starts, [*starts[1:], None], strict=True)
        ]


class SenderClock:
    """What to add to the sender's timestamps to put them on our clock.

    That is the known correction while it fits the arrival times. Otherwise it is the shortest recent delay.
    """

    DRIFT = 1e-3  # the fastest that two clocks part

    def __init__(self) -> None:
        self.offset: float | None = None
        self._correction = 0.0
        self._now = 0.0
        self._overdue_since = math.inf

    @property
    def by_arrival(self) -> bool:
        """Whether the timestamps have proved not to be on the clock that the correction is for."""
        return self.offset is not None and abs(self.offset - self._correction) > MAX_LAG

    def correct(self, correction: float) -> None:
        """Take a new measurement of our clock minus the sender's."""
        if abs(correction - self._correction) > _JUMP:
            self.offset = None
        self._correction = correction

    def offset_of(self, stamp: float, now: float, was_set: bool) -> float:
        """The offset for a batch that ends with `stamp` and arrives `now`. It never leads into the future."""
        delay = now - stamp
        if self.offset is None:
            most = self._correction if delay - self._correction <= MAX_LAG else delay
        elif was_set or now - self._overdue_since > MAX_LAG:  # a backlog would have caught up by now
            most = delay
        elif abs(self.offset - self._correction) < _JUMP:
            most = self._correction
        else:
            most = self.offset + self.DRIFT * (now - self._now)
        self.offset, self._now = min(most, delay), now
        self._overdue_since = min(self._overdue_since, now) if delay - self.offset > MAX_LAG else math.inf
        return self.offset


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
