"""The filters that look for artifacts. They are the first rows of every bank, before the bands."""

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import BANDS
from arousal_rt.dsp import design

WIDE, STEPS, HUM, GAMMA, BETA = range(5)
FIRST_ALIAS = 5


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


def blink_probe(rate: float) -> Floats:
    """0.7–3.5 Hz, with little delay."""
    return np.vstack([design.one_sided("highpass", 1, 0.7, rate), design.one_sided("lowpass", 2, 3.5, rate)])
