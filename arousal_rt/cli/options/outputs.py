"""`--force`, and the rule for outputs as commands apply it."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from arousal_rt.core.outputs import Output, protected
from arousal_rt.core.settings import input_settings_from

_OUTPUT_OPTIONS = ("output", "report", "record", "save_model")
_TEXT_THAT_MAY_NAME_A_FILE = ("source", "protocol", "device", "baseline")


def add_force_option(parser: argparse.ArgumentParser) -> None:
    """`--force`, which `writing` obeys."""
    parser.add_argument("--force", action="store_true", help="replace an output that would be refused")


def writing(
    args: argparse.Namespace, *outputs: Output, inputs: Iterable[Path] = ()
) -> AbstractContextManager[None]:
    """Protect what lies at the outputs. The files that the arguments name count as inputs too."""
    from arousal_rt.formats.open import recording_files

    named = [path for path in (*_named_files(args), *inputs) if path.is_file()]
    belonging = [file for path in named for file in recording_files(path)]
    return protected(outputs, [*named, *belonging], getattr(args, "force", False))


def _named_files(args: argparse.Namespace) -> Iterator[Path]:
    from arousal_rt.core.auxiliary import split_source

    for name, value in vars(args).items():
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, Path) and name not in _OUTPUT_OPTIONS:
                yield item
            elif isinstance(item, str) and name in _TEXT_THAT_MAY_NAME_A_FILE:
                yield Path(item)
    streams = input_settings_from(vars(args)).extras
    for place in (Path(split_source(source)[1]) for source in (streams.sources if streams else ())):
        yield from place.iterdir() if place.is_dir() else [place]
