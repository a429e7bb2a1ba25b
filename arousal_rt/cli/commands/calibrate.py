"""`arousal-rt calibrate`: a person's baseline or personal model, from guided blocks or from recordings."""

import argparse
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options import features as feature_options
from arousal_rt.cli.options.data import add_label_options, check_outputs, read_segments, target
from arousal_rt.cli.options.method import add_method_options, add_report_option, method, whole
from arousal_rt.cli.options.scoring import add_input_options, input_settings, positive
from arousal_rt.cli.options.source import add_source_options, source
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.core.stream import Recording, StreamInfo
    from arousal_rt.scoring import PipelineFactory
    from arousal_rt.training.data.manifest import Segment
    from arousal_rt.training.data.picking import Opener
    from arousal_rt.training.guide import GuidedBlock

_BLOCK_SECONDS = (5, 600)
_STEP = 1.0
_SIMULATED_SHIFT = 0.6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_options(parser, optional=True)
    parser.epilog = "SOURCE may also be a manifest, or a recording whose markers name its blocks."
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="OUT.json", help="the file to write")
    add("--save", choices=("model", "baseline"), default="model", help="what to write (default model)")
    add(
        "--target", choices=("arousal", "valence"), help="the model's score (default: by --label, or arousal)"
    )
    add("--model", action="append", type=Path, metavar="FILE", help="take the baseline for this model")
    add_report_option(parser)
    add = parser.add_argument_group("guided blocks").add_argument
    add("--rounds", type=whole(1, 20), default=3, metavar="N", help="pairs of rest and task (default 3)")
    add("--block", type=positive, default=30.0, metavar="S", help="length of a block (default 30)")
    add("--record", type=Path, metavar="OUT.edf", help="where to keep the EEG (default: beside the output)")
    add = parser.add_argument_group("recordings, in place of SOURCE").add_argument
    for flags, what in (
        (("--low", "--rest"), "rest or negative valence"),
        (("--high", "--task"), "the opposite"),
    ):
        add(*flags, action="extend", nargs="+", type=Path, metavar="FILE", help=f"recordings of {what}")
    add("--participant", metavar="ID", help="whose rows of a manifest to use")
    add_label_options(parser)
    add_input_options(parser)
    feature_options.add_feature_options(parser, "tangent", f"{_STEP:g}")
    add_method_options(parser)
    parser.set_defaults(step=_STEP)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core.settings import settings_from
    from arousal_rt.scoring import PipelineFactory
    from arousal_rt.training.data.classes import choose_classes
    from arousal_rt.training.models.saving import check_savable

    if bool(args.source) == bool(args.low) or (args.high and not args.low):
        raise InputError("Give either a SOURCE, such as lsl, or recordings with --rest FILE --task FILE.")
    if args.save == "baseline" and args.report:
        raise InputError("A baseline has no accuracy to report. Leave out --report or --save baseline.")
    if args.save == "model" and args.model:
        raise InputError(
            "--model names the model that a baseline is for. Add --save baseline, or leave it out."
        )
    check_savable(method(args))
    factory = PipelineFactory.load(
        settings_from({"window": args.window, "mains": args.mains}, "Options"), args.model or ()
    )
    live = args.source and (args.source.partition(":")[0] in ("lsl", "sim", "cortex", "brainflow"))
    segments, opener = _guided(args, factory) if live else _recorded(args)
    segments, classes = choose_classes(segments, args.classes)
    if args.save == "baseline":
        from arousal_rt.training.calibration import baseline_of

        baseline_of(next(each for each in segments if each.label == classes[0]), factory, opener).save(
            args.output
        )
        print(f"Wrote {args.output}. Use it with: arousal-rt run SOURCE --baseline {args.output}")
    else:
        _save_model(args, segments, classes, opener)


def _guided(args: argparse.Namespace, factory: "PipelineFactory") -> "tuple[list[Segment], Opener]":
    from arousal_rt.formats.writers import check_output, write_recording
    from arousal_rt.sources.sim.source import simulate
    from arousal_rt.training.guide import Guide, marked_blocks, plan_blocks

    shortest = max(_BLOCK_SECONDS[0], 3 * (args.window or 0))
    if not shortest <= args.block <= _BLOCK_SECONDS[1]:
        raise InputError(f"--block is {args.block:g} s. Give {shortest:g} to {_BLOCK_SECONDS[1]}.")
    if args.classes or args.label:
        raise InputError("Guided blocks bring their own labels. Leave out --classes and --label.")
    # Every mistake must show before the person has sat through the blocks.
    if any(features.stream for features in feature_options.recipe(args, None).features):
        raise InputError("Guided blocks keep EEG alone. For other signals, record a session and use `train`.")
    names = (args.output.with_name(f"{args.output.stem}{f'-{n}' * (n > 1)}.edf") for n in count(1))
    path = args.record or next(name for name in names if not name.exists())
    check_output(path)
    check_outputs([args.output, args.report, path], args.model or [])
    if path.exists():
        raise InputError(f"{path} exists, and a recording is never overwritten. Give --record another name.")
    baseline = args.save == "baseline"
    kind, _, seed = args.source.partition(":")
    simulated = simulate(seed, input_settings(args)) if kind == "sim" else None
    eeg = simulated or source(args)

    def begin(block: "GuidedBlock") -> None:
        print("\a" * sys.stdout.isatty(), end="", flush=True)
        if simulated:  # it does as it is told
            shift = _SIMULATED_SHIFT if block.high else -_SIMULATED_SHIFT
            simulated.participant.aim(*((shift, 0.0) if target(args) == "arousal" else (0.0, shift)))

    def check(info: "StreamInfo") -> None:
        if not baseline:
            feature_options.recipe(args, info).check(info)

    guide = Guide(lambda text: print(text, flush=True), begin, check)
    blocks = plan_blocks("arousal" if baseline else target(args), args.rounds, args.block)
    try:
        guide.run(eeg, blocks[:1] if baseline else blocks, factory)
    finally:
        if recording := guide.recording:
            write_recording(recording, path)
            print(f"The EEG is in {path}, which `calibrate` also takes as its SOURCE.")
    assert recording
    return marked_blocks(recording, path), lambda _: recording


def _recorded(args: argparse.Namespace) -> "tuple[list[Segment], Opener]":
    from arousal_rt.scoring import BASELINE_SECONDS
    from arousal_rt.training.data.manifest import Segment, is_manifest
    from arousal_rt.training.data.picking import file_opener
    from arousal_rt.training.guide import marked_blocks

    opened: dict[Path, Recording] = {}

    def opener(segment: Segment) -> "Recording":
        if segment.path not in opened:
            opened[segment.path] = file_opener(input_settings(args))(segment)
        return opened[segment.path]

    given = [Path(args.source)] if args.source else [*(args.low or ()), *(args.high or ())]
    if len({path.resolve() for path in given}) < len(given):
        raise InputError("A recording is given twice, so it would be tested on itself. Give it once.")
    if not args.source:
        sides = (("low", args.low), ("high", args.high))
        segments = [Segment(path, "default", label) for label, paths in sides for path in paths or ()]
    elif given[0].is_dir() or is_manifest(given[0]):
        segments = _of_one_person(read_segments(given[0], args), args.participant)
    elif args.markers or args.classes:
        segments = read_segments(given[0], args)
    else:
        start = Segment(given[0], "default", "rest", stop=BASELINE_SECONDS)
        segments = marked_blocks(opener(start), given[0]) or [start]
    check_outputs(
        [args.output, args.report], [*given, *(args.model or ()), *(each.path for each in segments)]
    )
    return segments, opener


def _of_one_person(segments: "list[Segment]", wanted: str | None) -> "list[Segment]":
    own = [each for each in segments if not wanted or each.participant.casefold() == wanted.casefold()]
    if len({segment.participant for segment in own}) != 1:
        people = ", ".join(list(dict.fromkeys(segment.participant for segment in segments))[:20])
        raise InputError(f"A calibration is for one person. Pass --participant with one of: {people}.")
    return own


def _save_model(
    args: argparse.Namespace, segments: "list[Segment]", classes: tuple[str, ...], opener: "Opener"
) -> None:
    from arousal_rt.reports.evaluation.page import write_evaluation
    from arousal_rt.training.calibration import calibrate
    from arousal_rt.training.data.classes import check_two
    from arousal_rt.training.evaluation.results import as_text
    from arousal_rt.training.guide import LABELS

    check_two(classes)
    if len(classes) < 2:
        raise InputError(
            "A personal model needs both rest and task. Give --rest FILE --task FILE, a manifest, or "
            "--classes to name two of a recording's markers. For rest alone, pass --save baseline."
        )
    recipe = feature_options.recipe(args, opener(segments[0]).info)
    score = "valence" if classes == LABELS["valence"] and not args.target else target(args)
    result = calibrate(args.output.stem, score, segments, classes, recipe, method(args), opener)
    result.model.save(args.output)
    print(result.personal.description, result.personal.extent, "", as_text(result.table()), "", sep="\n")
    for warning in result.warnings:
        print(f"Warning: {warning}")
    print(f"Wrote {args.output}, whose {score} runs from {classes[0]} (-1) to {classes[1]} (+1).")
    print(f"Use it with: arousal-rt run SOURCE --model {args.output}")
    if args.report:
        evaluation = replace(result.personal, cautions=result.warnings)
        write_evaluation(args.report, evaluation, f"Calibration of {args.output.name}", result.pretrained)
        print(f"Wrote {args.report}.")
