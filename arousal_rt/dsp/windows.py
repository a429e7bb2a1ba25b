"""Sliding windows of a stream: what is asked of them, and what they hold."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from arousal_rt.core.arrays import Bools, Floats, Ints
from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import BANDS, Band, Family
from arousal_rt.core.stream import StreamInfo
from arousal_rt.dsp import design
from arousal_rt.dsp.correction.stretches import Correction
from arousal_rt.dsp.ocular.cleaning import Cleaner
from arousal_rt.dsp.probes import BETA, GAMMA, blink_probe, probes
from arousal_rt.dsp.schedule import Schedule

RATES = (100, 2048)
CHANNELS = (1, 256)
FEWEST_TO_CORRECT = 4
"""Channels. With fewer, an artifact cannot be told from the EEG by its pattern on the scalp."""
_RATE_TOLERANCE = 0.01  # a rate that was measured from timestamps is never quite the nominal one


@dataclass(slots=True)
class Windows:
    """Consecutive windows. Every array's first axis runs over them."""

    times: list[float]
    """Of each window's newest sample."""
    power: Floats
    """(n_windows, n_filters, n_channels) mean square in µV². `WindowPlan.band` gives a band's row."""
    clean_power: Floats
    """The same over the blocks that no artifact spoiled."""
    clean_share: Floats
    """(n_windows, n_channels) how much of the window that is."""
    faults: Ints
    """(n_windows, n_channels) indices into FAULTS."""
    usable: Bools
    """(n_windows, n_channels) where `clean_power` can be trusted."""
    corrected: Floats
    """(n_windows,) the share of the window during which the correction acted."""
    last_blocks: Ints
    """(n_windows,) where each ends among the blocks that the taps have just been given."""
    corrections: tuple[Correction, ...] = ()
    """The corrected stretches that reach into these windows, oldest first."""
    auxiliary: tuple[AuxiliaryStream, ...] = ()
    """The streams beside the EEG, at least as far as these windows."""


@dataclass(frozen=True, slots=True)
class Blocks:
    """Consecutive blocks. Their lengths may differ by one, so their samples lie end to end."""

    samples: Floats
    """(n_samples, n_channels) corrected µV, less the level at which each channel began; 0 where missing."""
    filtered: Floats
    """(n_filters, n_samples, n_channels) the bank's output."""
    lengths: Ints
    """(n_blocks,) in samples."""
    times: Floats
    """(n_blocks,) of each block's last sample, as are `contact` and `battery`."""
    spoiled: Bools
    """(n_blocks, n_channels) where an artifact is left in, or the filters still ring from one."""
    corrected: Bools
    """(n_blocks, n_channels) where one was taken out."""
    contact: Floats
    """(n_blocks, n_channels) the headset's own contact quality, or NaN."""
    battery: Floats
    """(n_blocks,) percent, or NaN."""

    @property
    def starts(self) -> Ints:
        """(n_blocks,) the index of each block's first sample."""
        return np.cumsum(self.lengths) - self.lengths


class Tap(Protocol):
    """Sees every block of a stream, for features that need more than band power."""

    def push(self, blocks: Blocks) -> None:
        """The next blocks. The windows that end in them come before any others do."""

    def restart(self) -> None:
        """The stream broke off. A whole window of blocks comes before the next is asked about."""


class WindowPlan:
    """Collects the filters and taps that a stream's windows need. A filter asked for twice runs once."""

    def __init__(
        self,
        info: StreamInfo,
        window: float,
        update_rate: float,
        mains: int | None = None,
        correct: bool = False,
    ) -> None:
        check_stream(info)
        self.info = info
        self.schedule = Schedule(info.rate, window, update_rate)
        self.test_signal = info.device == "synthetic"
        """BrainFlow's synthetic board sends sine waves for trying things out, which are let through."""
        self.correct = correct and not self.test_signal
        self.subtracts = self.correct and len(info.channels) >= FEWEST_TO_CORRECT
        """Whether artifacts are subtracted. If `correct` cannot do that, it leaves even small blinks out."""
        self.filters = probes(info.rate, mains)
        self.n_probes = len(self.filters)
        if self.correct and not self.subtracts:
            self.filters.append(blink_probe(info.rate))
        self.taps: list[Tap] = []
        self.cleaner: Cleaner | None = None
        self._notches = design.notches(design.mains_lines(mains, info.rate), info.rate)
        self._rows: dict[tuple[Band, Family], int] = {
            (BANDS["gamma"], "butterworth"): GAMMA,
            (BANDS["beta"], "butterworth"): BETA,
        }

    def band(self, band: Band, family: Family = "butterworth") -> int:
        """The row of the bank that passes this band, cut below Nyquist, with the mains notched out."""
        edges = design.fitted(band, self.info.rate)
        if edges is None:
            raise InputError(
                f"A band of {band[0]:g}–{band[1]:g} Hz lies above what a sampling rate of "
                f"{self.info.rate:g} Hz can hold. Leave it out, or record at a higher rate."
            )
        if (edges, family) not in self._rows:
            self._rows[edges, family] = len(self.filters)
            self.filters.append(np.vstack([design.band_pass(edges, family, self.info.rate), self._notches]))
        return self._rows[edges, family]

    def add_tap(self, tap: Tap) -> None:
        """Show the tap every block of the stream."""
        self.taps.append(tap)


def check_stream(info: StreamInfo) -> None:
    """Refuse a sampling rate or a number of channels that the filters are not made for."""
    if not RATES[0] * (1 - _RATE_TOLERANCE) <= info.rate <= RATES[1] * (1 + _RATE_TOLERANCE):
        raise InputError(
            f"Scoring takes {RATES[0]} to {RATES[1]} samples a second, but the rate is {info.rate:g} Hz. "
            "If that is wrong, give --rate. Otherwise set the amplifier to another rate, or resample."
        )
    if not CHANNELS[0] <= len(info.channels) <= CHANNELS[1]:
        raise InputError(
            f"Scoring takes {CHANNELS[0]} to {CHANNELS[1]} channels, but there are {len(info.channels)}. "
            "Choose them with --channels."
        )
