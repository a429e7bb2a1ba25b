"""Chunks in, windows out: the causal path that scoring, training and calibration all share."""

from collections.abc import Iterator
from itertools import accumulate, chain

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.bank import FilterBank, energy
from arousal_rt.dsp.blocks import Cutter, SampleBlock, bridge
from arousal_rt.dsp.correction.corrector import Corrector
from arousal_rt.dsp.correction.stretches import Stretches
from arousal_rt.dsp.quality.detector import SPOILED, ArtifactDetector
from arousal_rt.dsp.quality.faults import mark_not_eeg
from arousal_rt.dsp.quality.not_eeg import NotEegDetector
from arousal_rt.dsp.sums import Measured, WindowSums
from arousal_rt.dsp.tension import TensionCorrector
from arousal_rt.dsp.windows import Blocks, WindowPlan, Windows

LONGEST_BRIDGE = 0.25
"""Seconds. A longer gap restarts the window."""

_BATCH = 256  # blocks, at most, that are taken at a time
_BATCH_VALUES = 1_000_000  # of the bank's output, at most
_LARGEST = 1e12  # µV; anything past this is no measurement, and is treated as NaN


class WindowStream:
    """Build it once the plan is complete. `bridged` counts samples, and `restarts` long gaps."""

    def __init__(self, plan: WindowPlan) -> None:
        self._schedule, self._plan = plan.schedule, plan
        self._cutter = Cutter(plan.schedule)
        self._corrector = Corrector(plan.info, plan.schedule) if plan.subtracts else None
        self._tension = TensionCorrector(plan) if plan.subtracts else None
        self._stretches = Stretches(plan.schedule)
        self._detector = ArtifactDetector(plan)
        self._not_eeg = NotEegDetector(plan.info)
        self._level = np.full(len(plan.info.channels), np.nan)  # each channel's first value, or NaN
        self.bridged = self.restarts = 0
        self.replan()

    def replan(self) -> None:
        """Take up the filters and taps that the plan has gained, and restart. What was learned is kept."""
        plan, n_channels = self._plan, len(self._level)
        self._sums = WindowSums(plan)
        self._bank = FilterBank(plan.filters, n_channels, plan.schedule.longest_block)
        self._detector.allow_for(plan.filters)
        self._batch = min(
            _BATCH, 1 + _BATCH_VALUES // (len(plan.filters) * plan.schedule.longest_block * n_channels)
        )
        self._forget()

    def restart(self) -> None:
        """Begin again: no window comes until a whole new one is full."""
        self.restarts += self._cutter.last is not None
        self._forget()

    def relearn(self) -> None:
        """Take the signal from here on as the usual one, as after the headset was fitted again."""
        if self._plan.correct:  # without it, recordings of version 1 must be judged as they were made
            self._detector.relearn()
        if self._tension:
            self._tension.relearn()

    def _forget(self) -> None:
        self._level[...] = np.nan
        stages = (
            self._cutter,
            self._plan.cleaner,
            self._corrector,
            self._stretches,
            self._detector,
            self._not_eeg,
            self._sums,
        )
        for stage in (*stages, *self._plan.taps):
            if stage:
                stage.restart()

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
        blocks = self._cutter.cut(chunk)
        if chunk.missing > LONGEST_BRIDGE * self._plan.info.rate:
            self.restart()
        elif chunk.missing and self._cutter.last:
            self.bridged += chunk.missing
            blocks = chain(self._cutter.cut(bridge(*self._cutter.last, chunk), made_up=True), blocks)
        batch: list[Measured] = []
        for block in blocks:
            batch.append(self._measure(block, chunk.auxiliary))
            if len(batch) == self._batch:
                yield from self._finish(batch, chunk.auxiliary)
                batch = []
        if batch:
            yield from self._finish(batch, chunk.auxiliary)

    def _measure(self, block: SampleBlock, auxiliary: tuple[AuxiliaryStream, ...]) -> Measured:
        """The stages whose state carries over from each block to the next."""
        samples, missing, corrected = block.samples - self._level, None, None
        if not np.vdot(samples, samples) < _LARGEST**2:
            samples, missing = self._mend(block.samples), np.isnan(self._level)
        if self._plan.cleaner:
            samples = self._plan.cleaner.clean(samples, block.time, auxiliary)
        if self._corrector:
            samples, corrected = self._corrector.step(samples)
            if corrected and corrected.amendment is not None:
                self._bank.amend(corrected.amendment)
        filtered = self._bank.step(samples)
        energies = energy(filtered)
        found = self._detector.inspect(block, filtered, energies, missing, corrected)
        share = self._stretches.add(block.time, corrected.kind if corrected else None)
        kept = filtered.copy() if self._plan.taps else filtered[:0]
        return Measured(block, samples, kept, energies, found, corrected, share)

    def _finish(self, batch: list[Measured], auxiliary: tuple[AuxiliaryStream, ...]) -> Iterator[Windows]:
        """The stages that take all blocks of a batch at once."""
        if self._plan.taps:
            blocks = _joined(batch)
            for tap in self._plan.taps:
                tap.push(blocks)
        corrections = self._stretches.take(batch[0].block.time)
        raw = [each.block.samples for each in batch]
        not_eeg = self._not_eeg.push(
            raw[0] if len(raw) == 1 else np.concatenate(raw), list(accumulate(map(len, raw)))
        )
        if windows := self._sums.windows(batch):
            if np.count_nonzero(not_eeg) and not self._plan.test_signal:
                mark_not_eeg(not_eeg[windows.last_blocks], windows.faults, windows.usable)
            if self._tension:
                self._tension.correct(windows)
            windows.corrections, windows.auxiliary = corrections, auxiliary
            yield windows

    def _mend(self, samples: Floats) -> Floats:
        """Silence channels that hold no number. Start the others at their level, so no offset rings."""
        missing = ~(np.abs(samples) < _LARGEST).all(axis=0)
        fresh = np.isnan(self._level)
        self._bank.clear(missing | fresh)
        if self._corrector:
            self._corrector.clear(missing | fresh)
        self._level = np.where(missing, np.nan, np.where(fresh, samples[0], self._level))
        return np.where(missing, 0.0, samples - self._level)


def _joined(batch: list[Measured]) -> Blocks:
    n_channels = batch[0].samples.shape[1]
    nowhere, unknown = np.zeros(n_channels, dtype=bool), np.full(n_channels, np.nan)
    return Blocks(
        samples=np.concatenate([each.samples for each in batch]),
        filtered=np.concatenate([each.filtered for each in batch], axis=1),
        lengths=np.array([len(each.samples) for each in batch]),
        times=np.array([each.block.time for each in batch]),
        spoiled=np.array([nowhere if each.found is None else each.found[SPOILED] for each in batch]),
        corrected=np.array([each.corrected.channels if each.corrected else nowhere for each in batch]),
        contact=np.array([unknown if each.block.contact is None else each.block.contact for each in batch]),
        battery=np.array([each.block.battery for each in batch]),
    )
