"""Which columns of a table or stream hold gaze, pulse, skin signals or EMG, and in which unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import GAZE_CHANNELS, KINDS, AuxiliarySettings, Kind, Screen
from arousal_rt.core.errors import InputError
from arousal_rt.formats.text.cells import key
from arousal_rt.headsets.units import microvolts_per

MAX_EMG_CHANNELS = 256

NAMES = {
    "x": ("x", "gazex", "gazepointx", "screenx", "normposx", "azimuth", "xpos", "posx"),
    "y": ("y", "gazey", "gazepointy", "screeny", "normposy", "elevation", "ypos", "posy"),
    "pupil": (
        "pupil", "pupilsize", "pupildiameter", "pupilarea", "pupildiameterleft", "diameter03d", "diameter3d",
        "diameter",
    ),
    "ppg": ("ppg", "bvp", "pleth", "pulse"),
    "eda": ("eda", "gsr", "skinconductance"),
    "temperature": ("temperature", "temp", "tmp", "skt", "skintemperature"),
}  # fmt: skip
"""Without case and punctuation, the best first."""

_WITH_UNIT = re.compile(r"(.+?)(?: ?[(\[](.*)[)\]]|[_ ](px|deg|mm|[um]?v|us))", re.IGNORECASE)
_WIDEST_GAZE = 180.0  # degrees
_OWN_COLUMN = "arrived"  # which our own recordings add to each stream


@dataclass(frozen=True, slots=True)
class Columns:
    """What a table or stream says about itself. `units` is empty, or has an entry for each label."""

    name: str
    labels: Sequence[str]
    units: Sequence[str] = ()
    type: str = ""

    def named(self, column: int) -> tuple[str, str]:
        """A column's name and its unit, which the label may hold, as in `gaze x [px]`."""
        stated = self.units[column] if column < len(self.units) else ""
        match = _WITH_UNIT.fullmatch(self.labels[column][:200])
        return (match[1], stated or match[2] or match[3] or "") if match else (self.labels[column], stated)

    def find(self, names: Sequence[str]) -> int | None:
        """The column with the first of these names that occurs."""
        keys = [key(self.named(column)[0]) for column in range(len(self.labels))]
        return next((keys.index(name) for name in names if name in keys), None)

    def given(self, wanted: str) -> int:
        """The column that the user means by a name, or by a number from 1."""
        keys = [key(label) for label in self.labels]
        if wanted.isdecimal() and 0 < int(wanted[:9]) <= len(keys):
            return int(wanted) - 1
        column = keys.index(key(wanted)) if key(wanted) in keys else self.find([key(wanted)])
        if column is None or not key(wanted):
            raise InputError(
                f"{self.name} has no column {wanted!r}. In --extra-columns, use {self.choices()}."
            )
        return column

    def choices(self) -> str:
        """The columns, for a message."""
        names = ", ".join(label[:40] for label in self.labels[:24] if label)
        return f"a number from 1 to {len(self.labels)}" + (f" or one of: {names}" if names else "")


@dataclass(frozen=True, slots=True)
class Picked:
    """One kind of signal among the columns."""

    name: str
    kind: Kind
    channels: tuple[str, ...]
    columns: list[int]
    scale: tuple[float, ...]
    screen: Screen | None = None

    def values(self, picked: Floats) -> Floats:
        """(n_samples, n_channels) in our units and with NaN where lost, from the values in `columns`."""
        values = np.where(np.abs(picked) < 1e12, picked, np.nan) * self.scale
        return self._gaze(values) if self.kind == "gaze" else values

    def _gaze(self, values: Floats) -> Floats:
        gaze = np.zeros((len(values), 3))  # a pupil alone is taken to look straight ahead
        gaze[:, 2] = np.nan
        gaze[:, {1: [2], 2: [0, 1], 3: [0, 1, 2]}[values.shape[1]]] = values
        lost = np.isnan(gaze[:, :2]).any(axis=1) | (gaze[:, 2] <= 0)
        if values.shape[1] == 1:
            lost |= np.isnan(gaze[:, 2])
        elif self.screen:
            lost |= (gaze[:, :2] == 0).all(axis=1)  # how many trackers mark a loss
            offset = (gaze[:, :2] / self.screen.pixels - 0.5) * self.screen.size
            gaze[:, :2] = np.degrees(np.arctan(offset / self.screen.distance))
        elif np.mean(np.abs(gaze[:, :2]).max(axis=1) > _WIDEST_GAZE) > 0.5 * np.mean(~lost) > 0:
            raise _needs_screen(self.name, "too large for degrees")
        gaze[lost] = np.nan
        return gaze


def kind_of(text: str) -> Kind | None:
    """The kind that a stream's type names."""
    word = key(text)
    if word in ("gaze", "eyetracking", "eyetracker", "pupil"):
        return "gaze"
    return next((kind for kind in KINDS if word == kind or word in NAMES.get(kind, ())), None)


def pick(columns: Columns, wanted: Kind | None, settings: AuxiliarySettings) -> list[Picked]:
    """The signals of the `wanted` kind, or else of the stream's type, or else all whose names are known."""
    sole = wanted or kind_of(columns.type) or (kind_of(columns.name) if columns.type else None)
    found = [_pick(columns, kind, settings, sure=bool(sole)) for kind in ([sole] if sole else KINDS)]
    if picked := [one for one in found if one]:
        return picked
    example = "x=2,y=3,pupil=4" if sole in (None, "gaze") else f"{sole}=2"
    raise InputError(
        f"No column of {columns.name} is named as {sole or 'gaze, PPG, EDA, temperature or EMG'}. "
        f"Pass --extra-columns, for example {example}; a column is {columns.choices()}."
    )


def _pick(columns: Columns, kind: Kind, settings: AuxiliarySettings, sure: bool) -> Picked | None:
    if kind == "gaze":
        return _gaze(columns, settings, sure)
    if kind == "emg":
        return _emg(columns, settings, sure)
    column = _column(columns, kind, settings, sure)
    if column is None and sure and columns.type:  # a stream of several wavelengths or sensors
        column = 0
    return None if column is None else Picked(columns.name, kind, (kind,), [column], (1.0,))


def _column(columns: Columns, role: str, settings: AuxiliarySettings, sure: bool) -> int | None:
    """The mapping serves all sources at once, so only one that is `sure` to be meant must fit it."""
    if role in settings.columns:
        try:
            return columns.given(settings.columns[role])
        except InputError:
            if sure or len(settings.sources) == 1:
                raise
    return columns.find(NAMES[role])


def _gaze(columns: Columns, settings: AuxiliarySettings, sure: bool) -> Picked | None:
    x, y, pupil = (_column(columns, role, settings, sure) for role in GAZE_CHANNELS)
    unlabelled = sure and columns.type and not any(columns.labels)
    if unlabelled and x is None and y is None and len(columns.labels) in (2, 3):
        x, y, pupil = 0, 1, 2 if len(columns.labels) == 3 else None
    last = [] if pupil is None else [pupil]
    if x is None or y is None:
        return Picked(columns.name, "gaze", GAZE_CHANNELS, last, (1.0,)) if last and x == y else None
    label, unit = (text.lower() for text in columns.named(x))
    relative = unit.startswith("norm") or label.startswith("norm")
    screen = None if unit.startswith("deg") else settings.screen
    if not screen and (relative or unit.startswith(("px", "pix"))):
        raise _needs_screen(columns.name, "not in degrees")
    scale = screen.pixels if screen and relative else (1.0, 1.0)
    return Picked(columns.name, "gaze", GAZE_CHANNELS, [x, y, *last], scale + (1.0,) * len(last), screen)


def _emg(columns: Columns, settings: AuxiliarySettings, sure: bool) -> Picked | None:
    chosen = [column for column, label in enumerate(columns.labels) if "emg" in key(label)]
    if "emg" in settings.columns and (sure or chosen or len(settings.sources) == 1):
        chosen = [columns.given(name.strip()) for name in settings.columns["emg"].split("+")]
    elif sure and not chosen:
        chosen = [column for column, label in enumerate(columns.labels) if label != _OWN_COLUMN]
    if len(chosen) > MAX_EMG_CHANNELS:
        raise InputError(
            f"{columns.name} has {len(chosen)} EMG channels, past the limit of {MAX_EMG_CHANNELS}. "
            "Pick some with --extra-columns emg=1+2+3."
        )
    named = [columns.named(column) for column in chosen]
    channels = tuple(name or f"EMG{number}" for number, (name, _) in enumerate(named, 1))
    scale = tuple(microvolts_per(unit) or 1.0 for _, unit in named)
    return Picked(columns.name, "emg", channels, chosen, scale) if chosen else None


def _needs_screen(name: str, why: str) -> InputError:
    return InputError(
        f"The gaze in {name} is {why}. Give the screen's pixels, size and distance, for example "
        "--screen 1920x1080,53x30,60."
    )
