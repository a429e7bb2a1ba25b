"""What the feature sets that measure bands on each channel have in common."""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import MAX_BANDS, Band
from arousal_rt.dsp import design
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features.base import Extractor

log = logging.getLogger(__name__)


def _rising(bands: dict[str, Band]) -> dict[str, Band]:
    for name, (low, high) in bands.items():
        if not 0 < low < high:
            raise ValueError(f"band {name} runs from {low:g} to {high:g} Hz; give 0 < low < high")
    return bands


Bands = Annotated[dict[str, Band], Field(min_length=1, max_length=MAX_BANDS), AfterValidator(_rising)]


def below_nyquist(bands: Mapping[str, Band], rate: float) -> dict[str, Band]:
    """The part of each band that this sampling rate can hold, with a notice for what it cannot."""
    kept = {}
    for name, band in bands.items():
        edges = design.fitted(band, rate)
        if edges != band:
            fate = f"cut at {edges[1]:.3g} Hz" if edges else "left out"
            log.warning(
                "At %.0f Hz, the %s band (%g–%g Hz) passes Nyquist and is %s.", rate, name, *band, fate
            )
        if edges:
            kept[name] = edges
    if not kept:
        raise InputError(
            f"Every band lies above what {rate:.0f} Hz can hold. Choose lower ones with --bands."
        )
    return kept


def channel_names(plan: WindowPlan, measures: Iterable[str]) -> list[str]:
    """Each measure on each channel, as in `AF3 alpha`."""
    return [f"{channel} {measure}" for measure in measures for channel in plan.info.channels]


def on_each_channel(plan: WindowPlan, measures: Iterable[str], measure: Callable[[int], Floats]) -> Extractor:
    """Features that are NaN on the channels that cannot be trusted.

    `measure` takes the block with which a window ends, and gives (n_measures, n_channels).
    """

    def compute(windows: Windows) -> Floats:
        values = np.array([measure(block) for block in windows.last_blocks.tolist()])
        return np.where(windows.usable[:, None], values, np.nan).reshape(len(values), -1)

    return Extractor(channel_names(plan, measures), compute)
