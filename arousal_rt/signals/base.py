"""What every kind of signal has: a definition, as a protocol gives it, and a meter for one stream."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import Strict
from arousal_rt.core.options import Names, split_names
from arousal_rt.core.settings import Band, Settings
from arousal_rt.dsp.windows import Tap, WindowPlan, Windows
from arousal_rt.signals.parts import electrodes
from arousal_rt.signals.parts.bands import GivenBand, band_edges, follows_peak
from arousal_rt.signals.parts.electrodes import Derivation
from arousal_rt.signals.parts.power import EnvelopePower, WindowPower

Range = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Context:
    """What a meter is built for."""

    plan: WindowPlan
    settings: Settings
    alpha_peak: float
    """In Hz."""

    def edges(self, band: GivenBand) -> Band:
        """A protocol's band in Hz, cut below the Nyquist frequency."""
        return band_edges(band, self.settings.bands, self.alpha_peak, self.plan.info.rate)


@dataclass(frozen=True, slots=True)
class Meter:
    """Measures one signal on one stream."""

    measure: Callable[[Windows, Mapping[str, Floats]], Floats]
    """From the windows and the operands' values to (n_windows,) values, NaN where there is none."""
    taps: Sequence[Tap] = ()
    """Each is given every block before the windows that end in it are measured."""
    delay: float = 0.0
    """Seconds by which the value lags the EEG, or its operands."""


class Definition(Strict):
    """One table under `[signals]`."""

    kind: str
    smooth: float | None = Field(default=None, ge=0, le=60)
    """Time constant of exponential smoothing in seconds. None takes that of `[signal]`."""

    @property
    def unit(self) -> str:
        """Empty for a pure number."""
        return ""

    @property
    def limits(self) -> Range:
        """No value lies outside these."""
        return -math.inf, math.inf

    @property
    def bounded(self) -> bool:
        """Whether both limits are finite, and so can be the ends of a display."""
        return all(map(math.isfinite, self.limits))

    @property
    def operands(self) -> tuple[str, ...]:
        """The scores and other signals that this one is computed from."""
        return ()

    def describe(self) -> str:
        """The signal in words, for a report's methods."""
        raise NotImplementedError

    def meter(self, context: Context) -> Meter:
        """Begin to measure a stream."""
        raise NotImplementedError


def _reference(given: Any) -> Any:
    if isinstance(given, str) and given.strip().lower() in electrodes.NAMED_REFERENCES:
        return given.strip().lower()
    names = split_names(given)
    if (
        isinstance(names, list | tuple)
        and 0 < len(names) <= 256
        and all(isinstance(n, str) and n for n in names)
    ):
        return tuple(names)
    raise ValueError(f"give one of {', '.join(electrodes.NAMED_REFERENCES)}, an electrode, or a list of them")


class EegSignal(Definition):
    """A signal that is measured at electrodes."""

    channels: Names | None = Field(default=None, min_length=1, max_length=256)
    """Electrodes, or bipolar pairs such as `C3-C4`. None is the frontal pair."""
    reference: Annotated[str | tuple[str, ...], BeforeValidator(_reference)] = "recorded"
    """One of NAMED_REFERENCES, or the electrodes whose mean is subtracted."""
    window: float | None = Field(default=None, ge=0.1, le=60)
    """Seconds. None takes the window of the scores."""

    @property
    def bands(self) -> tuple[GivenBand, ...]:
        """Every band that the signal uses."""
        raise NotImplementedError

    @property
    def follows_peak(self) -> bool:
        """Whether a band is set from the person's alpha peak."""
        return any(map(follows_peak, self.bands))

    @property
    def labels(self) -> tuple[str, ...]:
        """The electrodes and pairs that the definition names, those of its reference included."""
        return (*(self.channels or ()), *electrodes.reference_electrodes(self.reference))

    @property
    def place(self) -> str:
        """The channels and their reference in words."""
        where = ", ".join(self.channels) if self.channels else "the frontal pair"
        if isinstance(self.reference, tuple):
            return f"{where} against {' and '.join(self.reference)}"
        return where + electrodes.NAMED_REFERENCES[self.reference]

    def derivation(self, channels: Sequence[str]) -> Derivation:
        """How the signal's channels are derived from those of a stream."""
        return Derivation(self.channels, self.reference, channels)

    def with_electrodes(self, chosen: Mapping[str, str]) -> dict[str, Any]:
        """The definition as plain data, with other electrodes in the place of some."""
        table = self.model_dump()
        if self.channels:
            table["channels"] = electrodes.replaced(self.channels, chosen)
        if self.reference not in ("recorded", "average"):
            written = electrodes.reference_electrodes(self.reference)
            if (replaced := electrodes.replaced(written, chosen)) != written:
                table["reference"] = replaced
        return table

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        if self.channels and not all(self.channels):
            raise ValueError("channels has an empty name; give electrodes such as Cz")
        return self

    def _require_pair(self, order: str) -> None:
        names = [electrodes.name_of(label) for label in self.channels or ()]
        if len(names) != 2 or names[0] == names[1]:
            raise ValueError(f"channels must name two different electrodes{order}")


class PowerSignal(EegSignal):
    """A signal that is built from band power."""

    envelope_delay: float | None = Field(default=None, ge=0, le=0.5)
    """Seconds. Follows each band by its low-delay envelope, in place of the sliding window."""

    @property
    def method(self) -> str:
        """The window or the envelope, as words that end a description."""
        if self.envelope_delay is not None:
            return f", from a complex FIR envelope with a delay of {1000 * self.envelope_delay:g} ms"
        return f", over {self.window:g} s" if self.window else ""

    def band_power(self, band: GivenBand, context: Context) -> WindowPower | EnvelopePower:
        """A tap that follows one band on the signal's channels."""
        edges, derivation = context.edges(band), self.derivation(context.plan.info.channels)
        if self.envelope_delay is None:
            return WindowPower(edges, derivation, self.window, context.plan, context.settings)
        return EnvelopePower(edges, derivation, self.envelope_delay, context.plan.info.rate)

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.window and self.envelope_delay is not None:
            raise ValueError("an envelope has no window; give window or envelope_delay, not both")
        return self
