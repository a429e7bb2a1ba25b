"""`arousal-rt train`: cross-validate a method, fit it on everything, and save it for `run --model`."""

import argparse
from pathlib import Path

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
from arousal_rt.core import outputs
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import chosen
from arousal_rt.training.options import LabelOptions, ValidationOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="MODEL.json", help="the model file to write")
    add_options(parser, LabelOptions, "target")
    add_report_option(parser)
    add_force_option(parser)
    feature_options.add_table_options(parser)
    add_method_options(parser)
    add_validation_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.decoding.model import Model

    def judge(path: Path) -> str | None:
        try:
            old = Model.load(path)
        except InputError:
            return None
        if old.verdict:
            return "a personal model"
        if old.target != target(args):
            return f"a model of {old.target}"
        if "method" not in old.about:
            return "a pretrained model"
        return outputs.UNSURE if old.version == 1 else outputs.EARLIER  # version 1 may be a personal one

    model = outputs.Output(args.output, judge)
    with writing(args, model, report_output(args.report), inputs=listed_files(args)):
        _train(args)


def _train(args: argparse.Namespace) -> None:
    from arousal_rt.reports.evaluation.page import write_evaluation
    from arousal_rt.training.data.auxiliary import eeg_columns
    from arousal_rt.training.data.classes import check_two
    from arousal_rt.training.data.manifest import fingerprints
    from arousal_rt.training.evaluation.results import evaluate_method
    from arousal_rt.training.evaluation.splits import Unsplittable
    from arousal_rt.training.models.saving import check_savable, fit_model

    steps, validation = method(args), chosen(ValidationOptions, vars(args))
    check_savable(steps)
    segments, classes = labelled(args)
    check_two(classes)
    with on_workers(args):
        recipe, examples, _ = feature_options.examples(args, segments, classes)
        try:
            result = evaluate_method(recipe, steps, examples, validation)
        except Unsplittable as problem:
            if args.split or args.report:
                raise
            result = None
            print(f"Warning: this model's accuracy is not known. {problem}")
        if result:
            print(result)
        if result and (eeg := eeg_columns(recipe.features, examples)) is not None:
            once = validation.model_copy(update={"refit": None})
            alone = evaluate_method(recipe, steps, examples.columns(eeg), once).pooled
            print(
                f"On EEG alone, when a stream drops, the balanced accuracy is {alone['balanced_accuracy']}."
            )
    about = {"recordings": fingerprints(segments)} | ({"held_out": result.describe()} if result else {})
    relative = args.baseline is not None
    model = fit_model(args.output.stem, target(args), recipe, steps, examples, about, relative)
    model.save(args.output)
    print(f"\nWrote {args.output}, whose {model.target} runs from {classes[0]} (-1) to {classes[1]} (+1).")
    baseline = f" --baseline {args.baseline:g}" if relative else ""
    if model.warning:
        print(f"Warning: {model.warning}")
    print(f"Use it with: arousal-rt run SOURCE --model {args.output}{baseline}")
    if result and args.report:
        write_evaluation(args.report, result, f"Training of {args.output.name}")
        print(f"Wrote {args.report}.")
