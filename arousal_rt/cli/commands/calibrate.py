"""`arousal-rt calibrate`: a person's baseline or personal model, from guided blocks or from recordings."""

import argparse
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arousal_rt.cli.commands.session import host_on_free_broker
from arousal_rt.cli.options import features as feature_options
from arousal_rt.cli.options.data import add_label_options, read_segments, target
from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.method import add_method_options, add_report_option, method, whole
from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.scoring import add_input_options, input_settings, positive
from arousal_rt.cli.options.source import add_source_options, source
from arousal_rt.core import outputs
from arousal_rt.core.errors import InputError
from arousal_rt.core.options import participant_id
from arousal_rt.service.outputs import OutputSettings, RunOptions
from arousal_rt.training.options import CLASSES, LabelOptions

if TYPE_CHECKING:
    from arousal_rt.core.stream import Recording, StreamInfo
    from arousal_rt.scoring import PipelineFactory
    from arousal_rt.tools.calibrate import GuidedBlocks
    from arousal_rt.training.data.manifest import Segment
    from arousal_rt.training.data.picking import Opener

_BLOCK_SECONDS = (5, 600)
_BLOCK, _BASELINE_BLOCK = 12.0, 30.0
_STOPPED = 130  # the status of a program that was interrupted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_options(parser, optional=True)
    parser.epilog = "SOURCE may also be a manifest, or a recording whose markers name its blocks."
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="OUT.json", help="the file to write")
    add("--save", choices=("model", "baseline"), default="model", help="what to write (default model)")
    add_options(parser, LabelOptions, "target")
    add("--model", action="append", type=Path, metavar="FILE", help="take the baseline for this model")
    add_report_option(parser)
    add_force_option(parser)
    add = parser.add_argument_group("guided blocks").add_argument
    add("--rounds", type=whole(1, 20), default=6, metavar="N", help="pairs of rest and task (default 6)")
    add(
        "--block",
        type=positive,
        metavar="S",
        help=f"length of a block (default {_BLOCK:g}; {_BASELINE_BLOCK:g} for a baseline)",
    )
    add("--record", type=Path, metavar="OUT.edf", help="where to keep the EEG (default: beside the output)")
    add(
        "--start",
        choices=("operator", "now"),
        default="now",
        help="wait for the operator's Start (default now)",
    )
    add_options(parser.add_argument_group("outputs during guided blocks"), OutputSettings)
    add = parser.add_argument_group("recordings, in place of SOURCE").add_argument
    for flags, what in (
        (("--low", "--rest"), "rest or negative valence"),
        (("--high", "--task"), "the opposite"),
    ):
        add(*flags, action="extend", nargs="+", type=Path, metavar="FILE", help=f"recordings of {what}")
    add("--participant", metavar="ID", help="whose rows of a manifest to use, or whose blocks these are")
    add_label_options(parser)
    add_input_options(parser)
    feature_options.add_feature_options(parser, personal=True)
    add_method_options(parser, personal=True)


def run(args: argparse.Namespace) -> int:
    from arousal_rt.core.settings import settings_from
    from arousal_rt.scoring import PipelineFactory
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
    settings = settings_from(
        {name: getattr(args, name) for name in ("window", "mains", "correct")}, "Options"
    )
    factory = PipelineFactory.load(settings, args.model or ())
    if args.source and args.source.partition(":")[0] in ("lsl", "sim", "cortex", "brainflow"):
        return _guided(args, factory)
    segments, opener = _recorded(args)
    with _writing(args, inputs=[segment.path for segment in segments]):
        _save(args, factory, segments, opener)
    return 0


def _writing(
    args: argparse.Namespace, *more: outputs.Output, inputs: list[Path]
) -> AbstractContextManager[None]:
    """An earlier baseline or personal model may be another person's, so one that differs is kept aside."""

    def same_kind(old: dict[str, Any]) -> bool:
        about = old["about"] if isinstance(old.get("about"), dict) else {}
        personal = "verdict" in about or (old.get("version") == 1 and about.get("people") == 1)
        return old.get("format") == f"arousal-rt {args.save}" and (args.save == "baseline" or personal)

    judge = outputs.document(args.output, same_kind).judge
    result = outputs.Output(args.output, lambda path: judge(path) and outputs.UNSURE)
    report = outputs.page(args.report)
    if args.report and args.report.suffix.lower() == ".json":
        report = outputs.document(args.report, lambda old: {"windows", "pretrained"} <= old.keys())
    return writing(args, result, report, *more, inputs=inputs)


def _guided(args: argparse.Namespace, factory: "PipelineFactory") -> int:
    """Every mistake must show before the person has sat through the blocks."""
    from arousal_rt.formats.writers import write_recording
    from arousal_rt.formats.xdf.own import OwnXdf
    from arousal_rt.tools.calibrate import marked_blocks

    blocks = _guided_blocks(args)
    path, copy = _recording_names(args)
    with _writing(args, outputs.Output(path, lambda _: None), *outputs.recording(copy), inputs=[]):
        finished = _run_blocks(args, factory, blocks, path)
        if not path.exists():
            print("No EEG arrived, so nothing was recorded.")
            return _STOPPED
        recording = OwnXdf(path).recording()
        segments = marked_blocks(recording, path)
        if copy and segments:
            spans = tuple(marker for marker in recording.markers if marker.duration)
            write_recording(replace(recording, markers=spans), copy)
        with suppress(OSError):  # the terminal has been closed
            files = f"{path} and {copy}" if copy and segments else path
            print(f"The EEG is in {files}, which `calibrate` also takes as its SOURCE.", flush=True)
        if not (finished and segments):
            return _STOPPED
        _save(args, factory, segments, lambda _: recording)
    return 0


def _guided_blocks(args: argparse.Namespace) -> "GuidedBlocks":
    from arousal_rt.tools.calibrate import GuidedBlocks

    baseline = args.save == "baseline"
    shortest = max(_BLOCK_SECONDS[0], 3 * (args.window or 0))
    seconds = args.block or max(_BASELINE_BLOCK if baseline else _BLOCK, shortest)
    if not shortest <= seconds <= _BLOCK_SECONDS[1]:
        raise InputError(f"--block is {seconds:g} s. Give {shortest:g} to {_BLOCK_SECONDS[1]}.")
    if args.classes or args.label:
        raise InputError("Guided blocks bring their own labels. Leave out --classes and --label.")
    if any(features.stream for features in feature_options.recipe(args, None).features):
        raise InputError("Guided blocks keep EEG alone. For other signals, record a session and use `train`.")
    return (
        GuidedBlocks("arousal", None, seconds)
        if baseline
        else GuidedBlocks(target(args), args.rounds, seconds)
    )


def _recording_names(args: argparse.Namespace) -> tuple[Path, Path | None]:
    """The XDF file that is written as the EEG comes, and its copy in the format that was asked for."""
    from arousal_rt.formats.writers import check_output

    if args.record and args.record.exists():
        raise InputError(
            f"{args.record} exists, and a recording is never overwritten. Give --record another name."
        )
    if args.record and args.record.suffix.lower() == ".xdf":
        return args.record, None
    first = args.record or args.output.with_suffix(".edf")
    check_output(first)
    names = (first.with_stem(f"{first.stem}-{n}" if n > 1 else first.stem) for n in count(1))
    free = next(name for name in names if not (name.exists() or name.with_suffix(".xdf").exists()))
    return free.with_suffix(".xdf"), args.record or free


def _run_blocks(
    args: argparse.Namespace, factory: "PipelineFactory", blocks: "GuidedBlocks", path: Path
) -> bool:
    """Returns whether they ran to their end."""
    from arousal_rt.service.service import Service
    from arousal_rt.timing.liblsl import local_clock
    from arousal_rt.tools.calibrate import GuidedCalibration, SpokenGuide

    def check(info: "StreamInfo") -> None:
        if args.save == "model":
            feature_options.recipe(args, info).check(info)

    participant = participant_id(args.participant or RunOptions().participant)
    eeg, host = source(args), host_on_free_broker(args)
    runner = GuidedCalibration(factory, participant, local_clock, blocks, path, check)
    try:
        service = host.add(Service(eeg, runner))
        service.attach(SpokenGuide())
        if args.start == "now":
            service.command("start")
        else:
            print("When the participant is ready, press Start on the operator page.", flush=True)
        host.run()
    finally:
        runner.close()
    return not runner.timeline.cut_short


def _save(
    args: argparse.Namespace, factory: "PipelineFactory", segments: "list[Segment]", opener: "Opener"
) -> None:
    from arousal_rt.training.calibration import baseline_of
    from arousal_rt.training.data.classes import choose_classes

    segments, classes = choose_classes(segments, args.classes)
    if args.save == "model":
        _save_model(args, segments, classes, opener)
        return
    baseline = baseline_of(next(each for each in segments if each.label == classes[0]), factory, opener)
    baseline.save(args.output)
    print(f"Warning: {baseline.warning}" if baseline.warning else baseline.summary())
    print(f"Wrote {args.output}. Use it with: arousal-rt run SOURCE --baseline {args.output}")


def _recorded(args: argparse.Namespace) -> "tuple[list[Segment], Opener]":
    from arousal_rt.scoring import BASELINE_SECONDS
    from arousal_rt.tools.calibrate import marked_blocks
    from arousal_rt.training.data.manifest import Segment, is_manifest
    from arousal_rt.training.data.picking import file_opener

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
    from arousal_rt.reports.evaluation.page import write_calibration
    from arousal_rt.training.calibration import calibrate
    from arousal_rt.training.data.classes import check_two

    check_two(classes)
    if len(classes) < 2:
        raise InputError(
            "A personal model needs both rest and task. Give --rest FILE --task FILE, a manifest, or "
            "--classes to name two of a recording's markers. For rest alone, pass --save baseline."
        )
    recipe = feature_options.recipe(args, opener(segments[0]).info)
    score = "valence" if classes == CLASSES["valence"] and not args.target else target(args)
    result = calibrate(args.output.stem, score, segments, classes, recipe, method(args), opener)
    result.model.save(args.output)
    print(result)
    print(f"Wrote {args.output}, whose {score} runs from {classes[0]} (-1) to {classes[1]} (+1).")
    if result.usable:
        print(f"Use it with: arousal-rt run SOURCE --model {args.output}")
    if args.report:
        write_calibration(args.report, result, f"Calibration of {args.output.name}")
        print(f"Wrote {args.report}.")
