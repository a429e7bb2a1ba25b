"""Options that choose a method and how it is cross-validated."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.scoring import positive

if TYPE_CHECKING:
    from arousal_rt.training.models.methods import Method

CLASSIFIERS = ("logistic", "lda", "svm-linear", "svm-poly", "svm-rbf", "forest", "xgboost", "network")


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
    """`--jobs` and `--cluster`, for `training.evaluation.validation.workers`."""
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("--jobs", type=whole(1, 256), default=1, metavar="N", help="processes for the folds (default 1)")
    add("--cluster", metavar="ADDRESS", help="run the folds on this Dask scheduler, as tcp://HOST:8786")


def add_method_options(parser: argparse.ArgumentParser) -> None:
    """The fitted steps, in the order in which they run."""
    add = parser.add_argument_group("method").add_argument
    add("--genetic", action="store_true", default=None, help="choose features with the genetic selector")
    add("--pca", type=positive, metavar="N|SHARE", help="keep N components, or a share of the variance")
    add("--adasyn", action="store_true", default=None, help="oversample the smaller classes in training")
    add("--classifier", choices=CLASSIFIERS, help="(default logistic)")
    add("--c", type=positive, help="inverse penalty of logistic regression or an SVM: lower is stronger")
    add("--seed", type=whole(0, 2**31 - 1), metavar="N", help="seed of all that is random (default 0)")


def add_validation_options(parser: argparse.ArgumentParser) -> None:
    """How a method is tested, and where."""
    add = parser.add_argument_group("validation").add_argument
    add(
        "--split",
        choices=("person", "trial", "personal", "window"),
        help="hold out people (the default), trials (the default for one person), trials with a model for "
        "each person, or shuffled windows, which leaks",
    )
    add("--folds", type=whole(2, 10**6), metavar="N", help="at most this many folds (default 10)")
    add("--refit", type=whole(1, 9999), metavar="N", help="take the p-value from N refits on shuffled labels")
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


def method(args: argparse.Namespace) -> "Method":
    """What `add_method_options` collected."""
    from arousal_rt.core.documents import validate
    from arousal_rt.training.models.methods import Method

    given = {key: getattr(args, key) for key in Method.model_fields}
    return validate(Method, {key: value for key, value in given.items() if value is not None}, "Options")
