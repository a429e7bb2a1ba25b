"""Cutting chunks of any size into the blocks of a schedule, and bridging short gaps on the way."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.schedule import Schedule


class SampleBlock(NamedTuple):
    """The raw samples that the filters and the detector take in one step."""

    number: int
    """Counts from 1 after each restart."""
    samples: Floats
    time: float
    """Of the last sample, as are `contact` and `battery`."""
    contact: Floats | None
    battery: float
    bridged: int
    """How many samples were made up to bridge the gaps that reach into the block."""


class Cutter:
    """Block boundaries count from the start of the stream, so how it was chunked makes no difference."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self.restart()

    def restart(self) -> None:
        """Count from the next sample."""
        self.blocks = self._n_cut = 0
        self.due = self._schedule.end(1)
        """How many more samples complete the next block."""
        self.last: tuple[float, Floats] | None = None
        """The time and values of the newest sample, if any has come since the restart."""
        self._held: list[Floats] = []
        self._bridging = 0

    def cut(self, chunk: Chunk, made_up: bool = False) -> Iterator[SampleBlock]:
        """The blocks that a chunk completes."""
        start, gap = 0, len(chunk) if made_up else 0
        while (stop := start + self.due) <= len(chunk.samples):
            samples = (
                np.vstack([*self._held, chunk.samples[:stop]]) if self._held else chunk.samples[start:stop]
            )
            self.blocks, self._n_cut = self.blocks + 1, self._n_cut + len(samples)
            self.due = self._schedule.end(self.blocks + 1) - self._n_cut
            contact = None if chunk.contact is None else chunk.contact[stop - 1]
            battery = math.nan if chunk.battery is None else chunk.battery.item(stop - 1)
            yield SampleBlock(
                self.blocks, samples, chunk.times.item(stop - 1), contact, battery, self._bridging + gap
            )
            self._held, self._bridging, start = [], 0, stop
        if start < len(chunk.samples):
            self._held.append(chunk.samples[start:].copy())
            self.due -= len(self._held[-1])
            self._bridging += gap
        self.last = chunk.times.item(-1), chunk.samples[-1].copy()


def bridge(time: float, values: Floats, chunk: Chunk) -> Chunk:
    """A straight line over the samples missing between the one at `time` and `chunk`."""
    shares = np.arange(1, chunk.missing + 1) / (chunk.missing + 1)
    with np.errstate(all="ignore"):
        return Chunk(
            values + np.outer(shares, chunk.samples[0] - values), time + shares * (chunk.times[0] - time)
        )
