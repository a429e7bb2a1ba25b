"""Feature sets, one per file."""

from typing import Annotated

from pydantic import Field

from arousal_rt.features.band_relations import BandRelations
from arousal_rt.features.band_statistics import BandStatistics
from arousal_rt.features.eight_bands import EightBands
from arousal_rt.features.emg import Emg
from arousal_rt.features.headset import Battery, Contact
from arousal_rt.features.log_power import LogPower
from arousal_rt.features.peripheral import Eda, Heart, Ppg, Pupil, Temperature
from arousal_rt.features.tangent import Tangent
from arousal_rt.features.welch import Welch

AnyFeatureSet = Annotated[
    LogPower
    | BandStatistics
    | Welch
    | EightBands
    | Tangent
    | Contact
    | Battery
    | BandRelations
    | Pupil
    | Ppg
    | Eda
    | Temperature
    | Heart
    | Emg,
    Field(discriminator="kind"),
]
