"""A band's power on a signal's channels: over a sliding window, or from a low-delay envelope."""

import numpy as np
from scipy.signal import sosfilt

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Band, Settings
from arousal_rt.dsp import design
from arousal_rt.dsp.envelope import envelope_taps
from arousal_rt.dsp.windows import Blocks, WindowPlan, Windows
from arousal_rt.signals.parts.electrodes import Derivation
from arousal_rt.signals.parts.history import Echo, History, faulty

_FLOOR = 1e-12  # µV²
_LEAST_CLEAN = 0.5  # of a window
_RINGING = 0.25  # seconds, beyond its delay, for which an envelope echoes an artifact that has ended


class WindowPower:
    """The mean square of the band-passed signal, over the part of the window that no artifact spoils.

    The same part is taken on every channel, so that an artifact cannot tilt a comparison between them.
    """

    def __init__(
        self, band: Band, derivation: Derivation, window: float | None, plan: WindowPlan, settings: Settings
    ) -> None:
        rate, schedule = plan.info.rate, plan.schedule
        notches = design.notches(design.mains_lines(settings.mains, rate), rate)
        self._sections = np.vstack([design.band_pass(band, settings.filter, rate), notches])
        self._state = np.zeros((len(self._sections), 2, len(derivation.inputs)))
        self._derivation = derivation
        n_blocks = max(1, round(window * schedule.block_rate)) if window else schedule.window
        self._least_clean = _LEAST_CLEAN * schedule.end(n_blocks)
        self._sums = History(n_blocks, derivation.n_outputs + 1)  # a block's clean energy and clean samples
        lag = design.group_delay(self._sections, sum(band) / 2, rate)
        self._echo = Echo(round(lag * rate), len(derivation.inputs))
        self.delay = n_blocks / schedule.block_rate / 2 + lag

    def restart(self) -> None:
        self._state[...] = 0.0
        self._sums.clear()
        self._echo.restart()

    def push(self, blocks: Blocks) -> None:
        inputs = self._derivation.inputs
        filtered, self._state = sosfilt(self._sections, blocks.samples[:, inputs], axis=0, zi=self._state)
        derived, bad = self._derivation.apply(filtered, self._echo.spoiled(blocks.spoiled[:, inputs], blocks))
        clean = np.column_stack([np.where(bad[:, None], 0.0, derived**2), ~bad])
        self._sums.push(np.add.reduceat(clean, blocks.starts, axis=0))

    def power(self, windows: Windows) -> Floats:
        """(n_windows, n_outputs) in µV². NaN if any channel is bad: dropping it could earn reward."""
        sums = np.array([self._sums.until(block).sum(axis=0) for block in windows.last_blocks])
        energy, clean = sums[:, :-1], sums[:, -1]
        clean[(clean < self._least_clean) | faulty(windows, self._derivation)] = np.nan
        power: Floats = energy / clean[:, None] + _FLOOR
        return power


class EnvelopePower:
    """The band's power as it was `delay` seconds before the newest sample."""

    def __init__(self, band: Band, derivation: Derivation, delay: float, rate: float) -> None:
        self._taps = envelope_taps(band, rate, delay)
        self._derivation = derivation
        self._samples = History(self._taps.shape[1], len(derivation.inputs))
        self._echo = Echo(round((delay + _RINGING) * rate), len(derivation.inputs))
        self.delay = delay

    def restart(self) -> None:
        self._samples.clear()
        self._echo.restart()

    def push(self, blocks: Blocks) -> None:
        inputs = self._derivation.inputs
        self._samples.push(blocks.samples[:, inputs])
        self._last_rows = blocks.starts + blocks.lengths - 1
        self._spoiled = self._echo.spoiled(blocks.spoiled[:, inputs], blocks)

    def power(self, windows: Windows) -> Floats:
        """(n_windows, n_outputs) in µV². NaN if any channel is bad: dropping it could earn reward."""
        rows = self._last_rows[windows.last_blocks]
        parts = np.array([self._taps @ self._samples.until(row) for row in rows])
        analytic, bad = self._derivation.apply(parts[:, 0] + 1j * parts[:, 1], self._spoiled[rows])
        power: Floats = np.abs(analytic) ** 2 / 2 + _FLOOR
        power[bad | faulty(windows, self._derivation)] = np.nan
        return power
