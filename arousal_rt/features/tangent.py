"""Filter-bank tangent space: how channels vary together in each band."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import BANDS, Family
from arousal_rt.dsp.windows import Blocks, WindowPlan, Windows
from arousal_rt.features.bands import Bands, below_nyquist
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.log_power import POWER_FLOOR
from arousal_rt.features.samples import WindowSamples

MAX_CHANNELS = 64


class Tangent(FeatureSet):
    """The matrix logarithm of each band's covariance, named as `AF3 AF4 alpha tangent`.

    This is the tangent space at the identity, so nothing is fitted. With a bad channel, the logarithm is that
    of the others alone.
    """

    kind: Literal["tangent"] = "tangent"
    channels: tuple[str, ...] = Field(min_length=1)
    """Every value depends on all of them, so a stream must have these, and its others are passed over."""
    bands: Bands = Field(default_factory=BANDS.copy)
    filter: Family = "butterworth"
    shrinkage: float = Field(default=0.2, ge=1e-6, le=1)
    """Toward equal variances: a narrow band holds too few independent samples for a full-rank covariance."""

    def extractor(self, plan: WindowPlan) -> Extractor:
        columns, bands = self._columns(plan), below_nyquist(self.bands, plan.info.rate)
        rows = [plan.band(band, self.filter) for band in bands.values()]

        def unspoiled(blocks: Blocks) -> Floats:
            clean = ~np.repeat(blocks.spoiled, blocks.lengths, axis=0)
            return np.asarray(blocks.filtered[rows] * clean).swapaxes(0, 1)

        tap = WindowSamples(plan, (len(rows), len(plan.info.channels)), unspoiled)
        first, second = np.triu_indices(len(columns))

        def compute(windows: Windows) -> Floats:
            values = np.empty((len(windows.times), len(bands) * len(first)))
            for index, block in enumerate(windows.last_blocks.tolist()):
                good = np.flatnonzero(windows.usable[index, columns])
                logarithms = np.full((len(bands), len(columns), len(columns)), np.nan)
                if len(good):
                    scale = np.sqrt(windows.clean_share[index, columns[good]])
                    samples = tap.window(block).take(columns[good], axis=2) / scale
                    logarithms[:, good[:, None], good] = self._log_covariance(samples.swapaxes(0, 1))
                values[index] = logarithms[:, first, second].ravel()
            return values

        pairs = [f"{self.channels[i]} {self.channels[j]}" for i, j in zip(first, second, strict=True)]
        return Extractor([f"{pair} {band} tangent" for band in bands for pair in pairs], compute)

    def _columns(self, plan: WindowPlan) -> Ints:
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(
                f"Tangent-space features take up to {MAX_CHANNELS} channels, but there are "
                f"{len(self.channels)}. Choose some with --channels, or pass --features log-power."
            )
        if absent := [name for name in self.channels if name not in plan.info.channels]:
            raise InputError(
                f"The tangent-space features need channels that are not here: {', '.join(absent)}. Use one "
                "headset throughout, or train with --channels set to the electrodes that all have."
            )
        return np.array([plan.info.channels.index(name) for name in self.channels])

    def _log_covariance(self, samples: Floats) -> Floats:
        """(n_bands, n_channels, n_channels) from (n_bands, n_samples, n_channels)."""
        variances, axes = np.linalg.eigh(samples.swapaxes(1, 2) @ samples / samples.shape[1])
        variances += self.shrinkage * (variances.mean(axis=1, keepdims=True) - variances)
        return np.asarray((axes * np.log(variances + POWER_FLOOR)[:, None]) @ axes.swapaxes(1, 2))
