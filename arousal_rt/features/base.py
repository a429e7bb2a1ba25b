"""What a feature set is: settings that a model file can hold, and the extractor that they build."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import Kind
from arousal_rt.core.documents import Strict
from arousal_rt.dsp.windows import WindowPlan, Windows


@dataclass(frozen=True, slots=True)
class Extractor:
    """One feature set, bound to one stream."""

    names: list[str]
    """Models and baselines find features by name, so a name tells its channel, as in `AF3 alpha`."""
    compute: Callable[[Windows], Floats]
    """Gives (n_windows, n_features), with NaN for what a bad channel leaves unknown."""


class FeatureSet(Strict):
    """A subclass has a `kind` literal of its own, and is listed in `AnyFeatureSet`."""

    stream: ClassVar[Kind | None] = None
    """Which stream beside the EEG it reads."""

    @abstractmethod
    def extractor(self, plan: WindowPlan) -> Extractor:
        """Ask the plan for the filters and taps that these features need, on all of its channels."""
