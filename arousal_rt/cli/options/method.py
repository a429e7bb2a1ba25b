"""Options that choose a method and how it is cross-validated."""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core import outputs
from arousal_rt.core.options import chosen
from arousal_rt.training.options import MethodOptions, PersonalMethodOptions, ValidationOptions, WorkerOptions

if TYPE_CHECKING:
    from arousal_rt.training.models.methods import Method


def whole(low: int, high: int) -> Callable[[str], int]:
    """An argparse type: a whole number in a range."""

    def parse(text: str) -> int:
        if text.isdecimal() and len(text) < 12 and low <= int(text) <= high:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")

    return parse


def ending(*suffixes: str) -> Callable[[str], Path]:
    """An argparse type: a path with one of these suffixes."""

    def parse(text: str) -> Path:
        if Path(text).suffix.lower() in suffixes:
            return Path(text)
        raise argparse.ArgumentTypeError(f"{text!r} does not end in {' or '.join(suffixes)}")

    return parse


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    """`--jobs` or `--cluster`."""
    add_options(parser.add_argument_group("workers").add_mutually_exclusive_group(), WorkerOptions)


def add_method_options(parser: argparse.ArgumentParser, *, personal: bool = False) -> None:
    """The fitted steps, with the defaults of a `personal` model or of any other."""
    declared = PersonalMethodOptions if personal else MethodOptions
    add_options(parser.add_argument_group("method"), declared)
    parser.set_defaults(method_options=declared)


def add_validation_options(parser: argparse.ArgumentParser) -> None:
    """How a method is tested, and where."""
    add_options(parser.add_argument_group("validation"), ValidationOptions)
    add_worker_options(parser)


def add_report_option(parser: argparse.ArgumentParser, *aliases: str) -> None:
    """`--report`, for `reports.evaluation.page.write_evaluation`."""
    parser.add_argument(
        "--report",
        *aliases,
        type=ending(".html", ".json"),
        metavar="OUT.html",
        help="write the figures with plots, or as OUT.json",
    )


def report_output(path: Path | None) -> outputs.Output:
    """The file of `add_report_option`, for the rule for outputs."""
    if path and path.suffix.lower() == ".json":
        return outputs.document(path, lambda old: "all_windows" in old)
    return outputs.page(path)


def method(args: argparse.Namespace) -> "Method":
    """What `add_method_options` collected."""
    from arousal_rt.training.models.methods import Method

    return Method(**dict(chosen(args.method_options, vars(args))))


def on_workers(args: argparse.Namespace) -> AbstractContextManager[None]:
    """Within this, folds run where `add_worker_options` said."""
    from arousal_rt.training.evaluation.validation import workers

    return workers(**dict(chosen(WorkerOptions, vars(args))))
