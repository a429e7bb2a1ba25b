"""Chunks in, windows out: the causal path that scoring, training and calibration all share."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.bank import FilterBank, energy
from arousal_rt.dsp.blocks import Cutter, SampleBlock
from arousal_rt.dsp.quality import detector as quality
from arousal_rt.dsp.quality.faults import FaultClassifier
from arousal_rt.dsp.ring import SlidingSum
from arousal_rt.dsp.windows import WindowPlan, Windows

LONGEST_BRIDGE = 0.25
"""Seconds. A longer gap restarts the window."""

_BATCH = 64  # windows that are judged at once when many arrive together
_LARGEST = 1e12  # µV; anything past this is no measurement, and is treated as NaN
_MOST_VALUES = 50_000_000
_NEXT_TO_NOTHING = 1e-60  # the weight of a spoiled block; a window with no other still divides


class WindowStream:
    """Build it once the plan is complete. `bridged` counts samples, and `restarts` long gaps."""

    def __init__(self, plan: WindowPlan) -> None:
        schedule, n_channels, n_filters = plan.schedule, len(plan.info.channels), len(plan.filters)
        self._schedule, self._plan = schedule, plan
        # A block's row: each filter's energy and the number of samples; the same where the block is clean;
        # the findings; and one more for a window to note whether its newest block is spoiled.
        self._parts = (-1, 2, n_filters + 1, n_channels)
        self._split = 2 * (n_filters + 1)
        self._row = np.zeros((self._split + quality.N_FINDINGS + 1, n_channels))
        if self._row.size * schedule.window > _MOST_VALUES:
            raise InputError(
                "So long a window at so high an update rate needs too much memory for this many channels and "
                "bands. Lower --window or --update-rate."
            )
        self._whole, self._clean = self._row[: self._split].reshape(self._parts)[0]
        self._energy, self._length, self._findings = (
            self._whole[:-1],
            self._whole[-1],
            self._row[self._split : -1],
        )
        self._cutter = Cutter(schedule, n_channels)
        self._bank = FilterBank(plan.filters, n_channels, schedule.longest_block)
        self._detector = quality.ArtifactDetector(schedule, plan.info.rate, n_channels, plan.info.rail)
        self._lost, self._bridged, self._spoiled = self._detector.found[quality.MISSING :]
        self._fault_classifier = FaultClassifier(schedule.window, plan.n_probes, *self._row.shape)
        self._sum = SlidingSum(schedule.window, self._row.shape)
        batch = 1 if plan.taps else _BATCH
        self._sums = np.zeros((batch, *self._row.shape))
        self._level = np.full(n_channels, np.nan)
        self._longest_bridge = LONGEST_BRIDGE * plan.info.rate
        self.bridged = self.restarts = 0

    def restart(self) -> None:
        """Begin again: no window comes until a whole new one is full."""
        self.restarts += self._cutter.begun
        self._level[...] = np.nan
        self._sum.clear()
        self._cutter.restart()
        self._detector.restart()
        for tap in self._plan.taps:
            tap.restart()
        if self._plan.cleaner:
            self._plan.cleaner.restart()

    @property
    def samples_due(self) -> int:
        """Fewer samples than this complete no block, and so no window."""
        return self._cutter.due

    def windows_within(self, seconds: float) -> int:
        """How many windows the next `seconds` of unbroken samples complete."""
        schedule, now = self._schedule, self._cutter.blocks
        before, after = (
            max(0, (blocks - schedule.window) // schedule.hop + 1)
            for blocks in (now, now + round(seconds * schedule.block_rate))
        )
        return after - before

    def feed(self, chunk: Chunk) -> Iterator[Windows]:
        """The windows that a chunk completes. The iterator must be run to its end."""
        if not len(chunk.samples):
            return
        blocks: Iterator[SampleBlock] = self._cutter.cut(chunk)
        if chunk.missing > self._longest_bridge:
            self.restart()
        elif chunk.missing and self._cutter.begun:
            self.bridged += chunk.missing
            blocks = chain(self._cutter.cut(self._cutter.bridge(chunk), made_up=True), blocks)
        schedule = self._schedule
        ends: list[float] = []
        for block, source, row, bridging in blocks:
            self._step(block, source, row, bridging)
            past = self._cutter.blocks - schedule.window
            if past >= 0 and past % schedule.hop == 0:
                self._sum.total(self._sums[len(ends)])
                if not self._detector.quiet:
                    self._sums[len(ends), -1] = self._spoiled
                ends.append(source.times.item(row))
                if len(ends) == len(self._sums):
                    yield self._windows(ends, chunk)
                    ends = []
        if ends:
            yield self._windows(ends, chunk)

    def _step(self, block: Floats, source: Chunk, row: int, bridging: bool) -> None:
        self._lost.fill(False)
        self._bridged.fill(bridging)
        centred = block - self._level
        if not np.vdot(centred, centred) < _LARGEST**2:
            centred = self._mend(block)
        if self._plan.cleaner:
            centred = self._plan.cleaner.clean(centred, source.times.item(row), source.auxiliary)
        filtered = self._bank.step(centred)
        energy(filtered, self._energy)
        self._length.fill(len(block))
        contact = None if source.contact is None else source.contact[row]
        self._detector.inspect(block, filtered, self._energy, contact)
        if self._detector.quiet:
            self._findings.fill(0.0)
            self._clean[...] = self._whole
        else:
            self._findings[...] = self._detector.found
            np.multiply(self._whole, np.where(self._spoiled, _NEXT_TO_NOTHING, 1.0), self._clean)
        self._sum.push(self._row)
        for tap in self._plan.taps:
            newest = self._plan.newest
            newest.spoiled, newest.chunk, newest.row = self._spoiled, source, row
            tap.push(centred, filtered)

    def _mend(self, block: Floats) -> Floats:
        """Silence channels that hold no number. Start the others at their level, so no offset rings."""
        lost = ~(np.abs(block) < _LARGEST).all(axis=0)
        fresh = np.isnan(self._level)
        self._bank.clear(lost | fresh)
        self._level = np.where(lost, np.nan, np.where(fresh, block[0], self._level))
        self._lost[...] = lost
        return np.where(lost, 0.0, block - self._level)

    def _windows(self, ends: list[float], chunk: Chunk) -> Windows:
        sums = self._sums[: len(ends)]
        parts = sums[:, : self._split].reshape(self._parts)
        means = parts / parts[:, :, -1:]
        share = parts[:, 1, -1] / parts[:, 0, -1]
        return Windows(
            ends,
            means[:, 0, :-1],
            means[:, 1, :-1],
            share,
            *self._fault_classifier.verdict(sums),
            chunk.auxiliary,
        )
