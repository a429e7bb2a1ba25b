"""The columns that EMOTIV's software puts among the EEG, as its files, LSL and Cortex spell them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.montage import electrode
from arousal_rt.headsets.labels import key

_CONTACT = re.compile(r"CQ[._](.+)", re.IGNORECASE)
_QUALITY = re.compile(r"([CE]Q)[._](.+)", re.IGNORECASE)
_STATUS_NAMES = {
    "battery": "BATTERY",
    "batterypercent": "BATTERY_PERCENT",
    "cqoverall": "CQ_OVERALL",
    "eqoverall": "EQ_OVERALL",
    "eqsampleratequality": "EQ_SampleRateQuality",
    "eqsampleratequa": "EQ_SampleRateQuality",  # as cut to the 16 characters of an EDF label
}
_MARKERS = ("marker", "markers", "markerhardware", "hardwaremarker")


@dataclass(frozen=True, slots=True)
class EmotivColumns:
    """Where these columns are. The readers of other vendors' files give theirs the same names."""

    counter: int | None
    interpolated: int | None
    battery: int | None
    """In percent."""
    clock: list[int]
    """Seconds and milliseconds."""
    contact: dict[str, int]
    """By electrode."""
    status: dict[str, int]
    """Contact quality (CQ), the vendor's rating of the signal (EQ) and battery, under one spelling each."""
    markers: list[int]
    intervals: list[int]
    """EmotivPRO's marker index and value."""
    from_emotiv: bool


def find_columns(labels: Sequence[str]) -> EmotivColumns:
    """Recognise the columns by their names."""
    keys = [key(label).removeprefix("eeg") for label in labels]

    def first(*names: str) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    def together(*names: str) -> list[int]:
        return [keys.index(name) for name in names] if set(names) <= set(keys) else []

    return EmotivColumns(
        counter=first("counter", "sampleindex"),
        interpolated=first("interpolated", "interpolate"),
        battery=first("batterypercent"),
        clock=together("timestamps", "timestampms"),
        contact={match[1]: c for c, match in enumerate(map(_CONTACT.fullmatch, labels)) if match},
        status={name: column for column, name in enumerate(map(_status_name, labels)) if name},
        markers=[column for column, name in enumerate(keys) if name in _MARKERS],
        intervals=together("markerindex", "markervalueint"),
        from_emotiv=first("rawcq", "cqoverall", "cqcms") is not None,
    )


def _status_name(label: str) -> str | None:
    if name := _STATUS_NAMES.get(key(label).removeprefix("eeg")):
        return name
    match = _QUALITY.fullmatch(label)
    return f"{match[1].upper()}_{site}" if match and (site := electrode(match[2])) else None


def marker_rows(codes: Floats, before: float) -> Ints:
    """The rows at which `codes` (n,) turn to a value other than 0. `before` is the code that came last."""
    return np.flatnonzero((codes != np.append(before, codes[:-1])) & (codes != 0) & np.isfinite(codes))


def marker_value_column(labels: Sequence[str]) -> int | None:
    """The value's column in a marker stream of EMOTIV's form, which has a time on either side of it."""
    return labels.index("MarkerValue") if "MarkerValue" in labels else None


def report_kind(stream_name: str) -> Literal["contact", "rating"] | None:
    """Whether an LSL stream holds EmotivPRO's measured contact, or its rating of the signal."""
    if stream_name.endswith("Contact-Quality"):
        return "contact"
    return "rating" if stream_name.endswith("EEG-Quality") else None


def report_labels(kind: Literal["contact", "rating"], labels: Sequence[str]) -> list[str]:
    """The labels of such a stream as EmotivPRO's files spell them, in which all are columns of one table."""
    prefix = "CQ" if kind == "contact" else "EQ"
    return [label if key(label) == "batterypercent" else f"{prefix}_{label}" for label in labels]
