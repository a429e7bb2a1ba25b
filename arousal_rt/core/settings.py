"""What users can set about reading and scoring EEG."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from arousal_rt.core.auxiliary import KINDS, AuxiliarySettings, Screen
from arousal_rt.core.documents import Strict, validate
from arousal_rt.core.options import Names, Paths, Text, Texts, chosen, option, split_pairs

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


def _split_bands(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    bands = {name: edges.split("-") for name, edges in split_pairs(value).items()}
    if any(len(edges) != 2 for edges in bands.values()):
        raise ValueError("write each band as in alpha=8-12")
    return bands


def _split_screen(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        pixels, size, (distance,) = ([float(n) for n in part.lower().split("x")] for part in value.split(","))
        if len(pixels) == len(size) == 2 and all(0 < n < math.inf for n in (*pixels, *size, distance)):
            return Screen((pixels[0], pixels[1]), (size[0], size[1]), distance)
    except ValueError:
        pass
    raise ValueError("this is no screen; write pixels, cm and cm as 1920x1080,53x30,60")


def _check_roles(columns: dict[str, str]) -> dict[str, str]:
    roles = ("time", "x", "y", "pupil", *KINDS[1:])
    if not all(role in roles and name for role, name in columns.items()):
        raise ValueError(f"write each as ROLE=COLUMN; roles: {', '.join(roles)}")
    return columns


Bands = Annotated[dict[str, Band], BeforeValidator(_split_bands)]
Roles = Annotated[dict[str, Text], BeforeValidator(split_pairs), AfterValidator(_check_roles)]


class InputSettings(Strict):
    """Overrides for what a stream or file says, or fails to say, about itself."""

    device: Text | None = option(None, "headset profile: a name, or your own TOML file")
    channels: Names | None = option(None, "electrodes to use, or names for all in order", "A,B,...")
    unit: str | None = option(None, "unit of the values: V, mV, uV or nV")
    rate: float | None = option(None, "sampling rate", "HZ", gt=0)
    stream: Text | None = option(None, "which EEG stream of an XDF file with several", "NAME|N")
    extras: AuxiliarySettings | None = None
    """The auxiliary streams. Lab files store them under this name."""


class AuxiliaryOptions(Strict):
    """Gaze, pulse, skin and EMG, as users name them."""

    extra: Texts = option(
        (),
        "lsl, lsl:NAME, a table, an XDF or an E4 folder; KIND is gaze, ppg, eda, temperature or emg",
        "[KIND=]SOURCE",
        repeat=True,
    )
    gaze: Text | None = option(None, "short for --extra gaze=SOURCE", "SOURCE")
    extra_columns: Roles = option({}, "such as time=1,x=GazeX,y=GazeY", "ROLE=COLUMN,...")
    screen: Annotated[Screen | None, BeforeValidator(_split_screen)] = option(
        None, "for gaze in pixels: pixels, size and distance", "WxH,WxH,D"
    )
    extra_start: float | None = option(None, "where in the EEG the files begin (default: by clock)", "S")
    extra_rate: float | None = option(None, "rate of a table without a time column", "HZ", gt=0)


class ModelOptions(Strict):
    """The files that scores depend on."""

    model: Paths = option((), "replaces the pretrained model; one per score", "FILE", repeat=True)
    baseline: Text | None = option(
        None,
        "score against rest: a saved baseline, a recording's first 30 s, or the start of the stream",
        "FILE|SECONDS",
    )


class Settings(Strict):
    """How samples become scores."""

    window: float | None = option(
        None, "length of the sliding window (default 2, or the model's own)", "S", ge=0.25, le=60
    )
    update_rate: float = option(16.0, "scores per second", "HZ", ge=0.01, le=250)
    smooth: float = option(0.0, "time constant of exponential smoothing; 0 is off", "S", ge=0, le=600)
    clip: float = option(95.0, "limit of the scores' size; 100 is off", "PERCENTILE", gt=0, le=100)
    clip_horizon: float = option(60.0, "how far back clipping looks", "S", ge=1, le=3600)
    power: Literal["log", "linear"] = option("log", "power in the two ratios")
    bands: Annotated[Bands, AfterValidator(lambda bands: BANDS | bands)] = option(
        BANDS, "change or add bands, such as alpha=7-12", "NAME=LOW-HIGH,...", max_length=MAX_BANDS
    )
    filter: Family = option("butterworth", "family of the band-pass filters")
    mains: Literal[50, 60] | None = option(None, "mains frequency (default: watch both)")
    clean: CleaningMethod | None = option(None, "take the eyes out of the EEG (default: as the model does)")
    correct: bool = option(
        True, "correct blinks, eye movements and artifacts common to all channels", "on|off"
    )

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        for name, (low, high) in self.bands.items():
            if not 0 < low < high:
                raise ValueError(f"band {name} runs from {low:g} to {high:g} Hz; give 0 < low < high")
        return self


def settings_from(given: Mapping[str, Any], origin: str = "Settings") -> Settings:
    """Settings from users' values. None keeps a default."""
    return validate(Settings, {key: value for key, value in given.items() if value is not None}, origin)


def input_settings_from(options: Mapping[str, Any]) -> InputSettings:
    """The input settings among users' options, with the auxiliary streams."""
    named = chosen(AuxiliaryOptions, options)
    sources = (*named.extra, *([f"gaze={named.gaze}"] if named.gaze else ()))
    streams = AuxiliarySettings(
        sources, named.extra_columns, named.screen, named.extra_start, named.extra_rate
    )
    return chosen(InputSettings, {**options, "extras": None if streams == AuxiliarySettings() else streams})
