"""What a column's label says about it."""

import re
from collections.abc import Sequence

from arousal_rt.core.montage import amplifier_pins, electrode
from arousal_rt.headsets.units import is_other_unit

_MAX_LENGTH = 64
# Words that count anywhere in a label, words that count at its start, and whole labels.
_NOT_EEG = re.compile(
    r"(?:EEG[ ._:-]*)?(?:"
    r".*(?:EOG|ECG|EKG|EMG|AUX|TIME|COUNTER|MARKER|TRIG|BATTERY|INDEX|ANNOTATION|INTERPOLATE|GYRO|ACCEL"
    r"|MAGNETO|QUATERNION|VALIDATION|QUALITY|IMPEDANCE|RESISTANCE|RSSI|TEMPERATURE|S[AP]O2|HEART|PLETH|SCORE"
    r"|ATTENTION|MEDITATION|ENGAGEMENT|EXCITEMENT|RELAXATION|BLINK|DELTA|THETA|ALPHA|BETA|GAMMA).*"
    r"|(?:EXT|STATUS|STI|STIM|EVENTS?|SYNC|ACC[XYZ]?|MAG[XYZ]?|PPG|EDA|GSR|RESP|TEMP|ERG|PLET|SAMPLES?"
    r"|ANALOG|DIGITAL|OTHER|NOT USED|RAW_?CQ|CQ|EQ|HSI|MOT|POW|PM|MC|FE|CLASS|LABEL|CONDITION|EPOCH|TRIAL"
    r"|UNNAMED|PARTICIPANT|SUBJECT|DATE|PACKAGE|PACKET|BATT?|HR|BPM|PULSE|FOCUS|STRESS|INTEREST|CALM)"
    r"(?:[^A-Z].*)?"
    r"|[XYZT]|[AG][XYZ]|ID|CM|CMS|DRL|GND|REF|EXG[1-8]"
    r")",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    r"(?:(?:EEG|EXG)?[ ._-]*(?:CH|CHAN|CHANNEL|E|COL|COLUMN|VAR)?[ ._#-]*\d+(?:[ _]EEG)?)?", re.IGNORECASE
)
# Beside named electrodes, X1 and its like are an amplifier's spare inputs.
_OTHER_SITE = re.compile(
    r"(?:EEG[ ._:-]*)?(?!X\d)(?:[A-Z]{1,3}\d{1,3}H?|[A-Z]{1,3}Z)(?:-REF)?", re.IGNORECASE
)
_DERIVATION = re.compile(r"(?:EEG[ ._:-]*)?([A-Z0-9]{2,5}) ?[-:/] ?([A-Z][A-Z0-9+]{1,9})", re.IGNORECASE)
_EEG_TYPES = {"", "eeg", "exg", "signal", "unknown"}


def printable(label: str) -> str:
    """A label that is safe to show: printable, trimmed and not too long."""
    return "".join(c for c in label[: 4 * _MAX_LENGTH] if c.isprintable()).strip()[:_MAX_LENGTH]


def key(label: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", label.casefold())


def channel_name(label: str) -> str:
    """The 10-10 name that a label stands for, or else the label."""
    return electrode(label) or printable(label)


def channel_names(labels: Sequence[str]) -> list[str]:
    """The names of a source's columns, judged together.

    `EEG Fp1-Pz` is Fp1 if every electrode has that reference. In a bipolar montage the labels stay.
    """
    labels = [printable(label) for label in labels]
    derivations = [_DERIVATION.fullmatch(label) for label in labels]
    references = {match[2].upper() for match in derivations if match and electrode(match[1])}
    if len(references) == 1:
        labels = [
            match[1] if match and match[2].upper() in references else label
            for label, match in zip(labels, derivations, strict=True)
        ]
    pins = amplifier_pins(labels)
    return [label if label in pins else channel_name(label) for label in labels]


def is_placeholder(label: str) -> bool:
    """Whether a label, such as `Ch1`, `EEG 3` or none at all, leaves the electrode's place open."""
    return _NUMBERED.fullmatch(label) is not None


def is_not_eeg(label: str) -> bool:
    """Whether a label names a clock, a counter, a marker, another sensor or a vendor's own measure."""
    return _NOT_EEG.fullmatch(label) is not None


def is_other_voltage(label: str) -> bool:
    """Whether a label names a voltage from the eyes, the heart or a muscle."""
    return re.search("EOG|ECG|EKG|EMG", label, re.IGNORECASE) is not None


def listed(labels: Sequence[str]) -> str:
    """Labels for a message."""
    return ", ".join(labels[:40]) + (", ..." if len(labels) > 40 else "")


def eeg_columns(labels: Sequence[str], types: Sequence[str] = (), units: Sequence[str] = ()) -> list[int]:
    """The columns that are described as EEG. Beside named electrodes, only what looks like one counts."""
    names = channel_names(labels)
    columns = [
        column
        for column, name in enumerate(names)
        if not is_not_eeg(name)
        and (not types or types[column].strip().lower() in _EEG_TYPES)
        and not (units and is_other_unit(units[column]))
    ]
    if not any(electrode(names[column]) for column in columns):
        return columns
    return [c for c in columns if _OTHER_SITE.fullmatch(names[c]) or (names[c] and is_placeholder(names[c]))]
