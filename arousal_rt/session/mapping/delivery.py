"""One update as delivered. Only the fields with `true` in their names can hold what a blind must hide."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.pipeline import COLLECTING, NO_BASELINE
from arousal_rt.session.mapping.track import as_ends
from arousal_rt.session.plan import Ends
from arousal_rt.session.protocol import WITHHELD, Protocol
from arousal_rt.signals.base import Range

NO_ARTIFACT = (None, COLLECTING, NO_BASELINE)
"""A score's reasons that say nothing against the EEG."""


@dataclass(slots=True)
class Reading:
    """One signal, in its own unit. A number that is withheld or not known is NaN."""

    value: float = math.nan
    unsmoothed: float = math.nan
    true: float = math.nan
    """Smoothed, like `value`."""
    threshold: Range | None = None
    """The target of the trained signal or of an inhibit. An open end is infinite."""
    holds: bool | None = None
    """Whether `value` is in that target."""


@dataclass(slots=True)
class Delivery:
    """What goes out for one update."""

    protocol: Protocol
    score: Score
    signals: dict[str, Reading]
    """Every signal of the protocol, the trained one first."""
    paused: bool
    artifact: bool
    """The person's own EEG does not give the signals that are fed back."""
    shows_band_power: bool = False
    true_in_target: bool | None = None
    value: float | None = None
    """The trained signal on the display, from 0 to 1. None where the block shows no feedback."""
    target: Range | None = None
    """On the display, like `value`."""
    sounds: dict[str, float] = field(default_factory=dict)
    """The loudness of each soft sound, from 0 to 1."""
    rewarding: bool = False
    reward: float = 0.0
    """Its strength, from 0 to 1."""
    earned: bool = False
    rewards: int = 0

    @property
    def trained(self) -> Reading:
        return self.signals[self.protocol.signal.name]

    @property
    def values(self) -> dict[str, float | None]:
        """Each signal as a message carries it."""
        return {name: None if math.isnan(each.value) else each.value for name, each in self.signals.items()}

    @property
    def targets(self) -> dict[str, Ends]:
        """The thresholds that are in force, with None for an open end."""
        return {name: as_ends(each.threshold) for name, each in self.signals.items() if each.threshold}

    @property
    def inhibits(self) -> dict[str, bool | None]:
        """Whether each inhibit blocks reward. None while that is not known."""
        holding = {inhibit.signal: self.signals[inhibit.signal].holds for inhibit in self.protocol.inhibits}
        return {name: None if holds is None else not holds for name, holds in holding.items()}

    @property
    def lamps(self) -> dict[str, bool]:
        """The inhibits as the participant is shown them."""
        return {} if self.value is None else {name: bool(lit) for name, lit in self.inhibits.items()}

    def columns(self) -> dict[str, float]:
        """A row of the recording's table of signals."""
        return signal_columns(self.protocol, self.signals)


def signal_columns(protocol: Protocol, readings: dict[str, Reading]) -> dict[str, float]:
    """The readings under the labels that a recording gives them."""
    row: dict[str, float] = {}
    judged = protocol.targets
    for name, reading in readings.items():
        row |= {name: reading.value, f"{name} unsmoothed": reading.unsmoothed, f"{name} true": reading.true}
        if name in judged:
            row[f"{name} low"], row[f"{name} high"] = reading.threshold or (math.nan, math.nan)
        if name in judged and name != protocol.signal.name:
            row[f"{name} inhibits"] = math.nan if reading.holds is None else float(not reading.holds)
    return row


def carrying(score: Score, scores: dict[str, float]) -> Score:
    """The score with these values. `level` has no sham, so it is left out in every condition."""
    if not score.valid or math.isnan(sum(scores.values())):
        return withheld(score)
    arousal, valence, arousal_ratio, valence_ratio = scores.values()
    return replace(
        score,
        arousal=arousal,
        valence=valence,
        arousal_ratio=arousal_ratio,
        valence_ratio=valence_ratio,
        level=None,
    )


def withheld(score: Score) -> Score:
    """The score without its values."""
    if not score.valid:
        return score
    nothing: dict[str, Any] = dict.fromkeys((*SCORE_NAMES, "level"))
    return replace(score, valid=False, reason=WITHHELD, **nothing)
