"""The part that all hardware shares: a sender's rows become chunks in µV on the LSL clock."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.ports import IDLE_INTERVAL, Flow, Idle
from arousal_rt.core.stream import Chunk, Marker
from arousal_rt.headsets import Layout
from arousal_rt.sources.contact import ContactReports
from arousal_rt.sources.event_columns import EventColumns
from arousal_rt.timing.clock import MAX_LAG
from arousal_rt.timing.liblsl import local_clock
from arousal_rt.timing.live_gaps import PackageCounter
from arousal_rt.timing.timestamps import TimestampRepairer

Batch = tuple[Floats, Floats]
"""Rows (n, n_columns) and the sender's timestamps (n,), with n > 0. Neither is ever written to again."""
Pull = Callable[[float], Batch | None]
"""Waits up to so many seconds for a first sample, and returns it with all that have arrived behind it."""

RETRY_TIME = 2.0
"""Seconds between attempts to connect."""

_SILENCE = 0.2  # seconds after which a burst or a backlog may follow
_STRAGGLERS = 0.005  # seconds to wait for the very end of a burst
_SCALE_SECONDS = 2.0  # of signal, by which the stated unit is checked


def pause(reason: str) -> Iterator[Idle]:
    """Wait before another attempt to connect, and say why meanwhile."""
    for _ in range(round(RETRY_TIME / IDLE_INTERVAL)):
        yield Idle(reason)
        time.sleep(IDLE_INTERVAL)


def joined(batches: Sequence[Batch]) -> Batch:
    """Consecutive batches as one."""
    rows, stamps = zip(*batches, strict=True)
    return np.concatenate(rows), np.concatenate(stamps)


class SampleReader:
    """Reads one connection. `labels` names all of the sender's columns, some of which may hold markers."""

    def __init__(
        self, pull: Pull, layout: Layout, labels: Sequence[str] = (), counter: PackageCounter | None = None
    ) -> None:
        self._repairer = TimestampRepairer(layout.info.rate, counter)
        self.clock = self._repairer.clock
        self.reports = ContactReports(layout)
        self.heard = -math.inf
        """When samples last came."""
        self.now = local_clock()
        """When the last wait for samples ended."""
        self._started = self.now
        self._pull = pull
        self._polled = False
        self._layout = layout
        self._first_rows: list[Floats] | None = []
        self._columns = EventColumns(labels, layout.info)

    @property
    def silence(self) -> float:
        """Seconds that we have listened for since samples last came."""
        return self.now - max(self.heard, self._started, self._repairer.stale_before)

    def poll(self, enough: bool) -> Flow:
        """Given whether `enough` samples wait. If they do, a late `read` is no silence of the sender's."""
        if local_clock() - self.heard > (MAX_LAG if enough else _SILENCE):
            return "silent"
        self._polled = enough
        return "ready" if enough else "steady"

    def read(self) -> Iterator[Chunk | Marker | Idle]:
        """Wait briefly for samples, and yield at least one event. Chunks, which are urgent, come first."""
        polled, self._polled = self._polled, False
        batch = self._wait(IDLE_INTERVAL)
        if batch is None:
            never = f"Connected to {self._layout.info.name}, which sends no samples yet."
            yield Idle("" if self.heard > 0 else never)
            return
        rows, stamps = self._gather(batch) if self.now - self.heard > _SILENCE and not polled else batch
        self.heard = now = self.now
        parts = self._repairer.push(rows, stamps, now)
        for part, times, missing in parts:
            yield Chunk(self._layout.microvolts(part), times, missing, *self.reports.columns(len(times), now))
        if not parts:
            yield Idle("The samples that come are old, or repeats of earlier ones.")
        for stamp, label in self._columns.markers(rows, stamps):
            yield Marker(min(now, stamp + (self.clock.offset or 0.0)), label)
        self._columns.watch_interpolation(rows)
        self._check_scale(rows)

    def _check_scale(self, rows: Floats) -> None:
        """Warn once if the first seconds do not have the size of EEG in the stated unit."""
        if self._first_rows is not None:
            self._first_rows.append(rows)
            if sum(map(len, self._first_rows)) >= _SCALE_SECONDS * self._layout.info.rate:
                self._layout.check_scale(np.concatenate(self._first_rows))
                self._first_rows = None

    def _wait(self, timeout: float) -> Batch | None:
        batch = self._pull(timeout)
        now = local_clock()
        if now - self.now > MAX_LAG + timeout:  # this process was paused or busy, and a backlog has built up
            self._repairer.stale_before = now
        self.now = now
        return batch

    def _gather(self, first: Batch) -> Batch:
        """After a silence, let the samples that it owes come in, so that a burst is not taken for a gap."""
        batches, deadline = [first], self.now + IDLE_INTERVAL
        owed = self.now - self.heard - len(first[1]) * self._repairer.period
        while owed > _STRAGGLERS and self.now < deadline:
            batch = self._wait(deadline - self.now if owed > _SILENCE else _STRAGGLERS)
            if batch is None:
                break
            batches.append(batch)
            owed -= len(batch[1]) * self._repairer.period
        return joined(batches)
