"""Streams beside the EEG: gaze and pupil, pulse, skin conductance, skin temperature and EMG."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, get_args

if TYPE_CHECKING:  # `--help` needs these settings, and must not wait for NumPy
    from arousal_rt.core.arrays import Floats

Kind = Literal["gaze", "ppg", "eda", "temperature", "emg"]
KINDS: tuple[Kind, ...] = get_args(Kind)

GAZE_CHANNELS = ("x", "y", "pupil")

LONGEST_WINDOW = 120.0
"""Seconds of a stream's past that a feature may look at."""

TIE = 3e-6
"""Seconds by which two stamps may differ and count as equal, so that a change of origin decides no tie."""


@dataclass(frozen=True, slots=True)
class AuxiliaryStream:
    """Consecutive samples of one auxiliary stream, on the EEG's clock."""

    kind: Kind
    channels: tuple[str, ...]
    """GAZE_CHANNELS for gaze, and one channel for every other kind but EMG."""
    rate: float
    """Nominal. Only `times` says where the samples lie."""
    times: Floats
    """(n_samples,) rising seconds."""
    values: Floats
    """(n_samples, n_channels), NaN where lost. Gaze in degrees, EDA in µS, temperature in °C, EMG in µV."""
    arrived: Floats
    """(n_samples,) from when on each sample was at hand: `times`, or later if the stream lagged.

    Nothing uses a sample before then, so a recording scores as it did live.
    """

    def __len__(self) -> int:
        return len(self.times)

    def part(self, start: int, stop: int) -> AuxiliaryStream:
        """Rows `start` to `stop`."""
        rows = slice(start, stop)
        return replace(self, times=self.times[rows], values=self.values[rows], arrived=self.arrived[rows])

    def count_by(self, time: float) -> int:
        """How many samples had arrived by `time`."""
        return int(self.arrived.searchsorted(time + TIE))

    def arriving(self, after: float, until: float) -> AuxiliaryStream:
        """The samples that arrived after `after` and by `until`."""
        return self.part(self.count_by(after), self.count_by(until))

    def shifted(self, seconds: float) -> AuxiliaryStream:
        """The same samples on a clock that reads `seconds` more."""
        return replace(self, times=self.times + seconds, arrived=self.arrived + seconds)


def of_kind(auxiliary: Iterable[AuxiliaryStream], kind: Kind) -> AuxiliaryStream | None:
    """The stream of this kind, if there is one."""
    return next((stream for stream in auxiliary if stream.kind == kind), None)


@dataclass(frozen=True, slots=True)
class Screen:
    """What turns pixels into degrees. The eyes face its middle."""

    pixels: tuple[float, float]
    size: tuple[float, float]
    distance: float
    """In the unit of `size`."""


@dataclass(frozen=True, slots=True)
class AuxiliarySettings:
    """Where the auxiliary streams come from, and what they fail to say about themselves."""

    sources: tuple[str, ...] = ()
    """Each is `lsl`, `lsl:NAME` or a path, with `KIND=` before it to take only that kind."""
    columns: dict[str, str] = field(default_factory=dict)
    """For `time`, `x`, `y`, `pupil` or a kind, the name or number of its column. `+` joins EMG's."""
    screen: Screen | None = None
    start: float | None = None
    """Seconds after the EEG's first sample at which the files begin, where their clock cannot tell."""
    rate: float | None = None
    """Of a table without a time column."""


def split_source(source: str) -> tuple[Kind | None, str]:
    """The kind that one of `AuxiliarySettings.sources` asks for, and where to find it."""
    name, equals, place = source.partition("=")
    return next(((kind, place) for kind in KINDS if equals and kind == name.lower()), (None, source))


def is_live(source: str) -> bool:
    """Whether one of `AuxiliarySettings.sources` means LSL."""
    return split_source(source)[1].partition(":")[0] == "lsl"
