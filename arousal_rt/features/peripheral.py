"""Pupil, pulse, skin conductance and skin temperature, by fourteen descriptors each; and the heart."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import LONGEST_WINDOW, AuxiliaryStream, Kind
from arousal_rt.core.settings import Band
from arousal_rt.features.peripheral_base import PeripheralSet, newest, whole

_AROUND_PUPIL = 1.0  # seconds before the window, so that a blink at its start is bridged


class _Described(PeripheralSet):
    kind: str
    rate: ClassVar[float]
    """What the signal is resampled to. Differences and entropies depend on it, and a model must not."""
    band: ClassVar[Band]
    """Where `power` is measured."""

    def names(self) -> list[str]:
        from arousal_rt.dsp.peripheral.descriptors import DESCRIPTORS

        return [f"{self.kind} {name}" for name in DESCRIPTORS]

    def measure(self, past: AuxiliaryStream) -> list[float] | None:
        from arousal_rt.dsp.peripheral.descriptors import describe

        values = whole(self._signal(past))
        return None if values is None else describe(values, self.rate, self.band)

    def _signal(self, past: AuxiliaryStream) -> Floats:
        return newest(past, self.seconds, self.rate)[:, 0]


class Pupil(_Described):
    """Of the cleaned pupil size, whose window ends `dsp.ocular.pupil.DELAY` before the newest gaze sample."""

    kind: Literal["pupil"] = "pupil"
    seconds: float = Field(default=5.0, ge=1, le=LONGEST_WINDOW - 20)
    stream: ClassVar[Kind] = "gaze"
    rate: ClassVar[float] = 60
    band: ClassVar[Band] = (0.1, 1.0)

    def _signal(self, past: AuxiliaryStream) -> Floats:
        from arousal_rt.dsp.ocular.pupil import DELAY, settled_pupil

        gaze = newest(past, _AROUND_PUPIL + self.seconds + DELAY, self.rate)
        return settled_pupil(gaze, self.rate)[-round(self.seconds * self.rate) :]


class Ppg(_Described):
    """Of the pulse wave."""

    kind: Literal["ppg"] = "ppg"
    stream: ClassVar[Kind] = "ppg"
    rate: ClassVar[float] = 64
    band: ClassVar[Band] = (0.7, 3.5)


class Eda(_Described):
    """Of skin conductance."""

    kind: Literal["eda"] = "eda"
    stream: ClassVar[Kind] = "eda"
    rate: ClassVar[float] = 4
    band: ClassVar[Band] = (0.045, 0.25)


class Temperature(_Described):
    """Of skin temperature."""

    kind: Literal["temperature"] = "temperature"
    stream: ClassVar[Kind] = "temperature"
    rate: ClassVar[float] = 4
    band: ClassVar[Band] = (0.01, 0.12)


class Heart(PeripheralSet):
    """Beats a minute, and the root mean square of successive differences between beats in ms."""

    kind: Literal["heart"] = "heart"
    stream: ClassVar[Kind] = "ppg"

    def names(self) -> list[str]:
        return ["heart rate", "heart RMSSD"]

    def measure(self, past: AuxiliaryStream) -> list[float] | None:
        from arousal_rt.dsp.peripheral.pulse import beat_intervals, heart_rate, rmssd

        values = whole(newest(past, self.seconds, Ppg.rate)[:, 0])
        intervals = np.empty(0) if values is None else beat_intervals(values, Ppg.rate)
        return [heart_rate(intervals), rmssd(intervals)]
