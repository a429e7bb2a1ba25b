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
_REACH = 1.5  # seconds before a window, from which it makes up for an artifact
_PATIENCE = 0.75  # seconds that an artifact may last before there is no value, or half a long window
_RINGING_LAGS = 2.5  # of its group delay, for which a band-pass rings
_RINGING = 0.25  # seconds, beyond its delay, for which an envelope echoes an artifact that has ended


class WindowPower:
    """The mean square of the band-passed signal, over a window's worth of the newest untouched samples.

    What a correction leaves of a blink, and the filter's ringing after it, would pass for theta. So samples
    near any artifact are passed over, and slightly older ones make up for them. Where there are too few of
    those, corrected samples count as well. The same samples are taken on every channel, so
    that an artifact cannot tilt a comparison between them.
    """

    def __init__(
        self, band: Band, derivation: Derivation, window: float | None, plan: WindowPlan, settings: Settings
    ) -> None:
        rate, schedule, n_inputs = plan.info.rate, plan.schedule, len(derivation.inputs)
        notches = design.notches(design.mains_lines(settings.mains, rate), rate)
        self._sections = np.vstack([design.band_pass(band, settings.filter, rate), notches])
        self._state = np.zeros((len(self._sections), 2, n_inputs))
        self._derivation = derivation
        self._n_blocks = max(1, round(window * schedule.block_rate)) if window else schedule.window
        self._least_samples = _LEAST_CLEAN * schedule.end(self._n_blocks)
        # A block's row holds each channel's energy, and then the number of samples behind it.
        reach = self._n_blocks + round(_REACH * schedule.block_rate)
        self._clean, self._untouched = (History(reach, derivation.n_outputs + 1) for _ in range(2))
        self._patience = max(round(_PATIENCE * schedule.block_rate), self._n_blocks // 2)
        lag = design.group_delay(self._sections, sum(band) / 2, rate)
        self._echo = Echo(round(lag * rate), n_inputs)
        self._ringing = Echo(round(_RINGING_LAGS * lag * rate), n_inputs)
        self.delay = self._n_blocks / schedule.block_rate / 2 + lag

    def restart(self) -> None:
        self._state[...] = 0.0
        for part in (self._clean, self._untouched, self._echo, self._ringing):
            part.restart()

    def push(self, blocks: Blocks) -> None:
        inputs, spoiled = self._derivation.inputs, blocks.spoiled[:, self._derivation.inputs]
        filtered, self._state = sosfilt(self._sections, blocks.samples[:, inputs], axis=0, zi=self._state)
        derived, bad = self._derivation.apply(filtered, self._echo.spoiled(spoiled, blocks))
        near = self._ringing.spoiled(spoiled | blocks.corrected[:, inputs], blocks)
        rows = np.column_stack([derived**2, np.ones(len(derived))])
        for sums, left_out in ((self._clean, bad), (self._untouched, bad | self._derivation.reached(near))):
            sums.push(np.add.reduceat(np.where(left_out[:, None], 0.0, rows), blocks.starts, axis=0))

    def power(self, windows: Windows) -> Floats:
        """(n_windows, n_outputs) in µV². NaN if any channel is bad: dropping it could earn reward."""
        sums = np.array([self._sums(block) for block in windows.last_blocks])
        sums[faulty(windows, self._derivation)] = np.nan
        power: Floats = sums[:, :-1] / sums[:, -1:] + _FLOOR
        return power

    def _sums(self, last_block: int) -> Floats:
        clean = self._clean.until(last_block)
        if clean[-self._patience :, -1].any():
            for rows in (self._untouched.until(last_block), clean):
                sums: Floats = rows[rows[:, -1] > 0][-self._n_blocks :].sum(axis=0)
                if sums[-1] >= self._least_samples:
                    return sums
        return np.full(clean.shape[1], np.nan)


class EnvelopePower:
    """The band's power as it was `delay` seconds before the newest sample."""

    def __init__(self, band: Band, derivation: Derivation, delay: float, rate: float) -> None:
        self._taps = envelope_taps(band, rate, delay)
        self._derivation = derivation
        self._samples = History(self._taps.shape[1], len(derivation.inputs))
        self._echo = Echo(round((delay + _RINGING) * rate), len(derivation.inputs))
        self.delay = delay

    def restart(self) -> None:
        self._samples.restart()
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
