"""A band as a protocol gives it: by name, in Hz, or from the person's alpha peak."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Band
from arousal_rt.dsp import design

PEAK_RANGE = (7.0, 13.0)
"""Where an alpha peak is looked for, in Hz."""
USUAL_PEAK = 10.0
"""Stands in for a peak that is not clear."""

_NARROWEST = 0.5  # Hz, which is also the lowest edge
_FROM_PEAK = re.compile(r"peak([+-]\d{1,3}(?:\.\d+)?)?")


def _hertz(edge: float | str, peak: float) -> float:
    if not isinstance(edge, str):
        return edge
    return peak + float(edge.removeprefix("peak") or 0)


def _edge(given: Any) -> float | str:
    if isinstance(given, str):
        text = "".join(given.lower().replace("−", "-").split())
        if _FROM_PEAK.fullmatch(text):
            return text
        given = float(text) if re.fullmatch(r"\d{1,4}(\.\d+)?", text) else None
    if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < 1e6:
        raise ValueError('give each edge in Hz, or from the alpha peak as in "peak + 2"')
    return float(given)


def _checked(given: Any) -> Any:
    if isinstance(given, str):
        return given
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError("give a band's name, or its two edges as in [12, 15]")
    low, high = map(_edge, given)
    for peak in PEAK_RANGE:
        if not _NARROWEST <= _hertz(low, peak) <= _hertz(high, peak) - _NARROWEST:
            when = f" with an alpha peak at {peak:g} Hz" if follows_peak((low, high)) else ""
            raise ValueError(
                f"the band runs from {_hertz(low, peak):g} to {_hertz(high, peak):g} Hz{when}; begin at "
                f"{_NARROWEST:g} Hz or more, and end at least {_NARROWEST:g} Hz higher"
            )
    return low, high


GivenBand = Annotated[str | tuple[float | str, float | str], BeforeValidator(_checked)]
"""The name of one of the settings' bands, or two edges. An edge is in Hz, or text such as `peak+2`."""


def follows_peak(band: GivenBand) -> bool:
    """Whether an edge is set from the alpha peak."""
    return not isinstance(band, str) and any(isinstance(edge, str) for edge in band)


def band_in_words(band: GivenBand) -> str:
    """Such as `alpha`, `12–15 Hz` or `alpha peak to alpha peak+2 Hz`."""
    if isinstance(band, str):
        return band
    low, high = (f"alpha {edge}" if isinstance(edge, str) else f"{edge:g}" for edge in band)
    return f"{low} to {high} Hz" if follows_peak(band) else f"{low}–{high} Hz"


def band_edges(band: GivenBand, named: Mapping[str, Band], peak: float, rate: float = math.inf) -> Band:
    """The band in Hz for a person with this alpha peak, cut below the Nyquist frequency."""
    if isinstance(band, str) and band not in named:
        raise InputError(
            f"{band!r:.60} is neither a score nor a band. The bands are {', '.join(named)}. Give the edges "
            "under [signals], as in band = [12, 15], or add a band with --bands, as in smr=12-15."
        )
    edges = named[band] if isinstance(band, str) else (_hertz(band[0], peak), _hertz(band[1], peak))
    if fitted := design.fitted(edges, rate):
        return fitted
    raise InputError(f"The {band_in_words(band)} band does not fit a rate of {rate:g} Hz. Train another.")
