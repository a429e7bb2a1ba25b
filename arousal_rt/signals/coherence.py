"""Coherence between two channels in a band, by Welch's method."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.dsp.windows import Blocks, Windows
from arousal_rt.signals.base import Context, EegSignal, Meter, Range
from arousal_rt.signals.parts.bands import GivenBand, band_in_words
from arousal_rt.signals.parts.history import History, faulty
from arousal_rt.signals.parts.spectra import clean_spectra, segment_starts


class Coherence(EegSignal):
    """Magnitude-squared coherence, averaged over the band's frequencies.

    With `imaginary`, it is the size of the coherency's mean imaginary part. A source that reaches both
    electrodes at the same instant, as the reference does, cannot raise that.
    """

    kind: str = "coherence"
    band: GivenBand
    imaginary: bool = False
    window: float = Field(default=4.0, ge=0.5, le=60)
    segment: float = Field(default=1.0, ge=0.25, le=8)
    """Seconds. The window is cut into segments that overlap by half."""

    @property
    def limits(self) -> Range:
        return 0.0, 1.0

    @property
    def bands(self) -> tuple[GivenBand, ...]:
        return (self.band,)

    def describe(self) -> str:
        return (
            f"{'imaginary' if self.imaginary else 'magnitude-squared'} coherence in "
            f"{band_in_words(self.band)} of {self.place}, over {self.window:g} s in segments of "
            f"{self.segment:g} s"
        )

    def meter(self, context: Context) -> Meter:
        tap = _Welch(self, context)
        return Meter(lambda windows, _: tap.coherence(windows), [tap], self.window / 2)

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        self._require_pair("")
        if self.window < 2 * self.segment:
            raise ValueError("coherence needs several segments; make window at least twice segment")
        return self


class _Welch:
    """Keeps a window of samples. Coherence rises by chance as segments get fewer, so all must be clean.

    A spoiled segment is made up for by an older one, from up to a window earlier.
    """

    def __init__(self, signal: Coherence, context: Context) -> None:
        rate = context.plan.info.rate
        self._imaginary = signal.imaginary
        self._derivation = signal.derivation(context.plan.info.channels)
        self._length = round(signal.segment * rate)
        self._window = round(signal.window * rate)
        self._n_segments = len(segment_starts(self._window, self._length))
        self._samples = History(2 * self._window, len(self._derivation.inputs))
        self._spoiled = History(2 * self._window, len(self._derivation.inputs), fill=1.0)
        low, high = context.edges(signal.band)
        hertz = np.fft.rfftfreq(self._length, 1 / rate)
        self._bins = (hertz >= low - 1e-6) & (hertz <= high + 1e-6)
        if not self._bins.any():
            raise InputError(
                f"Segments of {signal.segment:g} s resolve no frequency within {low:g}–{high:g} Hz. Widen "
                "the band of the coherence, or lengthen its segment."
            )

    def restart(self) -> None:
        self._spoiled.restart()

    def push(self, blocks: Blocks) -> None:
        inputs = self._derivation.inputs
        self._samples.push(blocks.samples[:, inputs])
        self._spoiled.push(np.repeat(blocks.spoiled[:, inputs], blocks.lengths, axis=0))
        self._last_rows = blocks.starts + blocks.lengths - 1

    def coherence(self, windows: Windows) -> Floats:
        values = np.array([self._until(row) for row in self._last_rows[windows.last_blocks]])
        return np.where(faulty(windows, self._derivation), np.nan, values)

    def _until(self, row: int) -> float:
        samples, spoiled = self._samples.until(row), self._spoiled.until(row) > 0
        reach = 2 * self._window if spoiled[-self._window :].any() else self._window
        spectra = clean_spectra(samples[-reach:], spoiled[-reach:], self._derivation, self._length)
        if len(spectra) < self._n_segments:
            return np.nan
        one, other = spectra[-self._n_segments :, self._bins].T
        power = (np.abs(one) ** 2).mean(axis=1) * (np.abs(other) ** 2).mean(axis=1)
        coherency = (one.conj() * other).mean(axis=1) / np.sqrt(power + 1e-24)
        return float(abs(coherency.imag.mean()) if self._imaginary else (np.abs(coherency) ** 2).mean())
