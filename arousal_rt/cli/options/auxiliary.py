"""Options that name the streams beside the EEG."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from arousal_rt.core.auxiliary import AuxiliarySettings

_ROLES = ("time", "x", "y", "pupil", "ppg", "eda", "temperature", "emg")


def _columns(text: str) -> dict[str, str]:
    pairs = [(role.strip(), name.strip()) for role, _, name in (i.partition("=") for i in text.split(","))]
    if wrong := next(((role, name) for role, name in pairs if role not in _ROLES or not name), None):
        raise argparse.ArgumentTypeError(
            f"{'='.join(wrong)!r} is not ROLE=COLUMN; roles: {', '.join(_ROLES)}"
        )
    return dict(pairs)


def _screen(text: str) -> list[float]:
    try:
        parts = [[float(number) for number in part.lower().split("x")] for part in text.split(",")]
    except ValueError:
        parts = []
    numbers = [number for part in parts for number in part]
    if list(map(len, parts)) != [2, 2, 1] or not all(0 < number < math.inf for number in numbers):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no screen; write pixels, cm and cm as 1920x1080,53x30,60"
        )
    return numbers


def _seconds(text: str) -> float:
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


def add_auxiliary_options(parser: argparse.ArgumentParser) -> None:
    """Gaze, pulse, skin and EMG. `options.input_settings` collects them."""
    from arousal_rt.cli.options.scoring import positive

    add = parser.add_argument_group("streams beside the EEG").add_argument
    add(
        "--extra",
        action="append",
        metavar="[KIND=]SOURCE",
        help="lsl, lsl:NAME, a table, an XDF or an E4 folder; KIND is gaze, ppg, eda, temperature or emg",
    )
    add("--gaze", metavar="SOURCE", help="short for --extra gaze=SOURCE")
    add("--extra-columns", type=_columns, metavar="ROLE=COLUMN,...", help="such as time=1,x=GazeX,y=GazeY")
    add("--screen", type=_screen, metavar="WxH,WxH,D", help="for gaze in pixels: pixels, size and distance")
    add(
        "--extra-start",
        type=_seconds,
        metavar="S",
        help="where in the EEG the files begin (default: by clock)",
    )
    add("--extra-rate", type=positive, metavar="HZ", help="rate of a table without a time column")


def auxiliary_settings(args: argparse.Namespace) -> "AuxiliarySettings | None":
    """What `add_extra_options` collected; None if the command has none, or none was given."""
    if not hasattr(args, "extra"):
        return None
    from arousal_rt.core.auxiliary import AuxiliarySettings, Screen

    sources = (*(args.extra or ()), *([f"gaze={args.gaze}"] if args.gaze else ()))
    width, height, *rest = args.screen or (0, 0)
    screen = Screen((width, height), (rest[0], rest[1]), rest[2]) if rest else None
    settings = AuxiliarySettings(sources, args.extra_columns or {}, screen, args.extra_start, args.extra_rate)
    return None if settings == AuxiliarySettings() else settings


def auxiliary_files(args: argparse.Namespace) -> list[Path]:
    """The files that these options read, which no output may replace."""
    if not (settings := auxiliary_settings(args)):
        return []
    from arousal_rt.core.auxiliary import split_source

    places = [Path(split_source(source)[1]) for source in settings.sources]
    return [file for place in places for file in (place.iterdir() if place.is_dir() else [place])]
