"""`arousal-rt evaluate`: how a method, or a finished model, does on recordings that it has not seen."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options import features as feature_options
from arousal_rt.cli.options.data import add_data_options, labelled, listed_files, target
from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.method import (
    add_method_options,
    add_report_option,
    add_validation_options,
    method,
    on_workers,
    report_output,
)
from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.scoring import input_settings
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import chosen
from arousal_rt.training.options import LabelOptions, ValidationOptions

if TYPE_CHECKING:
    from arousal_rt.training.data.manifest import Segment
    from arousal_rt.training.evaluation.results import Evaluation

_PRETRAINED = "pretrained"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    add = parser.add_argument
    add("--model", metavar="FILE|pretrained", help="test this model, instead of cross-validating a method")
    add_options(parser, LabelOptions, "target")
    add_report_option(parser, "-o")
    add_force_option(parser)
    feature_options.add_table_options(parser)
    add_method_options(parser)
    add_validation_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.reports.evaluation.page import write_evaluation

    segments, classes = labelled(args)
    models = [Path(args.model)] if args.model else []
    with writing(args, report_output(args.report), inputs=[*models, *listed_files(args)]):
        result = (_of_model if args.model else _of_method)(args, segments, classes)
        print(result)
        if args.report:
            write_evaluation(args.report, result, f"Evaluation on {args.manifest.name}")
            print(f"\nWrote {args.report}.")


def _of_method(args: argparse.Namespace, segments: "list[Segment]", classes: tuple[str, ...]) -> "Evaluation":
    from arousal_rt.training.evaluation.results import evaluate_method

    steps, validation = method(args), chosen(ValidationOptions, vars(args))
    steps.build()  # names a missing library before the recordings are read
    with on_workers(args):
        recipe, examples, _ = feature_options.examples(args, segments, classes)
        return evaluate_method(recipe, steps, examples, validation)


def _of_model(args: argparse.Namespace, segments: "list[Segment]", classes: tuple[str, ...]) -> "Evaluation":
    from arousal_rt.core.settings import settings_from
    from arousal_rt.decoding.model import Model, pretrained
    from arousal_rt.training.data.classes import check_two
    from arousal_rt.training.data.picking import file_opener
    from arousal_rt.training.evaluation.replaying import evaluate_model
    from arousal_rt.training.models.methods import Method

    of_methods = (*Method.model_fields, *ValidationOptions.model_fields, *feature_options.SET_OPTIONS)
    for key in (*of_methods, "features", "emg"):
        if getattr(args, key) is not None:
            raise InputError(
                f"--{key} is for fitting a method, but --model is already fitted. Leave one out."
            )
    check_two(classes)
    model = pretrained(target(args)) if args.model == _PRETRAINED else Model.load(Path(args.model))
    settings = settings_from(
        {key: getattr(args, key) for key in ("window", "mains", "clean", "correct")}, "Options"
    )
    segments, rests = feature_options.rests(args, segments, classes)
    step = args.step or args.window or model.window
    return evaluate_model(model, segments, classes, file_opener(input_settings(args)), settings, step, rests)
