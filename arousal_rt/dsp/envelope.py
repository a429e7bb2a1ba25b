"""A band's envelope with little delay: a complex FIR filter, after Smetanin et al. 2020.

doi:10.1088/1741-2552/ab890f
"""

import numpy as np
from scipy import linalg

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Band

_LENGTH = 1.0  # seconds of taps
_GRID = 16.0  # seconds of DFT that the design is fitted on


def envelope_taps(band: Band, rate: float, delay: float) -> Floats:
    """(2, n_taps) real and imaginary taps, oldest sample first.

    They are the least-squares fit to an ideal filter that passes the band's positive frequencies `delay`
    seconds late. Errors are weighted by a typical EEG spectrum: 1/f, with a rhythm in the band.
    """
    hertz = np.fft.fftfreq(round(_GRID * rate), 1 / rate)
    centre, half = (band[0] + band[1]) / 2, (band[1] - band[0]) / 2
    ideal = 2 * (np.abs(hertz - centre) <= half) * np.exp(-2j * np.pi * hertz * delay)
    spectrum = (centre / (np.abs(hertz) + 0.5)) ** 1.5 + 1e-2
    spectrum += 5 * np.exp(-2 * ((np.abs(hertz) - centre) / half) ** 2)
    spectrum[0] *= 1e9  # so that an electrode's offset does not get through
    count = round((_LENGTH + delay) * rate)
    taps = linalg.solve_toeplitz(np.fft.ifft(spectrum)[:count].real, np.fft.ifft(spectrum * ideal)[:count])
    taps -= taps.mean()
    return np.stack([taps.real[::-1], taps.imag[::-1]])
