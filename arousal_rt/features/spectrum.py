"""The mean power spectral density of bands in a window, by Welch's method."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Band
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.features.bands import below_nyquist
from arousal_rt.features.samples import WindowSamples


class BandDensity:
    """Hann segments of `length` samples that overlap by half, each less its mean, as `scipy.signal.welch`.

    A shorter window is one segment. Segments grow if a high sampling rate leaves a band without a bin.
    """

    def __init__(self, plan: WindowPlan, bands: Mapping[str, Band], length: int) -> None:
        rate, longest = plan.info.rate, plan.schedule.window_samples
        self.bands = below_nyquist(bands, rate)
        low, high = np.array(list(self.bands.values())).T[:, :, None]
        while True:
            length = min(length, longest)
            # The rate is rounded, since a measured one must not move a bin over an edge.
            hertz = np.fft.rfftfreq(length, 1 / round(rate))
            inside = (low <= hertz) & (hertz < high)
            if inside.any(axis=1).all():
                break
            if length == longest:
                name = list(self.bands)[inside.any(axis=1).argmin()]
                raise InputError(f"The window is too short to resolve the {name} band. Raise --window.")
            length *= 2
        self._taper = np.hanning(length + 1)[:-1]
        self._means = inside / inside.sum(axis=1, keepdims=True) * 2 / (rate * self._taper @ self._taper)
        self._samples = WindowSamples(plan, (len(plan.info.channels),), lambda blocks: blocks.samples)

    def __call__(self, block: int) -> Floats:
        """(n_bands, n_channels) in µV²/Hz, for the window that ends with this block."""
        length = len(self._taper)
        segments = sliding_window_view(self._samples.window(block), length, axis=0)[:: length - length // 2]
        spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * self._taper)
        return np.asarray(self._means @ (np.abs(spectra) ** 2).mean(axis=0).T)
