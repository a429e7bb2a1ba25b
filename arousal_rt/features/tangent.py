"""Filter-bank tangent space: how channels vary together in each band."""

from typing import Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import BANDS, Family
from arousal_rt.dsp.ring import Ring
from arousal_rt.dsp.windows import Blocks, WindowPlan, Windows
from arousal_rt.features.bands import Bands, below_nyquist
from arousal_rt.features.base import Extractor, FeatureSet
from arousal_rt.features.log_power import POWER_FLOOR

MAX_CHANNELS = 64


class _CleanSamples:
    """A tap that keeps some rows of the bank, with 0 wherever an artifact spoiled a channel."""

    def __init__(self, plan: WindowPlan, rows: list[int]) -> None:
        self._rows = rows
        self.ring = Ring(plan.schedule.window_samples, (len(rows), len(plan.info.channels)))

    def push(self, blocks: Blocks) -> None:
        clean = ~np.repeat(blocks.spoiled, blocks.lengths, axis=0)
        self.ring.push((blocks.filtered[self._rows] * clean).swapaxes(0, 1))

    def restart(self) -> None:
        pass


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
        tap = _CleanSamples(plan, [plan.band(band, self.filter) for band in bands.values()])
        plan.add_tap(tap)
        plan.one_at_a_time = True
        first, second = np.triu_indices(len(columns))

        def compute(windows: Windows) -> Floats:
            good = np.flatnonzero(windows.usable[0, columns])
            logarithms = np.full((len(bands), len(columns), len(columns)), np.nan)
            if len(good):
                samples = tap.ring.view()[:, :, columns[good]] / np.sqrt(
                    windows.clean_share[0, columns[good]]
                )
                logarithms[:, good[:, None], good] = self._log_covariance(samples.swapaxes(0, 1))
            return logarithms[:, first, second].reshape(1, -1)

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
