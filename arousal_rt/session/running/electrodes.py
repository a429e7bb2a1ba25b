"""Each electrode's recent faults, and what they say during a signal check."""

from collections import deque
from collections.abc import Collection, Sequence

import numpy as np

from arousal_rt.core.arrays import Ints
from arousal_rt.core.messages import ElectrodeState
from arousal_rt.core.score import FAULTS

RECENT = 10.0
"""Seconds over which an electrode is judged."""
DEAD = 0.1
"""An electrode that was good for less than this share of them gives no usable signal."""

_TROUBLED = 0.7
_REFIT = "Wet the sensor, and press it to the skin."
_CAUSES = {
    "missing": "Samples are being lost at {}. Move the receiver closer, and check the battery.",
    "railed": f"The amplifier is saturated at {{}}. {_REFIT}",
    "flat": f"There is no signal at {{}}. {_REFIT}",
    "contact": f"The headset reports poor contact at {{}}. {_REFIT}",
    "off skin": f"The sensor is off the skin at {{}}. {_REFIT}",
    "mains": f"There is mains hum at {{}}, which usually means poor contact. {_REFIT}",
    "jump": "The signal jumps at {}. The sensor or its lead may be moving.",
    "muscle": "There is muscle activity at {}. Ask the participant to relax the jaw, brow and neck.",
    "amplitude": "There are large swings at {}. Ask the participant to keep still, and check the fit.",
    "blink": "There are many blinks at {}, and the electrodes are fine. Ask for a soft, steady gaze.",
}
_NOT_EEG = "The signal at {} is not EEG ({}). Check the headset and its software."


class ElectrodeWatch:
    """Follows one stream's faults, which are the true ones in every condition."""

    def __init__(self, channels: Sequence[str], used: Collection[str], update_rate: float) -> None:
        self._channels = channels
        self._used = used
        self._faults: deque[Ints] = deque(maxlen=max(1, round(RECENT * update_rate)))

    @property
    def full(self) -> bool:
        """Whether it has seen RECENT seconds."""
        return len(self._faults) == self._faults.maxlen

    def add(self, faults: Ints) -> None:
        """Take one update's (n_channels,) indices into FAULTS."""
        self._faults.append(faults)

    def states(self) -> tuple[ElectrodeState, ...]:
        """Every electrode, or none before the first update."""
        states = []
        for name, column in zip(self._channels, np.transpose(self._faults), strict=False):
            counts = np.bincount(column, minlength=2)
            good = float(counts[0] / len(column))
            fault = FAULTS[1 + int(counts[1:].argmax())] if good < 1 else None
            states.append(
                ElectrodeState(name=name, good=round(good, 2), fault=fault, used=name in self._used)
            )
        return tuple(states)


def likely_cause(states: Sequence[ElectrodeState]) -> str:
    """The cause and remedy of each fault that troubles an electrode, those that the protocol uses first."""
    names: dict[str, list[str]] = {}
    for state in sorted(states, key=lambda state: not state.used):
        if state.fault and state.good < _TROUBLED:
            names.setdefault(state.fault, []).append(state.name)
    return " ".join(_CAUSES.get(fault, _NOT_EEG).format(", ".join(at), fault) for fault, at in names.items())
