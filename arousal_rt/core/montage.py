"""Electrode names of the 10-10 system and where they sit on the head."""

import math
import re
from collections.abc import Sequence
from itertools import count, takewhile
from string import ascii_letters

from arousal_rt.core.errors import InputError

Point = tuple[float, float, float]

# Each row of electrodes is an arc over the head. It crosses the midline this many degrees in front of
# the vertex, and meets the ring through Fpz, T7 and Oz this many degrees round from the nose.
_ROWS = {
    "AF": (54, 36), "F": (36, 54), "FC": (18, 72), "C": (0, 90),
    "CP": (-18, 108), "P": (-36, 126), "PO": (-54, 144),
}  # fmt: skip
_TEMPORAL_ROWS = {"FC": "FT", "C": "T", "CP": "TP"}
_RING = 72  # degrees from the vertex down to that ring
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATED = re.compile(
    r"(?:(?:EEG|RAW)[ ._:-]*)?([A-Z]+(?:\d+|Z))\.*"
    r"(?:[ _-]+(?:REF|LE|AVG?|CAR|[AM][12]|A1A2))?(?: *[(\[]?[UµΜNM]?V[)\]]?)?"  # noqa: RUF001
)
_FRONTAL_PAIRS = (
    ("AF3", "AF4"), ("AF1", "AF2"), ("AF5", "AF6"), ("Fp1", "Fp2"), ("F3", "F4"), ("AF7", "AF8"),
    ("F1", "F2"), ("F5", "F6"), ("F7", "F8"), ("FC3", "FC4"), ("FC1", "FC2"), ("FC5", "FC6"),
)  # fmt: skip


def _on_sphere(down: float, around: float) -> Point:
    polar, azimuth = math.radians(down), math.radians(around)
    return math.sin(polar) * math.sin(azimuth), math.sin(polar) * math.cos(azimuth), math.cos(polar)


def _along(start: Point, end: Point, share: float) -> Point:
    angle = math.acos(sum(a * b for a, b in zip(start, end, strict=True)))
    near, far = (math.sin(part * angle) / math.sin(angle) for part in (1 - share, share))
    x, y, z = (near * a + far * b for a, b in zip(start, end, strict=True))
    return x, y, z


def _lay_out() -> dict[str, Point]:
    places = {"Fpz": _on_sphere(_RING, 0), "Oz": _on_sphere(_RING, 180), "Iz": _on_sphere(90, 180)}
    for row, (forward, _) in _ROWS.items():
        places[f"{row}z"] = _on_sphere(forward, 0)
    for side, first in ((-1, 1), (1, 2)):
        places[f"Fp{first}"] = _on_sphere(_RING, side * 18)
        places[f"O{first}"] = _on_sphere(_RING, side * 162)
        places[f"O{first + 8}"] = _on_sphere(90, side * 162)
        for row, (_, around) in _ROWS.items():
            outer, edge = _TEMPORAL_ROWS.get(row, row), _on_sphere(_RING, side * around)
            for step in range(3):
                places[f"{row}{first + 2 * step}"] = _along(places[f"{row}z"], edge, (step + 1) / 4)
            places[f"{outer}{first + 6}"] = edge
            places[f"{outer}{first + 8}"] = _on_sphere(90, side * around)
    return places


POSITIONS = _lay_out()
"""Idealised places on a unit sphere: x to the right ear, y to the nose, z up."""

_BY_UPPER_CASE = {name.upper(): name for name in POSITIONS} | _OLD_NAMES


def electrode(label: str) -> str | None:
    """The 10-10 name that a label such as `af3`, `EEG.AF3`, `EEG AF3-Ref` or `T3` stands for, if any."""
    match = _DECORATED.fullmatch(label.strip().upper())
    return _BY_UPPER_CASE.get(match[1]) if match else None


def head_map_position(name: str) -> tuple[float, float]:
    """An electrode seen from above, nose up: the vertex is (0, 0) and T9 is (-1, 0)."""
    x, y, z = POSITIONS[name]
    radius, azimuth = math.acos(max(-1.0, min(1.0, z))) / (math.pi / 2), math.atan2(x, y)
    return radius * math.sin(azimuth), radius * math.cos(azimuth)


def amplifier_pins(labels: Sequence[str]) -> set[str]:
    """The labels that number an amplifier's inputs by bank, as A1 to A16 do. Such an F3 is no electrode."""
    present = set(labels)
    banks = [
        list(takewhile(present.__contains__, (f"{bank}{n}" for n in count(1)))) for bank in ascii_letters
    ]
    pins = {pin for bank in banks for pin in bank}
    past_the_head = any(len(bank) > 2 and not all(map(electrode, bank)) for bank in banks)
    return pins if past_the_head and not any(map(electrode, present - pins)) else set()


def has_electrodes(channels: Sequence[str]) -> bool:
    """Whether any of these names says where on the head its channel is."""
    return any(map(electrode, channels)) and not amplifier_pins(channels)


def find_frontal_pair(channels: Sequence[str]) -> tuple[int, int] | None:
    """Indices of AF3 and AF4, or of the mirrored frontal pair nearest to them, if there is one."""
    pairs = (pair for pair in _FRONTAL_PAIRS if pair[0] in channels and pair[1] in channels)
    if (pair := next(pairs, None)) is None or amplifier_pins(channels):
        return None
    return channels.index(pair[0]), channels.index(pair[1])


def frontal_pair(channels: Sequence[str]) -> tuple[int, int]:
    """As `find_frontal_pair`, but without one it raises an InputError that says what would help."""
    if pair := find_frontal_pair(channels):
        return pair
    if amplifier_pins(channels):
        remedy = (
            "These number an amplifier's inputs and are no electrodes. Name the electrode at each, in order, "
            "with --channels, with - for one to leave out."
        )
    elif 2 * sum(name in POSITIONS for name in channels) > len(channels):
        remedy = (
            "This montage has no such pair, so it cannot be scored for arousal and valence. Record with one."
        )
    else:
        remedy = (
            "Name the electrodes in order with --channels, for example --channels Fp1,Fp2,C3,C4,P7,P8,O1,O2, "
            "or name the headset with --device."
        )
    shown = ", ".join(channels[:32]) + (", ..." if len(channels) > 32 else "")
    raise InputError(
        "Scoring needs a left and right frontal electrode, such as AF3 and AF4, Fp1 and Fp2, or F3 and F4, "
        f"but the channels are {shown}. {remedy}"
    )
