"""A decoder fitted to one person, and an honest verdict on it."""

from arousal_rt.training.calibration.personal import (
    LabelledBlock,
    baseline_of,
    calibrate,
    check_personal,
    fit_personal,
)
from arousal_rt.training.calibration.verdict import Calibration, Decoding

__all__ = [
    "Calibration",
    "Decoding",
    "LabelledBlock",
    "baseline_of",
    "calibrate",
    "check_personal",
    "fit_personal",
]
