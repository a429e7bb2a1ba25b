"""What the pipeline says about one window."""

from dataclasses import dataclass
from typing import Literal

from arousal_rt.core.arrays import Floats, Ints

Level = Literal["low", "medium", "high"]

SCORE_NAMES = ("arousal", "valence", "arousal_ratio", "valence_ratio")

NO_FRONTAL_PAIR = "no frontal pair"
"""The reason of every score on a montage that lacks one. It says nothing against the signal."""

NOT_EEG = ("repeating", "white noise", "pure tone", "pure hum", "identical", "off skin")
"""The faults of a channel that carries something else than EEG."""

FAULTS = (
    "ok", "missing", "railed", "flat", "contact", "mains", "jump", "muscle", "amplitude", "blink", *NOT_EEG,
)  # fmt: skip
"""What can be wrong with a channel in a window. Arrays of faults hold indices into this."""


@dataclass(frozen=True, slots=True)
class Score:
    """What the pipeline says about one window of EEG.

    When `valid` is false, the four scores and `level` are None, and `reason` says why.

    Attributes
    ----------
    time : float
        The time in seconds of the window's newest sample: on the LSL clock when live, and otherwise from
        the first sample.
    seq : int
        Counts the scores of a stream from 0.
    arousal, valence : float or None
        ``2 * P(high) - 1`` from the classifiers, so from -1 to 1. Valence is experimental.
    arousal_ratio, valence_ratio : float or None
        Frontal beta over alpha power, and right less left alpha over beta power. They have no unit.
    quality : float
        From 0 to 1: how much of the window is clean EEG.
    valid : bool
        Whether the window could be scored.
    reason : str or None
        Why it could not. On a valid score it says only that a fused model fell back on the EEG alone.
    level : {"low", "medium", "high"} or None
        From the linear beta/alpha ratio: low below 0.5, and high above 1.5.
    corrected : float
        From 0 to 1: the share of the window in which an artifact was corrected.
    """

    time: float
    seq: int
    arousal: float | None
    valence: float | None
    arousal_ratio: float | None
    valence_ratio: float | None
    quality: float
    valid: bool
    reason: str | None = None
    level: Level | None = None
    corrected: float = 0.0


@dataclass
class Detail:
    """The per-channel measurements behind a score."""

    power: Floats
    """(n_bands, n_channels) mean square in µV², with bands in the order of the settings."""
    faults: Ints
    """(n_channels,) indices into FAULTS; 0 is a good channel."""
    snr: Floats
    """(n_channels,) estimated signal-to-noise ratio in dB."""
    corrections: tuple[tuple[float, float, str], ...] = ()
    """The start, end and kind of each corrected stretch that reaches into the window, oldest first."""
