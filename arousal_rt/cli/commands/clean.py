"""`arousal-rt clean`: a recording without its artifacts, or a model that removes the eyes' live."""

import argparse
from pathlib import Path
from typing import Any, get_args

from arousal_rt.cli.options.auxiliary import add_auxiliary_options
from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.scoring import add_input_options, input_settings, names
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import CleaningMethod


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the recording to read")
    add("-o", "--output", type=Path, metavar="OUT", help="the .csv, .edf or .fif file to write")
    add(
        "--method",
        choices=(*get_args(CleaningMethod), "correct"),
        default="et-ica",
        help="how to clean; correct is what scoring does, and needs only four channels (default et-ica)",
    )
    add("--literal", action="store_true", help="ET-ICA or R-CAR exactly as Lee et al. state them")
    add("--eog", type=names, metavar="A,B", help="take eye events from these channels (default: detected)")
    add(
        "--save-model", type=Path, metavar="OUT.json", help="store the ET-ICA with a model, for `run --model`"
    )
    add("--model", type=Path, metavar="FILE", help="the model to store it with (default: the pretrained one)")
    add_input_options(parser)
    add_auxiliary_options(parser)
    add_force_option(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core import outputs
    from arousal_rt.formats.open import recording_files

    _check(args)
    model = outputs.document(args.save_model, _is_et_ica)
    with writing(args, *outputs.recording(args.output), model, inputs=recording_files(args.file)):
        lines = _clean(args)
    print(*lines, sep="\n")


def _check(args: argparse.Namespace) -> None:
    from arousal_rt.formats.writers import check_output

    if not (args.output or args.save_model):
        raise InputError("There is nothing to write. Pass -o OUT.csv, or --save-model OUT.json.")
    if args.save_model and args.method != "et-ica":
        live = (
            "Scoring corrects by default"
            if args.method == "correct"
            else f"Use `run --clean {args.method}` instead"
        )
        raise InputError(f"Only ET-ICA is fitted and stored. {live}.")
    if args.literal and args.method not in ("et-ica", "r-car"):
        raise InputError(f"The method {args.method} has only one form. Leave out --literal.")
    if args.eog and args.gaze:
        raise InputError("Eye events come from either --gaze or --eog. Leave one out.")
    if args.model and not args.save_model:
        raise InputError("--model names the model for --save-model. Add that, or leave it out.")
    if args.output:
        check_output(args.output)


def _is_et_ica(document: dict[str, Any]) -> bool:
    """Whether a file is the pretrained model with a cleaning. A personal or trained one is never replaced."""
    return document.get("name") == "pretrained" and bool(document.get("cleaning"))


def _clean(args: argparse.Namespace) -> list[str]:
    from arousal_rt.decoding.model import Model, pretrained
    from arousal_rt.formats import open_recording
    from arousal_rt.tools import clean
    from arousal_rt.training.data.eyes import EyeRecording

    if args.method in ("correct", "car"):
        write = clean.write_corrected if args.method == "correct" else clean.write_car
        return write(open_recording(args.file, input_settings(args)), args.output)
    model = Model.load(args.model) if args.model else pretrained("arousal")
    if model.cleaning and model.cleaning.method != "et-ica":
        raise InputError(f"{args.model} was trained on {model.cleaning.method}. Give a model without it.")
    eyes, lines = EyeRecording(args.file, input_settings(args), args.eog or ()), []
    if args.output:
        write_without = clean.write_et_ica if args.method == "et-ica" else clean.write_revised_car
        lines = write_without(eyes, args.output, args.literal)
    if args.save_model:
        model.model_copy(update={"cleaning": eyes.cleaning(args.literal)}).save(args.save_model)
        lines.append(f"Wrote {args.save_model}. Use it with: arousal-rt run SOURCE --model {args.save_model}")
    return lines
