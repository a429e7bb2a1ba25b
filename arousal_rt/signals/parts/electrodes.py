"""From the electrodes and the reference that a protocol names to the channels of a stream."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Bools
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import POSITIONS, electrode, frontal_pair

NAMED_REFERENCES = {
    "recorded": "",
    "average": " against the average",
    "ears": " against linked ears",
    "mastoids": " against linked mastoids",
}
"""Each with the words that follow the channels in a description."""

_LINKED = {"ears": ("A1", "A2"), "mastoids": ("M1", "M2")}
_BESIDE = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}  # the nearest places of the 10-10 system
_EAR_OR_MASTOID = re.compile(r"(?:EEG[ ._:-]*)?([AM][12])(?:-REF)?", re.IGNORECASE)
_SUGGESTED = 3


def name_of(label: str) -> str:
    """The usual spelling of an electrode, ears and mastoids included. Any other label stays as it is."""
    match = _EAR_OR_MASTOID.fullmatch(label.strip())
    return match[1].upper() if match else electrode(label) or label.strip()


def reference_electrodes(reference: str | tuple[str, ...]) -> tuple[str, ...]:
    """The electrodes that a reference names. There are none for `recorded` and `average`."""
    return _LINKED.get(reference, ()) if isinstance(reference, str) else reference


def poles(label: str) -> tuple[str, ...]:
    """Both electrodes of a bipolar pair such as `C3-C4`, or else the one that the label names."""
    names = tuple(map(name_of, label.split("-")))
    paired = len(names) == 2 and all(name in POSITIONS or name in _BESIDE for name in names)
    return names if paired else (name_of(label),)


def replaced(labels: Sequence[str], chosen: Mapping[str, str]) -> tuple[str, ...]:
    """The labels with the chosen electrodes in the place of theirs. One that then comes twice counts once."""
    return tuple(dict.fromkeys("-".join(chosen.get(name, name) for name in poles(label)) for label in labels))


def needed(labels: Sequence[str], channels: Sequence[str]) -> list[tuple[str, ...]]:
    """The poles of each label. A stream that was recorded as `C3-C4`, or against an ear, has it already."""
    present = set(map(name_of, channels))
    return [
        (name_of(label),) if name_of(label) in present and not present >= set(poles(label)) else poles(label)
        for label in labels
    ]


def require(labels: Sequence[str], channels: Sequence[str]) -> None:
    """Refuse electrodes that the stream lacks, and name the nearest that it has."""
    present = list(map(name_of, channels))
    absent = list(dict.fromkeys(n for names in needed(labels, channels) for n in names if n not in present))
    if not absent:
        return
    shown = ", ".join(channels[:32]) + (", ..." if len(channels) > 32 else "")
    problem = f"The protocol has {', '.join(absent[:32])}, but the source has {shown}."
    nearest = {name: near for name in absent[:32] if (near := _nearest(name, present))}
    if not nearest:
        raise InputError(f"{problem} Change the protocol, or name the source's electrodes with --channels.")
    places = " ".join(f"Nearest to {name}: {', '.join(near)}." for name, near in nearest.items())
    example = ",".join(f"{name}={near[0]}" for name, near in nearest.items())
    raise InputError(
        f"{problem} {places} Another site may not carry the same rhythm, so the choice is yours: pass "
        f"--electrodes {example}, or edit the protocol."
    )


def _nearest(name: str, present: Sequence[str]) -> list[str]:
    place = POSITIONS.get(_BESIDE.get(name, name))
    if place is None:
        return []
    placed = [other for other in present if other in POSITIONS]
    return sorted(placed, key=lambda other: round(math.dist(place, POSITIONS[other]), 6))[:_SUGGESTED]


class Derivation:
    """A signal's channels as sums of a stream's. It is linear, so it may follow a filter.

    An average reference leaves out channels while they are spoiled, and needs half of them.
    """

    def __init__(
        self, labels: Sequence[str] | None, reference: str | tuple[str, ...], channels: Sequence[str]
    ) -> None:
        labels = labels or [channels[index] for index in frontal_pair(channels)]
        require([*labels, *reference_electrodes(reference)], channels)
        index = {name_of(label): column for column, label in enumerate(channels)}
        linked = [index[names[0]] for names in needed(reference_electrodes(reference), channels)]
        weights = np.zeros((len(channels), len(labels)))
        for output, names in enumerate(needed(labels, channels)):
            weights[index[names[0]], output] += 1
            against = [index[names[1]]] if len(names) == 2 else linked
            for column in against:
                weights[column, output] -= 1 / len(against)
        self._average = reference == "average"
        if not weights.any(axis=0).all() or (self._average and len(channels) < 2):
            raise InputError(
                "A channel of the protocol is its own reference, which leaves no signal. Choose another "
                "reference."
            )
        self.own = np.flatnonzero(weights.any(axis=1))
        """The stream's channels that the signal cannot do without."""
        self.inputs = np.arange(len(channels)) if self._average else self.own
        """The stream's channels that `apply` takes."""
        self.n_outputs = len(labels)
        self._weights = weights[self.inputs]
        self._is_own = self._weights.any(axis=1)

    def reached(self, marked: Bools) -> Bools:
        """From (n, n_inputs) to (n,): where any of the signal's own channels is marked."""
        return np.asarray(marked[:, self._is_own].any(axis=1))

    def apply(self, values: NDArray[Any], spoiled: Bools) -> tuple[NDArray[Any], Bools]:
        """From two arrays (n, n_inputs) to the (n, n_outputs) derived values, and (n,) which are spoiled."""
        bad = self.reached(spoiled)
        if self._average:
            good = np.count_nonzero(~spoiled, axis=1)
            values = values - (np.where(spoiled, 0, values).sum(axis=1) / np.maximum(good, 1))[:, None]
            bad |= good < max(2, len(self.inputs) / 2)
        return values @ self._weights, bad
