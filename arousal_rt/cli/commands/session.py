"""`arousal-rt session`: run a neurofeedback protocol and record it."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.live import add_live_options, host
from arousal_rt.cli.options.method import whole
from arousal_rt.cli.options.scoring import add_scoring_options, scorer
from arousal_rt.cli.options.source import add_source_options, source

if TYPE_CHECKING:
    from arousal_rt.session.runner import SessionRunner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "protocol", metavar="PROTOCOL", help="a TOML file, or relax, optimal-zone or heartbeat"
    )
    add_source_options(parser)
    add = parser.add_argument_group("session").add_argument
    add("--record", type=Path, metavar="OUT.xdf", help="the recording (default: a new name in sessions/)")
    add(
        "--session",
        type=whole(1, 999_999),
        default=1,
        metavar="N",
        help="which of the participant's sessions (default 1)",
    )
    add(
        "--start",
        choices=("operator", "now"),
        help="wait for the operator's Start, or begin at once (default: wait only at a terminal)",
    )
    add("--allocation", type=Path, metavar="FILE.json", help="run blinded, with a file from `allocate`")
    add(
        "--condition",
        choices=("real", "silent", "yoked", "mix"),
        help="without blinding: for feedback blocks that name none (default real)",
    )
    add("--yoke", type=Path, metavar="EARLIER.xdf", help="the recording that yoked feedback replays")
    add("--seed", type=int, help="of shuffling and surrogates (default: the protocol's, or a random one)")
    add_live_options(parser)
    add_scoring_options(parser)


def run(args: argparse.Namespace) -> int:
    """Run the session to its end, then write its report."""
    from arousal_rt.service.service import Service
    from arousal_rt.service.session_setup import Choices, new_recording, prepare
    from arousal_rt.session.protocol import load_protocol
    from arousal_rt.timing.liblsl import local_clock

    protocol = load_protocol(args.protocol)
    eeg, scoring, outputs = source(args), scorer(args), host(args)
    record = args.record or new_recording(args.participant, args.session)
    repeated = not args.record and any(record.parent.glob(f"{record.stem.rpartition('_')[0]}_*.xdf"))
    choices = Choices(
        args.participant, record, args.session, args.allocation, args.condition, args.yoke, args.seed
    )
    runner = prepare(protocol, choices, scoring, local_clock)
    if repeated:
        print(
            f"{args.participant} has a session {args.session} in {record.parent} already. If this is the "
            f"next one, press Ctrl-C and add --session {args.session + 1}."
        )
    own_key = runner.plan.design.allocation_id and not args.allocation
    try:
        service = outputs.add(Service(eeg, runner, duration=args.duration))
        if args.start == "now" or (args.start is None and not (sys.stdin and sys.stdin.isatty())):
            service.command("start")
        else:
            print("When the participant is ready, press Start on the operator page.", flush=True)
        outputs.run()
    finally:
        runner.close()
        if own_key and not record.exists():
            choices.own_allocation.unlink(missing_ok=True)
    conclude(runner, record)
    if own_key and runner.index is not None:
        print(f"The conditions stay hidden until you run: arousal-rt unblind {choices.own_allocation}")
    return 1 if runner.recorder.problem else 0


def conclude(runner: "SessionRunner", recording: Path) -> Path | None:
    """Say how the session ended, and write its report. Returns the report, if there is one."""
    from arousal_rt.recording.loader import load_session
    from arousal_rt.reports.session import write_report

    report = runner.report
    if not recording.exists():
        print("No EEG arrived, so nothing was recorded.")
        return None
    print(f"Recording: {recording}")
    if runner.index is None:
        print("The session was never started, so there is no report.")
        return None
    if runner.recorder.problem or report is None:
        cause = "The recording is incomplete" if report else f"{recording.with_suffix('.html')} exists"
        print(f"{cause}, so no report was written. For one, run: arousal-rt report {recording} -o NEW.html")
        return None
    session = load_session(recording)
    print(f"Completed {sum(block.completed for block in session.blocks)} of {len(runner.plan.steps)} blocks.")
    write_report([session], report)
    print(f"Report: {report}")
    return report
