"""Chunks in, windows out: the causal path that scoring, training and calibration all share."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.bank import FilterBank, energy
from arousal_rt.dsp.blocks import Cutter, SampleBlock, bridge
from arousal_rt.dsp.quality.detector import SPOILED, ArtifactDetector
from arousal_rt.dsp.sums import WindowSums
from arousal_rt.dsp.windows import WindowPlan, Windows

LONGEST_BRIDGE = 0.25
"""Seconds. A longer gap restarts the window."""

_BATCH = 64  # windows that are judged at once when many arrive together
_LARGEST = 1e12  # µV; anything past this is no measurement, and is treated as NaN


class WindowStream:
    """Build it once the plan is complete. `bridged` counts samples, and `restarts` long gaps."""

    def __init__(self, plan: WindowPlan) -> None:
        schedule, n_channels = plan.schedule, len(plan.info.channels)
        self._schedule, self._plan = schedule, plan
        self._sums = WindowSums(plan)
        self._cutter = Cutter(schedule)
        self._bank = FilterBank(plan.filters, n_channels, schedule.longest_block)
        self._detector = ArtifactDetector(schedule, plan.info.rate, n_channels, plan.info.rail)
        self._level = np.full(n_channels, np.nan)  # each channel's first value; NaN while it is missing
        self.bridged = self.restarts = 0

    def restart(self) -> None:
        """Begin again: no window comes until a whole new one is full."""
        self.restarts += self._cutter.last is not None
        self._level[...] = np.nan
        for part in (self._sums, self._cutter, self._detector, self._plan.cleaner, *self._plan.taps):
            if part:
                part.restart()

    @property
    def samples_due(self) -> int:
        """Fewer samples than this complete no block, and so no window."""
        return self._cutter.due

    def windows_within(self, seconds: float) -> int:
        """How many windows the next `seconds` of unbroken samples complete."""
        schedule, now = self._schedule, self._cutter.blocks
        return schedule.windows(now + round(seconds * schedule.block_rate)) - schedule.windows(now)

    def feed(self, chunk: Chunk) -> Iterator[Windows]:
        """The windows that a chunk completes. The iterator must be run to its end."""
        if not len(chunk.samples):
            return
        schedule, blocks = self._schedule, self._cutter.cut(chunk)
        if chunk.missing > LONGEST_BRIDGE * self._plan.info.rate:
            self.restart()
        elif chunk.missing and self._cutter.last:
            self.bridged += chunk.missing
            blocks = chain(self._cutter.cut(bridge(*self._cutter.last, chunk), made_up=True), blocks)
        for block in blocks:
            self._step(block, chunk.auxiliary)
            if schedule.windows(count := self._cutter.blocks) > schedule.windows(count - 1):
                self._sums.close_window(
                    block.time, schedule.end(count) - schedule.end(count - schedule.window)
                )
                if self._plan.taps or self._sums.n_closed == _BATCH:
                    yield self._sums.take_windows(chunk.auxiliary)
        if self._sums.n_closed:
            yield self._sums.take_windows(chunk.auxiliary)

    def _step(self, block: SampleBlock, auxiliary: tuple[AuxiliaryStream, ...]) -> None:
        samples, missing = block.samples - self._level, None
        if not np.vdot(samples, samples) < _LARGEST**2:
            samples, missing = self._mend(block.samples), np.isnan(self._level)
        if self._plan.cleaner:
            samples = self._plan.cleaner.clean(samples, block.time, auxiliary)
        filtered = self._bank.step(samples)
        energies = energy(filtered)
        findings = self._detector.inspect(block, filtered, energies, missing)
        self._sums.add(len(samples), energies, findings)
        for tap in self._plan.taps:
            newest = self._plan.newest
            newest.contact, newest.battery = block.contact, block.battery
            newest.spoiled[...] = False if findings is None else findings[SPOILED]
            tap.push(samples, filtered)

    def _mend(self, samples: Floats) -> Floats:
        """Silence channels that hold no number. Start the others at their level, so no offset rings."""
        missing = ~(np.abs(samples) < _LARGEST).all(axis=0)
        fresh = np.isnan(self._level)
        self._bank.clear(missing | fresh)
        self._level = np.where(missing, np.nan, np.where(fresh, samples[0], self._level))
        return np.where(missing, 0.0, samples - self._level)
