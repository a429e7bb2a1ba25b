"""From blocks to windows: sliding sums of band energy, and of what the detector found."""

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.core.errors import InputError
from arousal_rt.dsp.probes import BETA
from arousal_rt.dsp.quality.detector import N_FINDINGS, SPOILED
from arousal_rt.dsp.quality.faults import classify, mark_aliases
from arousal_rt.dsp.ring import SlidingSum
from arousal_rt.dsp.windows import WindowPlan, Windows

_MOST_VALUES = 50_000_000


class WindowSums:
    """Add each block, close a window whenever one ends, and take the closed ones in a batch."""

    def __init__(self, plan: WindowPlan) -> None:
        self._n_blocks, self._n_probes = plan.schedule.window, plan.n_probes
        self._shape = n_filters, n_channels = len(plan.filters), len(plan.info.channels)
        if (2 * n_filters + N_FINDINGS) * n_channels * self._n_blocks > _MOST_VALUES:
            raise InputError(
                "So long a window at so high an update rate needs too much memory for this many channels and "
                "bands. Lower --window or --update-rate."
            )
        self._nothing_found = np.zeros((N_FINDINGS, n_channels), dtype=bool)
        self.restart()

    def restart(self) -> None:
        """Forget every block."""
        self._clean_energy = SlidingSum(self._n_blocks, self._shape)
        self._spoiled_energy = SlidingSum(self._n_blocks, self._shape)
        self._spoiled_samples = SlidingSum(self._n_blocks, self._shape[1:])
        self._counts = SlidingSum(self._n_blocks, self._nothing_found.shape)
        self._found = self._nothing_found
        self._quiet_blocks = self._n_blocks  # since the last finding
        self._closed: list[tuple[float, int, Floats]] = []
        self._disturbed: dict[int, tuple[Floats, Floats, Floats, Bools]] = {}

    @property
    def n_closed(self) -> int:
        """How many windows wait to be taken."""
        return len(self._closed)

    def add(self, n_samples: int, energy: Floats, found: Bools | None) -> None:
        """A block's (n_filters, n_channels) energy, and its (N_FINDINGS, n_channels) findings, if any."""
        self._quiet_blocks = self._quiet_blocks + 1 if found is None else 0
        if self._quiet_blocks > self._n_blocks:  # the other sums are zero, and would stay so
            self._clean_energy.push(energy)
            return
        self._found = self._nothing_found if found is None else found
        spoiled = self._found[SPOILED]
        self._clean_energy.push(energy * ~spoiled)
        self._spoiled_energy.push(energy * spoiled)
        self._spoiled_samples.push(spoiled * float(n_samples))
        self._counts.push(self._found.astype(float))

    def close_window(self, time: float, n_samples: int) -> None:
        """A window of `n_samples` ends with the newest block, at `time`."""
        if self._quiet_blocks < self._n_blocks:
            totals = self._spoiled_energy.total(), self._spoiled_samples.total(), self._counts.total()
            self._disturbed[len(self._closed)] = (*totals, self._found[SPOILED])
        self._closed.append((time, n_samples, self._clean_energy.total()))

    def take_windows(self, auxiliary: tuple[AuxiliaryStream, ...]) -> Windows:
        """The windows that were closed since the last call."""
        times, lengths, energies = zip(*self._closed, strict=True)
        n_samples, shape = np.array(lengths, dtype=float), (len(times), self._shape[1])
        power = np.array(energies) / n_samples[:, None, None]
        faults, usable = np.zeros(shape, dtype=int), np.ones(shape, dtype=bool)
        windows = Windows(list(times), power, power, np.ones(shape), faults, usable, auxiliary)
        if rows := list(self._disturbed):
            energy, spoiled, counts, ongoing = map(np.array, zip(*self._disturbed.values(), strict=True))
            windows.clean_share[rows] = share = 1 - spoiled / n_samples[rows, None]
            windows.power = power.copy()
            windows.power[rows] += energy / n_samples[rows, None, None]
            power[rows] = np.divide(
                power[rows], share[:, None], windows.power[rows], where=share[:, None] > 0
            )
            faults[rows], usable[rows] = classify(counts.swapaxes(0, 1) / self._n_blocks, ongoing)
        if self._n_probes > BETA + 1:
            mark_aliases(windows.power[:, : self._n_probes], faults, usable)
        self._closed, self._disturbed = [], {}
        return windows
