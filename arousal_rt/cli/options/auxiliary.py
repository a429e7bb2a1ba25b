"""Options that name the streams beside the EEG."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.auxiliary import split_source
from arousal_rt.core.settings import AuxiliaryOptions, input_settings_from


def add_auxiliary_options(parser: argparse.ArgumentParser) -> None:
    """Gaze, pulse, skin and EMG. `input_settings` collects them."""
    add_options(parser.add_argument_group("streams beside the EEG"), AuxiliaryOptions)


def auxiliary_files(args: argparse.Namespace) -> list[Path]:
    """The files that these options read, which no output may replace."""
    streams = input_settings_from(vars(args)).extras
    places = [Path(split_source(source)[1]) for source in streams.sources] if streams else []
    return [file for place in places for file in (place.iterdir() if place.is_dir() else [place])]
