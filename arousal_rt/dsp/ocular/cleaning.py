"""How the eyes are taken out of a stream before it is filtered, as a model file holds it."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np
from pydantic import model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.core.documents import Strict
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import CleaningMethod
from arousal_rt.core.stream import StreamInfo


class Cleaner(Protocol):
    """A cleaning at work on one stream."""

    def clean(self, block: Floats, time: float, auxiliary: Sequence[AuxiliaryStream]) -> Floats:
        """The next finite (n_samples, n_channels), which end at `time`, without the eyes."""

    def restart(self) -> None:
        """The stream broke off."""


class Cleaning(Strict):
    """ET-ICA is fitted to one person's head, so it alone has `channels` and a `matrix`."""

    method: CleaningMethod
    channels: tuple[str, ...] = ()
    matrix: tuple[tuple[float, ...], ...] = ()
    """The cleaned EEG is `samples @ matrix`."""

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        size = len(set(self.channels))
        square = {len(self.channels), len(self.matrix), *map(len, self.matrix)} == {size}
        if not square or bool(size) != (self.method == "et-ica"):
            raise ValueError(
                "the cleaning's matrix does not fit its method and channels, so the file is damaged"
            )
        return self

    def cleaner(self, info: StreamInfo) -> Cleaner:
        """Bind it to a stream. Channels that an ET-ICA does not know pass unchanged."""
        from arousal_rt.dsp.ocular.live import Mixing, Switching
        from arousal_rt.dsp.ocular.reference import common_average

        if self.method == "car":
            return Mixing(common_average(info.channels))
        if self.method == "r-car":
            return Switching(info.channels, info.rate)
        if absent := [name for name in self.channels if name not in info.channels]:
            raise InputError(
                f"The model's ET-ICA needs {', '.join(absent[:8])}, which this stream lacks. Use the headset "
                "that it was fitted on, or fit it again."
            )
        matrix, places = np.eye(len(info.channels)), [info.channels.index(name) for name in self.channels]
        matrix[np.ix_(places, places)] = self.matrix
        return Mixing(matrix)


def choose_cleaning(asked: CleaningMethod | None, stored: Sequence[Cleaning | None]) -> Cleaning | None:
    """The one cleaning of a pipeline: the one that its models hold, or else the one asked for."""
    held = [cleaning for cleaning in stored if cleaning]
    if any(cleaning != held[0] for cleaning in held):
        raise InputError(
            "The two models clean the EEG differently, but both must see the same. Train them with one "
            "--clean, and for et-ica on one calibration recording."
        )
    if held and asked not in (None, held[0].method):
        raise InputError(f"The model cleans the EEG with {held[0].method}, not {asked}. Leave out --clean.")
    if not held and asked == "et-ica":
        raise InputError(
            "ET-ICA must first be fitted to this person. Record a minute of looking around and blinking, run "
            "`arousal-rt clean RECORDING --save-model eyes.json`, and pass --model eyes.json."
        )
    return held[0] if held else asked and Cleaning(method=asked)
