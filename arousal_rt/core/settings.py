"""What users can set about reading and scoring EEG."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from arousal_rt.core.auxiliary import AuxiliarySettings
from arousal_rt.core.documents import Strict, validate

Band = tuple[float, float]
Family = Literal["butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel"]
CleaningMethod = Literal["car", "r-car", "et-ica"]

BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
MAX_BANDS = 32


class InputSettings(Strict):
    """Overrides for what a stream or file says, or fails to say, about itself."""

    device: str | None = None
    """A headset profile's name, or the path of one."""
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    rate: float | None = Field(default=None, gt=0)
    stream: str | None = None
    """The name or number of the EEG stream in an XDF file that has several."""
    extras: AuxiliarySettings | None = None


class Settings(Strict):
    """How samples become scores."""

    window: float | None = Field(default=None, ge=0.25, le=60)
    """Seconds. None takes the window that the models were trained with, which is 2 s for the shipped ones."""
    update_rate: float = Field(default=16.0, ge=0.01, le=250)
    smooth: float = Field(default=0.0, ge=0, le=600)
    """Time constant of exponential smoothing in seconds; 0 is off."""
    clip: float = Field(default=95.0, gt=0, le=100)
    """Percentile of the magnitude that scores are limited to; 100 is off."""
    clip_horizon: float = Field(default=60.0, ge=1, le=3600)
    power: Literal["log", "linear"] = "log"
    """The power that the two ratios are built from."""
    bands: dict[str, Band] = Field(default_factory=BANDS.copy, max_length=MAX_BANDS)
    filter: Family = "butterworth"
    mains: Literal[50, 60] | None = None
    """None watches both frequencies."""
    clean: CleaningMethod | None = None
    """None takes the models' own cleaning, if they have one."""

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        for name, (low, high) in self.bands.items():
            if not 0 < low < high:
                raise ValueError(f"band {name} runs from {low:g} to {high:g} Hz; give 0 < low < high")
        if not {"alpha", "beta"} <= self.bands.keys():
            raise ValueError("bands must include alpha and beta, which the two ratios are built from")
        return self


def settings_from(given: Mapping[str, Any], origin: str = "Settings") -> Settings:
    """Settings from users' values. None keeps a default, and `bands` changes or adds to the usual five."""
    values = {key: value for key, value in given.items() if value is not None}
    if isinstance(values.get("bands"), Mapping):
        values["bands"] = {**BANDS, **values["bands"]}
    return validate(Settings, values, origin)
