"""Surface EMG by the frequency division technique."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliaryStream, Kind
from arousal_rt.core.settings import MAX_BANDS, Band
from arousal_rt.features.log_power import POWER_FLOOR
from arousal_rt.features.peripheral_base import PeripheralSet, newest, whole

_SETTLING = 0.6  # seconds before the window, in which the notch stops ringing


class Emg(PeripheralSet):
    """log10 of the FFT's magnitude sum and power sum in each sub-band, for each derived channel.

    A stream with another number of channels gives NaN, as a missing one does.
    """

    kind: Literal["emg"] = "emg"
    seconds: float = Field(default=0.5, ge=0.05, le=10)
    electrodes: int = Field(default=1, ge=1, le=256)
    """As recorded, before the derivation."""
    derivation: Literal["car", "bipolar", "none"] = "none"
    mains: Literal[50, 60] | None = None
    """None notches both."""
    sub_bands: tuple[Band, ...] = Field(
        default=((10, 92), (92, 174), (174, 255), (255, 337), (337, 418), (418, 500)),
        min_length=1,
        max_length=MAX_BANDS,
    )
    stream: ClassVar[Kind] = "emg"
    refresh: ClassVar[float] = 0.06

    @model_validator(mode="after")
    def _check_derivation(self) -> Self:
        if self.derivation == "bipolar" and self.electrodes % 2:
            raise ValueError(
                f"bipolar EMG pairs the channels, but there are {self.electrodes}; pick an even number"
            )
        if self.derivation == "car" and self.electrodes < 2:
            raise ValueError("the average of one EMG channel is itself; record more, or use no derivation")
        return self

    def names(self) -> list[str]:
        count = self.electrodes // 2 if self.derivation == "bipolar" else self.electrodes
        return [
            f"emg {channel + 1} {measure} {low:g}-{high:g}"
            for measure in ("magnitude", "power")
            for low, high in self.sub_bands
            for channel in range(count)
        ]

    def measure(self, past: AuxiliaryStream) -> Floats | None:
        from arousal_rt.dsp.peripheral.emg import band_sums, derived, filtered

        if len(past.channels) != self.electrodes:
            return None
        # Interpolating between jittery stamps would dull the upper bands, so samples are taken as they are.
        count = round(self.seconds * past.rate)
        known = whole(past.values[-round((_SETTLING + self.seconds) * past.rate) :])
        if known is None or whole(newest(past, _SETTLING + self.seconds, 100)) is None:
            return None
        mains = (self.mains,) if self.mains else (50, 60)
        window = derived(filtered(known, past.rate, mains), self.derivation)[-count:]
        return np.asarray(np.log10(np.ravel(band_sums(window, past.rate, self.sub_bands)) + POWER_FLOOR))
