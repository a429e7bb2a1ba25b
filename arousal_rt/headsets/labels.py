"""What a column's label says about it."""

import re
from collections.abc import Sequence

from arousal_rt.core.montage import electrode

_MAX_LENGTH = 64
_NOT_EEG = re.compile(
    r"(?:EEG[ ._:-]*)?(?:"
    r".*(?:EOG|ECG|EKG|EMG|AUX|TIME|COUNTER|MARKER|TRIG|BATTERY|INDEX|ANNOTATION|INTERPOLATE|GYRO).*"
    r"|(?:EXT|STATUS|STI|STIM|EVENTS?|SYNC|ACC[XYZ]?|ACCEL\w*|MAG[XYZ]|PPG|EDA|GSR|RESP|TEMP|ERG|PLET|SAMPLES?"
    r"|ANALOG|DIGITAL|OTHER|NOT USED|RAW_?CQ|CQ|EQ|HSI|MOT|POW|PM|MC|FE|CLASS|LABEL|CONDITION|EPOCH|TRIAL"
    r"|UNNAMED|PARTICIPANT|SUBJECT|DATE|PACKAGE|PACKET)(?:[^A-Z].*)?"
    r"|[XYZT]|ID|CMS|DRL|GND|REF|EXG[1-8]"
    r")",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(?:(?:EEG|EXG)?[ ._-]*(?:CH|CHAN|CHANNEL|E)?[ ._#-]*\d+)?", re.IGNORECASE)
_OTHER_SITE = re.compile(r"(?:EEG[ ._:-]*)?(?:[A-Z]{1,3}\d{1,3}H?|[A-Z]{1,3}Z)(?:-REF)?", re.IGNORECASE)
_EEG_TYPES = {"", "eeg", "exg", "signal", "unknown"}


def printable(label: str) -> str:
    """A label that is safe to show: printable, trimmed and not too long."""
    return "".join(c for c in label[: 4 * _MAX_LENGTH] if c.isprintable()).strip()[:_MAX_LENGTH]


clean = printable


def key(label: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", label.casefold())


def channel_name(label: str) -> str:
    """The 10-10 name that a label stands for, or else the label."""
    return electrode(label) or printable(label)


def is_placeholder(label: str) -> bool:
    """Whether a label, such as `Ch1`, `EEG 3` or none at all, leaves the electrode's place open."""
    return _NUMBERED.fullmatch(label) is not None


def is_not_eeg(label: str) -> bool:
    """Whether a label names something other than EEG: a clock, a counter, a marker or another sensor."""
    return _NOT_EEG.fullmatch(label) is not None


def is_other_voltage(label: str) -> bool:
    """Whether a label names a voltage from the eyes, the heart or a muscle."""
    return re.search("EOG|ECG|EKG|EMG", label, re.IGNORECASE) is not None


def listed(labels: Sequence[str]) -> str:
    """Labels for a message."""
    return ", ".join(labels[:40]) + (", ..." if len(labels) > 40 else "")


def eeg_columns(labels: Sequence[str], types: Sequence[str] = ()) -> list[int]:
    """Indices of the columns that hold EEG. Beside named electrodes, only what looks like one counts."""
    names = [channel_name(label) for label in labels]
    columns = [
        column
        for column, name in enumerate(names)
        if not is_not_eeg(name) and (not types or types[column].strip().lower() in _EEG_TYPES)
    ]
    if not any(electrode(names[column]) for column in columns):
        return columns
    return [c for c in columns if _OTHER_SITE.fullmatch(names[c]) or (names[c] and is_placeholder(names[c]))]
