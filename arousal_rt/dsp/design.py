"""Filter designs, as second-order sections.

Importing `scipy.signal` takes about a second, so the default filters are designed here without it. The tests
hold them to SciPy's.
"""

import cmath
import math
from functools import cache
from typing import Literal

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Band, Family

ORDER = 4
_RIPPLE_DB = 0.5
_STOP_DB = 40.0
_NOTCH_QUALITY = 30
_HIGHEST = 0.48  # of the sampling rate


def fitted(band: Band, rate: float) -> Band | None:
    """The part of a band that lies safely below the Nyquist frequency, if any."""
    low, high = band[0], min(band[1], _HIGHEST * rate)
    return (low, high) if low < high else None


@cache
def band_pass(band: Band, family: Family, rate: float, order: int = ORDER) -> Floats:
    """A causal band-pass. The edges are 3 dB down, or where the pass band's ripple ends, if it has any.

    `order` is even.
    """
    if family == "butterworth":
        return _butterworth(band, rate, order)
    from scipy import signal

    if family == "chebyshev1":
        sos = signal.cheby1(order, _RIPPLE_DB, band, "bandpass", fs=rate, output="sos")
    elif family == "chebyshev2":
        sos = signal.cheby2(
            order, _STOP_DB, _stop_edges(band, rate, order), "bandpass", fs=rate, output="sos"
        )
    elif family == "elliptic":
        sos = signal.ellip(order, _RIPPLE_DB, _STOP_DB, band, "bandpass", fs=rate, output="sos")
    else:
        sos = signal.bessel(order, band, "bandpass", norm="mag", fs=rate, output="sos")
    return np.asarray(sos)


def one_sided(
    kind: Literal["lowpass", "highpass"], order: Literal[1, 2], hertz: float, rate: float
) -> Floats:
    """A Butterworth low-pass or high-pass, as one section."""
    k = math.tan(math.pi * hertz / rate)
    if order == 1:
        above = [k, k, 0] if kind == "lowpass" else [1, -1, 0]
        below = [k + 1, k - 1, 0]
    else:
        above = [k**2, 2 * k**2, k**2] if kind == "lowpass" else [1, -2, 1]
        below = [k**2 + math.sqrt(2) * k + 1, 2 * (k**2 - 1), k**2 - math.sqrt(2) * k + 1]
    return np.array([[value / below[0] for value in above + below]])


def alias(hertz: float, rate: float) -> float:
    """Where a frequency shows after sampling."""
    return abs(hertz - rate * round(hertz / rate))


def mains_lines(mains: int | None, rate: float) -> list[float]:
    """The frequencies to notch. One above Nyquist is followed to its alias only if the user named it."""
    lines = [alias(mains, rate)] if mains else [50.0, 60.0]
    return [hertz for hertz in lines if hertz < 0.495 * rate]


def notches(lines: list[float], rate: float) -> Floats:
    """One section for each frequency."""
    sections = np.zeros((len(lines), 6))
    for section, hertz in zip(sections, lines, strict=True):
        angle = 2 * math.pi * hertz / rate
        gain = 1 / (1 + math.tan(angle / _NOTCH_QUALITY / 2))
        middle = -2 * gain * math.cos(angle)
        section[:] = gain, middle, gain, 1, middle, 2 * gain - 1
    return sections


def response(sos: Floats, hertz: float, rate: float) -> complex:
    """A filter's complex gain at one frequency."""
    delays = np.exp(-2j * np.pi * hertz / rate * np.arange(3))
    return complex(np.prod((sos[:, :3] @ delays) / (sos[:, 3:] @ delays)))


def group_delay(sos: Floats, hertz: float, rate: float) -> float:
    """Seconds by which a filter delays the envelope of a rhythm at this frequency."""
    step = 1e-3
    before, after = response(sos, hertz - step, rate), response(sos, hertz + step, rate)
    return cmath.phase(before / after) / (4 * math.pi * step)


def run_sections(sos: Floats, samples: Floats, states: Floats) -> tuple[Floats, Floats]:
    """`scipy.signal.sosfilt` along the first axis, for the few samples that a filter bank is built from.

    From (n_samples, n_signals) and (n_sections, 2, n_signals), the outputs and the new states.
    """
    outputs, states = samples.copy(), states.copy()
    for (b0, b1, b2, _, a1, a2), state in zip(sos, states, strict=True):
        for row, value in enumerate(outputs.copy()):
            outputs[row] = output = b0 * value + state[0]
            state[0] = b1 * value - a1 * output + state[1]
            state[1] = b2 * value - a2 * output
    return outputs, states


def _butterworth(band: Band, rate: float, order: int) -> Floats:
    """The analogue low-pass of an even order, moved to the band and through the bilinear transform."""
    low, high = (math.tan(math.pi * edge / rate) for edge in band)
    shifted = np.exp(1j * np.pi * (0.5 + (np.arange(order // 2) + 0.5) / order)) * (high - low) / 2
    apart = np.sqrt(shifted**2 - low * high)
    analogue = np.concatenate([shifted + apart, shifted - apart])  # one of each conjugate pair
    poles = (1 + analogue) / (1 - analogue)
    sos = np.array([[1, 0, -1, 1, -2 * pole.real, abs(pole) ** 2] for pole in poles])
    centre = math.atan(math.sqrt(low * high)) * rate / math.pi
    sos[:, :3] /= abs(response(sos, centre, rate)) ** (1 / order)
    return sos


def _stop_edges(band: Band, rate: float, order: int) -> Band:
    """Chebyshev II is specified by its stop band. These edges put its half-power points on the band's."""
    low, high = (math.tan(math.pi * edge / rate) for edge in band)
    width = (high - low) * math.cosh(math.acosh(math.sqrt(10 ** (_STOP_DB / 10) - 1)) / order)
    upper = (width + math.sqrt(width**2 + 4 * low * high)) / 2
    return math.atan(upper - width) * rate / math.pi, math.atan(upper) * rate / math.pi
