"""Cutting chunks of any size into the blocks of a schedule, and bridging short gaps on the way."""

import math
from collections.abc import Iterator

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.schedule import Schedule

SampleBlock = tuple[Floats, Chunk, int, bool]
"""Samples; the chunk and the row in it where they end; and whether any of them bridge a gap."""


class Cutter:
    """Block boundaries count from the start of the stream, so how it was chunked makes no difference."""

    def __init__(self, schedule: Schedule, n_channels: int) -> None:
        self._schedule = schedule
        self._held = np.zeros((schedule.longest_block, n_channels))
        self.restart()

    def restart(self) -> None:
        """Count from the next sample."""
        self.blocks = 0
        self._length = self._end = self._schedule.end(1)
        self._n_held = 0
        self._bridging = False
        self._last_time = math.nan

    @property
    def begun(self) -> bool:
        """Whether any sample has come since the restart."""
        return not math.isnan(self._last_time)

    @property
    def due(self) -> int:
        """How many more samples complete the next block."""
        return self._length - self._n_held

    def cut(self, chunk: Chunk, made_up: bool = False) -> Iterator[SampleBlock]:
        """The blocks that a chunk completes. Each is valid until the next is taken."""
        samples, start = chunk.samples, 0
        while (stop := start + self._length - self._n_held) <= len(samples):
            block = samples[start:stop]
            if self._n_held:
                self._held[self._n_held : self._length] = block
                block, self._n_held = self._held[: self._length], 0
            self.blocks += 1
            end = self._schedule.end(self.blocks + 1)
            self._length, self._end = end - self._end, end
            yield block, chunk, stop - 1, made_up or self._bridging
            self._bridging, start = False, stop
        if rest := len(samples) - start:
            self._held[self._n_held : self._n_held + rest] = samples[start:]
            self._n_held += rest
            self._bridging |= made_up
        self._held[self._n_held - 1] = samples[-1]  # with nothing held, the last row keeps it for `bridge`
        self._last_time = chunk.times[-1]

    def bridge(self, chunk: Chunk) -> Chunk:
        """A straight line over the samples missing before `chunk`."""
        shares = np.arange(1, chunk.missing + 1) / (chunk.missing + 1)
        last = self._held[self._n_held - 1]
        with np.errstate(all="ignore"):
            samples = last + shares[:, None] * (chunk.samples[0] - last)
        return Chunk(samples, self._last_time + shares * (chunk.times[0] - self._last_time))
