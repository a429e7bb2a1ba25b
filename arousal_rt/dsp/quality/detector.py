"""Finding artifacts causally, with probe filters that run in the same bank as the bands.

They are found block by block, and a block that has one, or closely follows one, is spoiled. Every limit is
stated in µV and seconds, so that neither the sampling rate nor the length of a block changes what is found.
"""

import math

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.dsp.blocks import SampleBlock
from arousal_rt.dsp.correction.patterns import Patterns
from arousal_rt.dsp.correction.stretches import Corrected
from arousal_rt.dsp.probes import GAMMA, HUM, STEPS, WIDE
from arousal_rt.dsp.quality.blinks import BlinkFinder
from arousal_rt.dsp.ring import SlidingSum
from arousal_rt.dsp.windows import WindowPlan

# A block's findings. The first four are the probes WIDE, STEPS, HUM and GAMMA, over their limits.
# BLINK spoils a block by itself only where there are too few channels to correct it.
FLAT, RAILED, CONTACT, MISSING, BRIDGED, BLINK, SPOILED = range(4, 11)
N_LIMITED, N_FINDINGS = 4, 11

# Limits in µV RMS for WIDE, STEPS, HUM and GAMMA: a multiple of the channel's median, within fixed bounds.
_MULTIPLE = np.array([[3.0], [4.0], [6.0], [2.2]])
_FLOOR = np.array([[30.0], [30.0], [30.0], [4.0]])
_CEILING = np.array([[80.0], [1e4], [1e3], [25.0]])
_AVERAGING = 0.1  # seconds, as are the next six
_HOLD = 0.4
_RECOGNISING = 0.13  # which the correction takes to recognise a blink
_ADAPTING_EVERY = 0.25
_SETTLING = 20.0
_ADAPTING_TIME = 60.0  # for a settled limit on power to change by a factor of e
_GIVING_IN_TIME = 300.0  # the same while the channel is spoiled

_HARMLESS_GAP = 0.0121  # seconds; a straight line over so few samples errs by less than the noise
_RUNG_OUT = 60.0  # µV RMS; the filters' ringing after a larger artifact must decay to that of this one
_LONGEST_RINGING = 10.0  # seconds
_SMALLEST_JUMP = 85.0  # µV
_FLAT_SLOPE = 5.0  # µV/s RMS
_ONE_STEP = 0.6  # the share of a frame's change that one sample must hold to be a jump
_MUSCLE_SHARE = 0.05  # of a large artifact, which must lie at 30–45 Hz
_AMENDED = 10.0  # µV
_POOR_CONTACT = 0.3
_NEARLY = 0.99


class ArtifactDetector:
    """Compares each probe's recent power with a limit that follows the channel's usual level."""

    def __init__(self, plan: WindowPlan) -> None:
        self._rail, self._rate, self._block_rate = plan.info.rail, plan.info.rate, plan.schedule.block_rate
        self._harmless_gap = _HARMLESS_GAP * self._rate if plan.correct else 0
        self._correct = plan.correct
        self._patterns = Patterns(plan.info.channels)
        n_channels, samples = len(plan.info.channels), self._rate / self._block_rate
        small = plan.correct and not plan.subtracts
        self._blinks, self._blink_row = (
            BlinkFinder(n_channels, self._block_rate) if small else None,
            plan.n_probes,
        )
        self._frame = plan.schedule.frame
        self._flat_energy = self._frame * samples * (_FLAT_SLOPE / self._rate) ** 2
        # Limits are kept in the unit of `_recent`, a decaying sum of the blocks' energy.
        self._decay = math.exp(-1 / (_AVERAGING * self._block_rate))
        self._samples_summed = samples / (1 - self._decay)
        self._recent = np.zeros((N_LIMITED, n_channels))
        self._floor, self._ceiling = (
            rms**2 * self._samples_summed + self._recent for rms in (_FLOOR, _CEILING)
        )
        self._floor[STEPS] = _SMALLEST_JUMP**2
        if plan.test_signal:
            self._floor[...] = self._ceiling[...] = np.inf
        self._limits = np.sqrt(self._floor * self._ceiling)
        self._limits[[STEPS, HUM]] = self._ceiling[[STEPS, HUM]]
        self._adapt_every = max(1, round(_ADAPTING_EVERY * self._block_rate))
        self._spoiled_until = np.zeros(n_channels, dtype=int)
        self._spoiled_since = np.zeros(n_channels, dtype=int)
        self._blocks = self._any_spoiled_until = self._learning_since = 0
        self.restart()

    def allow_for(self, filters: list[Floats]) -> None:
        """Keep a channel spoiled for as long as the slowest of these filters rings."""
        radius = max(np.abs(np.roots(section[3:])).max() for sos in filters for section in sos)
        self._ringing_time = -1 / (self._rate * math.log(radius))

    def restart(self) -> None:
        """Forget the signal, but keep what is known of each channel's usual level."""
        self._recent[...] = self._spoiled_until[...] = 0
        self._at_frame_start = self._recent.copy(), self._spoiled_until.copy()
        self._steps = SlidingSum(self._frame, self._spoiled_until.shape)

    def relearn(self) -> None:
        """Follow each channel's level as quickly as at the start."""
        self._learning_since = self._blocks

    def inspect(
        self,
        block: SampleBlock,
        filtered: Floats,
        energy: Floats,
        missing: Bools | None,
        corrected: Corrected | None,
    ) -> Bools | None:
        """A block's (N_FINDINGS, n_channels) findings, from the bank's output. None if nothing is spoiled."""
        self._blocks += 1
        if block.number % self._frame == 1:
            self._at_frame_start = self._recent.copy(), self._spoiled_until.copy()
        if corrected and corrected.amendment is not None:
            self._forgive(corrected, corrected.amendment)
        self._recent *= self._decay
        self._recent += energy[:N_LIMITED]
        self._steps.push(energy[STEPS])
        steps = self._steps.total(self._recent[STEPS])
        found = np.zeros((N_FINDINGS, energy.shape[1]), dtype=bool)
        found[:N_LIMITED] = self._recent > self._limits
        found[FLAT] = steps < self._flat_energy
        if self._rail:
            found[RAILED] = np.abs(block.samples).max(axis=0) > _NEARLY * self._rail
        if block.contact is not None:
            found[CONTACT] = block.contact < _POOR_CONTACT
        if missing is not None:
            found[MISSING] = missing
        if block.bridged > self._harmless_gap:
            found[BRIDGED] = True
        if self._blinks:
            found[BLINK] = self._blinks.find(filtered[self._blink_row])
        if np.count_nonzero(found):
            self._sort_out(found, filtered)
            self._spoiled_since[self._spoiled_until < self._blocks] = self._blocks
            self._hold(np.logical_or.reduce(found))
            if self._blinking(found, filtered, corrected):
                found[BLINK] |= found[WIDE] | (found[GAMMA] & self._patterns.front)
        if self._blocks % self._adapt_every == 0:
            self._adapt()
        if self._blocks > self._any_spoiled_until:
            return None
        found[SPOILED] = self._blocks <= self._spoiled_until
        return found

    def _sort_out(self, found: Bools, filtered: Floats) -> None:
        """Drop the findings that are only the spill of another."""
        if np.count_nonzero(found[STEPS]):
            found[STEPS] &= np.square(filtered[STEPS]).max(axis=0) > _ONE_STEP * self._recent[STEPS]
        if self._correct:
            # Whatever is large spills into the probes above it, without being hum or muscle.
            found[HUM] &= ~found[GAMMA] | (self._recent[HUM] > self._recent[GAMMA])
            found[GAMMA] &= ~found[WIDE] | (self._recent[GAMMA] > _MUSCLE_SHARE * self._recent[WIDE])

    def _forgive(self, corrected: Corrected, amendment: Floats) -> None:
        """What the correction has just taken back out of the filters spoils no more blocks."""
        if self._frame > 1:
            amended = np.abs(amendment).max(axis=0) > _AMENDED
            recent, spoiled_until = self._at_frame_start
            np.minimum(self._recent, recent, out=self._recent, where=amended)
            self._spoiled_until[amended] = spoiled_until[amended]
        if corrected.began:
            just_now = self._blocks - self._spoiled_since <= _RECOGNISING * self._block_rate
            self._recent[WIDE, corrected.channels] = self._spoiled_until[corrected.channels & just_now] = 0

    def _hold(self, channels: Bools) -> None:
        """Spoil the next blocks too: for longer after a huge artifact, whose ringing takes longer to fade."""
        excess = np.maximum(self._recent[WIDE] / (self._samples_summed * _RUNG_OUT**2), 1)
        seconds = np.minimum(np.maximum(self._ringing_time * np.log(excess) / 2, _HOLD), _LONGEST_RINGING)
        until = (self._blocks + np.rint(seconds * self._block_rate).astype(int)) * channels
        self._spoiled_until = np.maximum(self._spoiled_until, until)
        self._any_spoiled_until = int(self._spoiled_until.max())

    def _blinking(self, found: Bools, filtered: Floats, corrected: Corrected | None) -> bool:
        if corrected:
            return corrected.kind == "blink"
        front = np.count_nonzero(found[WIDE] & self._patterns.front)
        return bool(front) and self._patterns.kind(filtered[WIDE].sum(axis=0)) == "blink"

    def _adapt(self) -> None:
        """Nudge each limit toward its multiple of the median: by big steps at first, then ever smaller.

        Once settled it hardly follows a spoiled channel, or a loosening electrode would soon pass as normal.
        """
        age = (self._blocks - self._learning_since) / self._block_rate
        speed: float | Floats = max(4 / (age + 1), 1 / _ADAPTING_TIME)
        if age > _SETTLING:
            speed = np.where(self._blocks <= self._spoiled_until, 1 / _GIVING_IN_TIME, speed)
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
