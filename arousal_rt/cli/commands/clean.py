"""`arousal-rt clean`: a recording without the eyes' artifacts, or a model that removes them live."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.auxiliary import add_auxiliary_options
from arousal_rt.cli.options.scoring import CLEANINGS, add_input_options, input_settings, names
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.training.data.eyes import Eyes, Loaded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the recording to read")
    add("-o", "--output", type=Path, metavar="OUT", help="the .csv, .edf or .fif file to write")
    add("--method", choices=CLEANINGS, default="et-ica", help="how to clean (default et-ica)")
    add("--eog", type=names, metavar="A,B", help="take eye events from these channels (default: detected)")
    add(
        "--save-model", type=Path, metavar="OUT.json", help="store the ET-ICA with a model, for `run --model`"
    )
    add("--model", type=Path, metavar="FILE", help="the model to store it with (default: the pretrained one)")
    add_input_options(parser)
    add_auxiliary_options(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.decoding.model import Model, pretrained
    from arousal_rt.training.data.eyes import Loaded

    _check(args)
    model = Model.load(args.model) if args.model else pretrained("arousal")
    if model.cleaning and model.cleaning.method != "et-ica":
        raise InputError(f"{args.model} was trained on {model.cleaning.method}. Give a model without it.")
    loaded = Loaded.read(args.file, input_settings(args))
    eyes = None if args.method == "car" else loaded.eyes(args.eog or ())
    if args.output:
        _write(loaded, eyes, args.method, args.output)
    if args.save_model and eyes:
        model.model_copy(update={"cleaning": loaded.et_ica(eyes)}).save(args.save_model)
        print(f"Wrote {args.save_model}. Use it with: arousal-rt run SOURCE --model {args.save_model}")


def _check(args: argparse.Namespace) -> None:
    from arousal_rt.cli.options.auxiliary import auxiliary_files
    from arousal_rt.cli.options.data import check_outputs
    from arousal_rt.formats.writers import check_output

    if not (args.output or args.save_model):
        raise InputError("There is nothing to write. Pass -o OUT.csv, or --save-model OUT.json.")
    if args.save_model and args.method != "et-ica":
        raise InputError(f"Only ET-ICA is fitted and stored. Use `run --clean {args.method}` instead.")
    if args.eog and args.gaze:
        raise InputError("Eye events come from either --gaze or --eog. Leave one out.")
    if args.model and not args.save_model:
        raise InputError("--model names the model for --save-model. Add that, or leave it out.")
    if args.output:
        check_output(args.output)
    inputs = [args.file, args.model or args.file, *auxiliary_files(args)]
    check_outputs([args.output, args.save_model], inputs)


def _write(loaded: "Loaded", eyes: "Eyes | None", method: str, path: Path) -> None:
    from arousal_rt.dsp.ocular import offline
    from arousal_rt.formats import write_recording

    info, samples = loaded.recording.info, loaded.samples
    if eyes is None:
        result = offline.car(samples, info.channels)
    elif method == "r-car":
        result = offline.revised_car(samples, eyes.events, info.channels, info.rate)
    else:
        result, fit = offline.et_ica(samples, eyes.events, info.channels, info.rate, tracked=eyes.tracked)
        print(fit)
    write_recording(loaded.holding(result), path)
    if eyes:
        before, after = offline.variance_by_event(samples, [result], eyes.events, info.rate)
        for where, old, new in zip(("fixations", "saccades and blinks"), before, after, strict=True):
            print(f"Variance at 1–40 Hz in {where}: {old:.1f} µV² before, {new:.1f} after.")
    print(f"Wrote {path}: {len(info.channels)} channels, {len(samples)} samples at {info.rate:g} Hz.")
