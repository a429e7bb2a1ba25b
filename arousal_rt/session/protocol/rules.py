"""The tables of a protocol that say what is trained, what earns reward, and how it is shown."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from arousal_rt.core.documents import Strict
from arousal_rt.core.options import Names
from arousal_rt.core.score import SCORE_NAMES

Visual = Literal["none", "orb", "bar", "media"]
Sound = Literal["none", "tone", "heartbeat", "chime"]

_Numbers = Annotated[tuple[float, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])]


class Signal(Strict):
    """What is trained."""

    name: str = Field(default="arousal", max_length=100)
    """One of `[signals]`, a score, or a band of the settings, whose power is in dB re 1 µV²."""
    channels: Names | None = Field(default=None, min_length=1, max_length=256)
    """Where a band of the settings is measured. None is the frontal pair."""
    envelope_delay: float | None = Field(default=None, ge=0, le=0.5)
    """Seconds. Follows a band by its low-delay envelope, in place of the sliding window."""
    smooth: float = Field(default=0.5, ge=0, le=60)
    """Time constant in seconds, also for every other signal that gives none of its own."""
    range: tuple[float, float] | None = None
    """The ends of the display. None takes them from the calibration or the baseline."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name in SCORE_NAMES and (self.channels or self.envelope_delay is not None):
            raise ValueError(f"channels and envelope_delay are for bands, and {self.name} is a score")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError(f"range is {list(self.range)}; give the lower end first")
        return self


class Target(Strict):
    """Where a signal is to be."""

    goal: Literal["down", "up", "zone"] = "down"
    threshold: Literal["fixed", "baseline", "calibration", "adaptive"] = "baseline"
    value: _Numbers = ()
    """The threshold, or both ends of a zone: in the signal's unit if fixed, otherwise in percent."""
    rate: float = Field(default=0.6, ge=0.05, le=0.95)
    """The share of time that an adaptive threshold keeps rewarded."""
    horizon: float = Field(default=30.0, ge=2, le=600)
    """The seconds of recent signal that an adaptive threshold follows."""
    bound: float = Field(default=2.0, gt=0, le=100)
    """An adaptive threshold gives way no further than so many standard deviations of the baseline."""

    @property
    def levels(self) -> tuple[float, ...]:
        """`value`, or the middle of the person's range where it is left out."""
        return self.value or ((25.0, 75.0) if self.goal == "zone" else (50.0,))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.threshold == "adaptive" and self.value:
            raise ValueError("an adaptive threshold has no value; remove it, and set rate")
        if self.threshold == "fixed" and not self.value:
            raise ValueError("a fixed threshold needs a value, such as value = -0.2")
        if self.goal == "zone" and not (len(self.levels) == 2 and self.levels[0] < self.levels[1]):
            raise ValueError(f"value is {list(self.value)}, but a zone needs two ends, the lower one first")
        if self.goal != "zone" and len(self.levels) != 1:
            raise ValueError(f"value is {list(self.value)}, but the goal {self.goal} needs one number")
        if self.threshold != "fixed" and not all(0 <= level <= 100 for level in self.levels):
            raise ValueError(f"value is {list(self.value)}; for a {self.threshold} threshold give 0 to 100")
        return self


class Reward(Target):
    """When the trained signal earns reward."""

    dwell: float = Field(default=0.5, ge=0, le=60)
    """Seconds for which the signal and every inhibit must hold before reward begins."""
    dip: float = Field(default=0.0, ge=0, le=5)
    """A lapse of up to so many seconds neither ends reward nor starts the dwell time over."""
    interval: float = Field(default=1.0, ge=0.1, le=600)
    """Seconds between the rewards that are counted while it lasts."""
    graded: bool = False
    """Whether the strength of reward grows with the signal, or is all or nothing."""


class Inhibit(Target):
    """A further signal that blocks reward while it is outside its own target."""

    signal: str = Field(max_length=100)
    rate: float = Field(default=0.9, ge=0.05, le=0.99)
    """The share of time for which an adaptive inhibit lets reward through."""

    @property
    def levels(self) -> tuple[float, ...]:
        """`value`, or else what lets nine tenths of the baseline through."""
        return self.value or {"down": (90.0,), "up": (10.0,), "zone": (5.0, 95.0)}[self.goal]


class Feedback(Strict):
    """What the participant sees and hears."""

    visual: Visual = "orb"
    """`media` is the operator's `--media`. A protocol names no file, so it cannot have one served."""
    sound: Sound = "tone"
    sounds: Names = Field(default=(), max_length=2)
    """Two signals that each get a soft sound, which grows louder with the signal."""
    real_share: float = Field(default=0.5, ge=0, lt=1)
    """The weight of the real signal in the mix condition."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sounds and len(set(self.sounds)) != 2:
            raise ValueError('sounds takes two different signals, as in ["alpha", "theta"]')
        return self
