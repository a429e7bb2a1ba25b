"""Units of voltage, as sources spell them and as the size of the signal suggests them."""

import re
from collections.abc import Collection

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError

_MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_SPELLINGS = {
    f"{prefix}{volt}": unit
    for unit, prefixes in {
        "V": ("",),
        "mV": ("m", "milli"),
        "uV": ("u", "micro", "\N{GREEK SMALL LETTER MU}"),  # the micro sign folds to this letter
        "nV": ("n", "nano"),
    }.items()
    for prefix in prefixes
    for volt in ("v", "volt", "volts")
} | {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # MNE-LSL gives the power of ten
_OTHER_UNIT = re.compile(
    r"%|percent|m?g|m?m/s.*|deg.*|°.*|rad.*|dps|[km]?(?:ohms?|ω)|bpm|hz|m?s|seconds?|mmhg|db.*|[uμ]s|[uμ]t"
    r"|celsius|samples?|bool(?:ean)?"
)
# These sizes are in µV RMS between 4 and 30 Hz.
_USUAL_SIZE = (1.0, 300.0)  # a unit is only suggested if it gives this size
_POSSIBLE_SIZE = (0.3, 1500.0)  # from heavily cleaned to very noisy
_BAND = (4.0, 30.0)  # above drift and blinks, and below mains


class UnknownUnitError(InputError):
    """Nothing says what unit the values are in."""


def microvolts_per(unit: str) -> float | None:
    """How many µV one `unit` is, or None if that is no unit of voltage."""
    name = _SPELLINGS.get("".join(unit.split()).casefold())
    return _MICROVOLTS[name] if name else None


def is_other_unit(unit: str) -> bool:
    """Whether a unit is known to measure something other than voltage."""
    return _OTHER_UNIT.fullmatch(unit.strip().casefold()) is not None


def band_size(values: Floats, rate: float) -> float:
    """The RMS of `values` (n_samples,) between 4 and 30 Hz in a typical second; 0 if they are flat.

    Too few or too slow samples to show that band give their median distance from their median.
    """
    values = values[np.abs(values) < 1e30]
    if not len(values) or not np.ptp(values):
        return 0.0
    length = min(len(values), round(rate))
    if length < max(16, rate / 4):
        return float(np.median(np.abs(values - np.median(values))))
    seconds = values[: len(values) // length * length].reshape(-1, length)
    seconds = seconds - np.linspace(seconds[:, 0], seconds[:, -1], length, axis=1)
    window = np.hanning(length)
    power = np.abs(np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * window)) ** 2
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    in_band = power[:, (frequencies >= _BAND[0]) & (frequencies <= _BAND[1])].sum(axis=1)
    return float(np.sqrt(2 * np.median(in_band) / (length * (window @ window))))


def plausible_unit(sample: Floats, rate: float, stated: float, offsets: Collection[float] = ()) -> str | None:
    """The unit in which `sample` (n_samples, n_channels) has the size of EEG, or None if there is none.

    The unit of `stated` µV has the benefit of the doubt, and flat channels have no say. However noisy, a
    signal is in µV if it rides on one of the `offsets` that headsets are known for.
    """
    moving = [(size, column) for column in sample.T if (size := band_size(column, rate))]
    if not moving:
        return None
    size = np.median([size for size, _ in moving])
    level = np.median([np.median(column[np.abs(column) < 1e30]) for _, column in moving])
    if _POSSIBLE_SIZE[0] <= size * stated <= _POSSIBLE_SIZE[1]:
        return next(unit for unit, factor in _MICROVOLTS.items() if factor == stated)
    if any(abs(level - offset) < offset / 10 for offset in offsets):
        return "uV"
    low, high = _USUAL_SIZE
    return next((unit for unit, factor in _MICROVOLTS.items() if low <= size * factor <= high), None)
