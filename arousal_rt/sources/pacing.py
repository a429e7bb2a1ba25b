"""Handing out stored or generated samples when the clock says that they are due."""

import time
from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import replace

import numpy as np

from arousal_rt.core.ports import IDLE_INTERVAL, Idle
from arousal_rt.core.stream import Chunk, Marker
from arousal_rt.timing.clock import MAX_LAG
from arousal_rt.timing.liblsl import local_clock

_CHUNKS_PER_SECOND = 64


def paced(
    chunks: Iterable[Chunk],
    rate: float,
    markers: Iterable[Marker] = (),
    speed: float = 1.0,
    origin: float | None = None,
) -> Generator[Chunk | Marker | Idle, None, None]:
    """Play chunks and markers whose times count from 0, with 0 moved to `origin` on the LSL clock, or to now.

    Every deadline counts from the start, so nothing drifts. If the reader falls more than MAX_LAG behind,
    all that is overdue is passed over and counted as missing. Markers are never passed over.
    """
    waiting = deque(sorted(markers, key=lambda marker: marker.time))
    step = max(1, round(rate * speed / _CHUNKS_PER_SECOND))
    skipped, stale_before = 0, -np.inf
    for stored in chunks:
        origin = local_clock() if origin is None else origin
        auxiliary = tuple(stream.shifted(origin) for stream in stored.auxiliary if speed == 1)
        chunk, start = replace(stored, times=origin + stored.times / speed, auxiliary=auxiliary), 0
        while start < len(chunk):
            now = yield from _wait_for(chunk.times[min(start + step, len(chunk)) - 1])
            stop = int(chunk.times.searchsorted(now, side="right"))
            while waiting and origin + waiting[0].time / speed <= now:
                marker = waiting.popleft()
                yield Marker(origin + marker.time / speed, marker.label, marker.duration / speed)
            if now - chunk.times[start] > MAX_LAG:
                stale_before = now
            if chunk.times[start] < stale_before:
                stop = int(chunk.times.searchsorted(stale_before))
                skipped += chunk.part(start, stop).missing + stop - start
            else:
                part = chunk.part(start, stop)
                yield replace(part, missing=part.missing + skipped) if skipped else part
                skipped = 0
            start = stop


def _wait_for(due: float) -> Generator[Idle, None, float]:
    while (now := local_clock()) < due:
        time.sleep(min(due - now, IDLE_INTERVAL))
        if due - now > IDLE_INTERVAL:
            yield Idle("The recording has a gap here.")
    return now
