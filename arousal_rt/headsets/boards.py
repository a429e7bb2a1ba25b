"""What BrainFlow's boards send, live and in its files."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from arousal_rt.core.errors import InputError


def load_brainflow() -> ModuleType:
    """`brainflow.board_shim` with its native library loaded, or an InputError that says how to get it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # it imports pkg_resources, which is deprecated
            module = import_module("brainflow.board_shim")
            module.BoardShim.get_version()
    except (ImportError, OSError) as error:
        if isinstance(error, ImportError) and error.name == "pkg_resources":
            remedy = 'Before Python 3.12 it needs an older setuptools, so run: pip install "setuptools<81"'
        elif isinstance(error, ImportError):
            remedy = "Install it with: pip install brainflow"
        else:
            remedy = (
                "Its package has no library that runs on this computer, as on Linux for ARM. "
                "Build BrainFlow from source, as https://brainflow.readthedocs.io describes."
            )
        raise InputError(f"BrainFlow cannot be loaded ({error!s:.100}). {remedy}") from None
    return module


def board_labels(board_name: str, description: Mapping[str, Any]) -> list[str]:
    """BrainFlow's label for each of a board's `eeg_channels`, or "" where it has none."""
    count = len(description["eeg_channels"])
    return [*description.get("eeg_names", "").split(","), *[""] * count][:count]


def board_unit(board_name: str) -> str:
    """The unit of a board's EEG. BrainFlow passes on the volts of ANT Neuro's own library."""
    return "V" if board_name.startswith("ANT_NEURO") else "uV"


def counter_step(board_name: str) -> int | None:
    """How far a board's package number, taken modulo 256, rises with each sample; None if it does not."""
    if "DAISY" in board_name:
        return 2
    return 1 if any(word in board_name for word in ("CYTON", "SYNTHETIC", "UNICORN")) else None
