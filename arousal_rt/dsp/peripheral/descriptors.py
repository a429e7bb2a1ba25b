"""Fourteen numbers that describe a stretch of a slow signal."""

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.settings import Band

DESCRIPTORS = (
    "power", "relative power", "mean energy", "log energy entropy", "Shannon entropy", "mean", "variance",
    "skewness", "kurtosis", "activity", "mobility", "complexity", "first difference", "second difference",
)  # fmt: skip

_FLOOR = 1e-12  # so that silence has a logarithm, and a constant has ratios of 0


def log_energy_entropy(values: Floats) -> Floats:
    """The mean of ln x² along the first axis."""
    return np.asarray(np.log(values**2 + _FLOOR).mean(axis=0))


def describe(values: Floats, rate: float, band: Band) -> list[float]:
    """DESCRIPTORS of (n_samples,) finite values. docs/body.md defines each."""
    centred, energy = values - values.mean(), values**2
    variance = float(np.mean(centred**2))
    hertz = np.fft.rfftfreq(len(values), 1 / rate)
    spectrum = np.abs(np.fft.rfft(centred) / len(values)) ** 2 * np.where(hertz < rate / 2, 2, 1)
    power = spectrum[(band[0] <= hertz) & (hertz < band[1])].sum()
    shares = energy[energy > 0] / energy.sum()
    varies = variance > _FLOOR**2 + _FLOOR * energy.mean()
    scaled = centred / variance**0.5 if varies else np.zeros(len(values))
    slope, bend = (np.diff(scaled, order).std() for order in (1, 2))
    return [
        power,
        power / variance if scaled.any() else 0.0,
        energy.mean(),
        float(log_energy_entropy(values)),
        -(shares * np.log2(shares)).sum(),
        values.mean(),
        variance,
        (scaled**3).mean(),
        (scaled**4).mean(),
        variance,
        slope,
        bend / slope**2 if slope > _FLOOR**0.5 else 0.0,
        np.abs(np.diff(scaled)).mean(),
        np.abs(scaled[2:] - scaled[:-2]).mean(),
    ]
