"""Options that name the streams beside the EEG."""

import argparse

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.settings import AuxiliaryOptions


def add_auxiliary_options(parser: argparse.ArgumentParser) -> None:
    """Gaze, pulse, skin and EMG. `input_settings` collects them."""
    add_options(parser.add_argument_group("streams beside the EEG"), AuxiliaryOptions)
