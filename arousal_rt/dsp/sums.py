"""From blocks to windows: sliding sums of band energy, and of what the detector found."""

from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.errors import InputError
from arousal_rt.dsp.blocks import SampleBlock
from arousal_rt.dsp.correction.stretches import Corrected
from arousal_rt.dsp.probes import FIRST_ALIAS
from arousal_rt.dsp.quality.detector import N_FINDINGS, SPOILED
from arousal_rt.dsp.quality.faults import classify, mark_aliases
from arousal_rt.dsp.ring import SlidingSum
from arousal_rt.dsp.windows import WindowPlan, Windows

_MOST_VALUES = 50_000_000


class Measured(NamedTuple):
    """A block that has been through the correction, the filters and the detector."""

    block: SampleBlock
    samples: Floats
    filtered: Floats
    """Kept only if there are taps."""
    energy: Floats
    """(n_filters, n_channels) sums of squares."""
    found: Bools | None
    """(N_FINDINGS, n_channels), or None if no channel is spoiled."""
    corrected: Corrected | None
    corrected_share: float
    """Of the window that would end with this block."""


class _Spoiled(NamedTuple):
    """The sums over a window's spoiled blocks, and whether its newest block is one."""

    energy: Floats
    n_samples: Floats
    counts: Floats
    ongoing: Bools


class WindowSums:
    """Clean and spoiled blocks are summed apart, so a window with none spoiled costs only one sum."""

    def __init__(self, plan: WindowPlan) -> None:
        self._schedule, self._n_probes = plan.schedule, 0 if plan.test_signal else plan.n_probes
        self._shape = n_filters, n_channels = len(plan.filters), len(plan.info.channels)
        if (2 * n_filters + N_FINDINGS) * n_channels * plan.schedule.window > _MOST_VALUES:
            raise InputError(
                "So long a window at so high an update rate needs too much memory for this many channels and "
                "bands. Lower --window or --update-rate."
            )
        self._nothing_found = np.zeros((N_FINDINGS, n_channels), dtype=bool)
        self._all_clean = np.ones((1, n_channels))
        self.restart()

    def restart(self) -> None:
        """Forget every block."""
        length = self._schedule.window
        self._clean_energy = SlidingSum(length, self._shape)
        self._spoiled_energy = SlidingSum(length, self._shape)
        self._spoiled_samples = SlidingSum(length, self._shape[1:])
        self._counts = SlidingSum(length, self._nothing_found.shape)
        self._quiet_blocks = length  # since the last spoiled one

    def windows(self, batch: list[Measured]) -> Windows | None:
        """The windows that end in the next blocks, if any do."""
        schedule = self._schedule
        last_blocks, lengths, energies = [], [], []
        spoiled: dict[int, _Spoiled] = {}
        for index, measured in enumerate(batch):
            found = self._add(measured)
            if schedule.ends_window(number := measured.block.number):
                last_blocks.append(index)
                if self._quiet_blocks < schedule.window:
                    totals = self._spoiled_energy.total(), self._spoiled_samples.total(), self._counts.total()
                    spoiled[len(last_blocks) - 1] = _Spoiled(*totals, found[SPOILED])
                lengths.append(schedule.end(number) - schedule.end(number - schedule.window))
                energies.append(self._clean_energy.total())
        if not last_blocks:
            return None
        n_samples, clean_share = np.array(lengths, dtype=float), self._all_clean.repeat(len(lengths), axis=0)
        power = np.array(energies) / n_samples[:, None, None]
        windows = Windows(
            times=[batch[index].block.time for index in last_blocks],
            power=power,
            clean_power=power,
            clean_share=clean_share,
            faults=np.zeros(clean_share.shape, dtype=int),
            usable=clean_share.astype(bool),
            corrected=np.array([batch[index].corrected_share for index in last_blocks]),
            last_blocks=np.array(last_blocks),
        )
        if spoiled:
            self._note_spoiled(windows, spoiled, n_samples)
        if self._n_probes > FIRST_ALIAS:
            mark_aliases(windows.power[:, : self._n_probes], windows.faults, windows.usable)
        return windows

    def _add(self, measured: Measured) -> Bools:
        energy, found = measured.energy, measured.found
        if found is None:
            self._quiet_blocks += 1
            self._clean_energy.push(energy)
            if self._quiet_blocks <= self._schedule.window:  # later these sums are zero, and would stay so
                for sums in (self._spoiled_energy, self._spoiled_samples, self._counts):
                    sums.push(None)
            return self._nothing_found
        self._quiet_blocks = 0
        spoiled = found[SPOILED].astype(float)
        spoiled_energy = energy * spoiled
        self._clean_energy.push(energy - spoiled_energy)
        self._spoiled_energy.push(spoiled_energy)
        self._spoiled_samples.push(spoiled * len(measured.samples))
        self._counts.push(found.astype(float))
        return found

    def _note_spoiled(self, windows: Windows, sums: dict[int, _Spoiled], n_samples: Floats) -> None:
        """Amend windows that were made as if all of their blocks were clean."""
        rows = slice(None) if len(sums) == len(n_samples) else list(sums)
        spoiled = _Spoiled(*map(np.array, zip(*sums.values(), strict=True)))
        share = 1 - spoiled.n_samples / n_samples[rows, None]
        whole = windows.power[rows] + spoiled.energy / n_samples[rows, None, None]
        clean = np.divide(windows.power[rows], share[:, None], whole.copy(), where=share[:, None] > 0)
        windows.clean_power = windows.power.copy()
        windows.power[rows], windows.clean_power[rows], windows.clean_share[rows] = whole, clean, share
        counts = spoiled.counts.swapaxes(0, 1) / self._schedule.window
        windows.faults[rows], windows.usable[rows] = classify(counts, spoiled.ongoing)
