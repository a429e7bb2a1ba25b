"""Finding artifacts causally, with probe filters that run in the same bank as the bands.

They are found block by block, and a block that has one, or closely follows one, is spoiled.
"""

import math

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS
from arousal_rt.dsp import design
from arousal_rt.dsp.schedule import Schedule

# The first filters of every bank. Probes for aliases of the mains follow them.
WIDE, STEPS, HUM, GAMMA, BETA = range(5)

# A block's findings. The first four are the probes above, over their limits.
FLAT, RAILED, CONTACT, MISSING, BRIDGED, SPOILED = range(4, 10)
N_FINDINGS = 10

# Limits in µV RMS for WIDE, STEPS, HUM and GAMMA: a multiple of the channel's median, within fixed bounds.
_MULTIPLE = np.array([[3.0], [4.0], [6.0], [2.2]])
_FLOOR = np.array([[30.0], [30.0], [30.0], [4.0]])
_CEILING = np.array([[80.0], [1e4], [1e3], [25.0]])
_AVERAGING = 0.1  # seconds, as are the next five
_HOLD = 0.4
_ADAPTING_EVERY = 0.25
_SETTLING = 20.0
_ADAPTING_TIME = 60.0  # for a settled limit on power to change by a factor of e
_GIVING_IN_TIME = 300.0  # the same while the channel is spoiled

_FLAT_SLOPE = 5.0  # µV/s RMS
_ONE_STEP = 0.6  # the share of a block's change that one sample must hold to be a jump
_POOR_CONTACT = 0.3


def probes(rate: float, mains: int | None) -> list[Floats]:
    """WIDE, STEPS, HUM, GAMMA and BETA, then a filter for each alias of a mains harmonic within beta."""
    lines = design.mains_lines(mains, rate)
    notches = design.notches(lines, rate)
    top = 0.499 * rate
    hum = (min(lines) - 2, min(max(lines) + 2, top)) if lines else (0.48 * rate, top)
    harmonics = {design.alias(n * hertz, rate) for hertz in ([mains] if mains else [50, 60]) for n in (2, 3)}
    aliases = sorted(hertz for hertz in harmonics if 14 < hertz < 29)
    return [
        np.vstack([design.band_pass((1.0, 45.0), "butterworth", rate, 2), notches]),
        np.array([[1.0, -1.0, 0.0, 1.0, 0.0, 0.0]]),
        design.band_pass(hum, "butterworth", rate, 2),
        np.vstack([design.band_pass(BANDS["gamma"], "butterworth", rate), notches]),
        np.vstack([design.band_pass(BANDS["beta"], "butterworth", rate), notches]),
        *(design.band_pass((hertz - 0.6, hertz + 0.6), "butterworth", rate, 2) for hertz in aliases),
    ]


class ArtifactDetector:
    """Finds artifacts in each block. `found` holds the newest block's findings, (N_FINDINGS, n_channels)."""

    def __init__(self, schedule: Schedule, rate: float, n_channels: int, rail: float | None) -> None:
        self.found = np.zeros((N_FINDINGS, n_channels), dtype=bool)
        self._over, self._flat, self._any = self.found[:FLAT], self.found[FLAT], self.found[:SPOILED]
        self._jumps, self._spoiled = self.found[STEPS], self.found[SPOILED]
        self._rail = rail and 0.99 * rail
        self._block_rate = schedule.block_rate
        samples = rate / schedule.block_rate
        self._decay = np.full((FLAT, n_channels), math.exp(-1 / (_AVERAGING * schedule.block_rate)))
        self._decay[STEPS] = 0.0
        self._recent = np.zeros((FLAT, n_channels))
        self._floor, self._ceiling = (rms**2 * samples / (1 - self._decay) for rms in (_FLOOR, _CEILING))
        self._floor[STEPS] = _FLOOR[STEPS] ** 2 * max(samples, 8)  # one step must stand out in a short block
        self._limits = np.sqrt(self._floor * self._ceiling)
        self._limits[[STEPS, HUM]] = self._ceiling[[STEPS, HUM]]
        self._flat_energy = np.full(n_channels, samples * (_FLAT_SLOPE / rate) ** 2)
        self._hold = round(_HOLD * schedule.block_rate)
        self._adapt_every = max(1, round(_ADAPTING_EVERY * schedule.block_rate))
        self._last_found = np.full(n_channels, -math.inf)
        self._blocks = 0
        self._held_until = -1
        self.quiet = True
        """If true, nothing was found in the newest block, and it is spoiled on no channel."""

    def restart(self) -> None:
        """Forget the signal, but keep what is known of each channel's usual level."""
        self._recent[...] = 0.0
        self._last_found[...] = -math.inf
        self._spoiled[...] = False
        self._held_until = -1

    def inspect(self, block: Floats, filtered: Floats, energy: Floats, contact: Floats | None) -> None:
        """Judge raw samples by their probes' energy. MISSING and BRIDGED are for the caller to set."""
        self._blocks += 1
        self._recent *= self._decay
        self._recent += energy[:FLAT]
        np.greater(self._recent, self._limits, self._over)
        np.less(energy[STEPS], self._flat_energy, self._flat)
        if self._rail:
            np.greater(np.abs(block).max(axis=0), self._rail, self.found[RAILED])
        self.found[CONTACT] = False if contact is None else contact < _POOR_CONTACT
        if np.count_nonzero(self._any):
            if np.count_nonzero(self._jumps):
                self._jumps &= np.square(filtered[STEPS]).max(axis=0) > _ONE_STEP * energy[STEPS]
            self._last_found[np.logical_or.reduce(self._any)] = self._blocks
            self._held_until = self._blocks + self._hold + 1
        self.quiet = self._blocks > self._held_until
        if not self.quiet:
            np.greater_equal(self._last_found, self._blocks - self._hold, self._spoiled)
        if self._blocks % self._adapt_every == 0:
            self._adapt()

    def _adapt(self) -> None:
        """Nudge each limit toward its multiple of the median: by big steps at first, then ever smaller.

        Once settled it hardly follows a spoiled channel, or a loosening electrode would soon pass as normal.
        """
        age = self._blocks / self._block_rate
        speed: float | Floats = max(4 / (age + 1), 1 / _ADAPTING_TIME)
        if age > _SETTLING:
            speed = np.where(self._spoiled, 1 / _GIVING_IN_TIME, speed)
        step = speed * self._adapt_every / self._block_rate
        self._limits *= np.exp(np.where(self._recent * _MULTIPLE**2 > self._limits, step, -step))
        np.minimum(np.maximum(self._limits, self._floor), self._ceiling, out=self._limits)


def signal_to_noise(power: Floats, clean: Floats) -> Floats:
    """An estimate in dB, from (n_filters, n_channels) power in all of a window and in its clean part.

    Noise is whatever the artifacts add within 1–45 Hz, plus a white floor at the level of 30–45 Hz.
    """
    floor = clean[GAMMA] * 44 / 15
    noise = floor + np.maximum(power[WIDE] - clean[WIDE], 0)
    ratio = (clean[WIDE] - floor) / np.maximum(noise, 1e-12)
    return np.asarray(10 * np.log10(np.clip(ratio, 1e-2, 1e6)))
