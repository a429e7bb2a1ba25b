"""`arousal-rt rehearse`: run a protocol on a recording at full speed."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.protocol import add_protocol_options, protocol_of, protocol_options
from arousal_rt.cli.options.scoring import add_scoring_options, input_settings, pipeline_factory
from arousal_rt.core import outputs
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import write_csv
from arousal_rt.core.options import chosen
from arousal_rt.service.outputs import RunOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_protocol_options(parser)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the recording that stands in for the participant")
    add("-o", "--output", type=Path, required=True, metavar="OUT.csv", help="a row per update")
    add("--report", type=Path, metavar="OUT.html", help="also write the session's report")
    add("--record", type=Path, metavar="OUT.xdf", help="also keep the session's recording, under a new name")
    add_options(parser, RunOptions, "participant")
    add_force_option(parser)
    add_scoring_options(parser)


def run(args: argparse.Namespace) -> None:
    from threadpoolctl import threadpool_limits

    from arousal_rt.tools.rehearse import FIRST_COLUMNS

    never_replaced = outputs.Output(args.record, lambda _: "a file")
    if args.record and args.record.exists():
        raise InputError(f"{args.record} exists, and a recording is never overwritten. Choose another name.")
    with (
        writing(args, outputs.table(args.output, *FIRST_COLUMNS), outputs.page(args.report), never_replaced),
        tempfile.TemporaryDirectory() as scratch,
        threadpool_limits(1),
    ):
        record = args.record or (Path(scratch, "rehearsal.xdf") if args.report else None)
        _rehearse(args, record)
        if args.report and record:
            from arousal_rt.recording.loader import load_session
            from arousal_rt.reports.session import write_report

            write_report([load_session(record, args.allocation)], args.report)
    print(f"Wrote {', '.join(str(path) for path in (args.output, args.record, args.report) if path)}.")


def _rehearse(args: argparse.Namespace, record: Path | None) -> None:
    from arousal_rt.formats import open_recording
    from arousal_rt.service.session_setup import Choices, prepare
    from arousal_rt.tools import rehearse

    protocol, options, factory = protocol_of(args), protocol_options(args), pipeline_factory(args)
    if not options.allocation:  # nobody is in the chair, so a protocol's own shams need no key
        protocol = protocol.model_copy(update={"blinded": False})
    recording = open_recording(args.file, input_settings(args))
    choices = Choices(
        chosen(RunOptions, vars(args)).participant,
        record,
        options.session,
        **options.model_dump(include={"allocation", "condition", "yoke", "seed", "thresholds"}),
    )
    clock, notes = rehearse.FileClock(), list[str]()
    runner = prepare(protocol, choices, factory, clock)
    summary = rehearse.Summary(protocol, factory.settings.update_rate)

    def rows() -> Iterator[list[object]]:
        for update in rehearse.updates(rehearse.play(runner, recording, clock), notes):
            summary.add(update)
            yield rehearse.row(update, protocol)
        if not summary.blocks:
            raise InputError(
                f"{args.file} has no unbroken stretch as long as the window of {factory.settings.window:g} "
                "s, so nothing can be rehearsed on it. Use a longer recording."
            )

    try:
        write_csv(args.output, rehearse.columns(protocol), rows())
    finally:
        runner.close()
    print(*notes, summary, sep="\n")
    if summary.delay_ms is not None:
        print(f"The trained signal lags the EEG by {summary.delay_ms:.0f} ms.")
    number, label = list(summary.blocks)[-1]
    if number < len(runner.plan.steps):
        hint = "" if summary.feedback.updates else " To reach feedback, use a longer or cleaner recording."
        print(f"The rehearsal ended in block {number} of {len(runner.plan.steps)}, {label}.{hint}")
