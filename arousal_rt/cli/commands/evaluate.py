"""`arousal-rt evaluate`: how a method, or a finished model, does on recordings that it has not seen."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options import features as feature_options
from arousal_rt.cli.options.data import add_data_options, check_outputs, labelled, target
from arousal_rt.cli.options.method import (
    add_method_options,
    add_report_option,
    add_validation_options,
    method,
)
from arousal_rt.cli.options.peripheral import add_peripheral_options
from arousal_rt.cli.options.scoring import input_settings
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.training.data.manifest import Segment
    from arousal_rt.training.evaluation.results import Evaluation

_PRETRAINED = "pretrained"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    add = parser.add_argument
    add("--model", metavar="FILE|pretrained", help="test this model, instead of cross-validating a method")
    add(
        "--target",
        choices=("arousal", "valence"),
        help="which pretrained model (default: by --label, or arousal)",
    )
    add_report_option(parser, "-o")
    feature_options.add_rest_option(parser)
    feature_options.add_feature_options(parser)
    add_peripheral_options(parser)
    add_method_options(parser)
    add_validation_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.reports.evaluation.page import write_evaluation

    segments, classes = labelled(args)
    models = [Path(args.model)] if args.model else []
    check_outputs([args.report], [args.manifest, *models, *(segment.path for segment in segments)])
    result = (_of_model if args.model else _of_method)(args, segments, classes)
    print(result)
    if args.report:
        write_evaluation(args.report, result, f"Evaluation on {args.manifest.name}")
        print(f"\nWrote {args.report}.")


def _of_method(args: argparse.Namespace, segments: "list[Segment]", classes: tuple[str, ...]) -> "Evaluation":
    from arousal_rt.training.evaluation.results import evaluate_method
    from arousal_rt.training.evaluation.validation import workers

    chosen = method(args)
    chosen.build()  # names a missing library before the recordings are read
    with workers(args.jobs, args.cluster):
        recipe, examples, _ = feature_options.examples(args, segments, classes)
        return evaluate_method(recipe, chosen, examples, args.split, args.folds, args.refit)


def _of_model(args: argparse.Namespace, segments: "list[Segment]", classes: tuple[str, ...]) -> "Evaluation":
    from arousal_rt.core.settings import settings_from
    from arousal_rt.decoding.model import Model, pretrained
    from arousal_rt.training.data.classes import check_two
    from arousal_rt.training.data.picking import file_opener
    from arousal_rt.training.evaluation.replaying import evaluate_model
    from arousal_rt.training.models.methods import Method

    of_methods = (*Method.model_fields, *feature_options.SET_OPTIONS, "features", "split", "folds", "refit")
    for key in (*of_methods, "emg"):
        if getattr(args, key) is not None:
            raise InputError(
                f"--{key} is for fitting a method, but --model is already fitted. Leave one out."
            )
    check_two(classes)
    model = pretrained(target(args)) if args.model == _PRETRAINED else Model.load(Path(args.model))
    settings = settings_from({"window": args.window, "mains": args.mains, "clean": args.clean}, "Options")
    segments, rests = feature_options.rests(args, segments, classes)
    step = args.step or args.window or model.window
    return evaluate_model(model, segments, classes, file_opener(input_settings(args)), settings, step, rests)
