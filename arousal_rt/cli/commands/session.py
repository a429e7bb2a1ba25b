"""`arousal-rt session`: run a neurofeedback protocol and record it."""

import argparse
import logging
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.live import add_live_options, host
from arousal_rt.cli.options.protocol import add_protocol_options, protocol_of, protocol_options
from arousal_rt.cli.options.scoring import add_scoring_options, input_settings, pipeline_factory
from arousal_rt.cli.options.source import add_source_options, source
from arousal_rt.core.errors import InputError
from arousal_rt.service.outputs import RunOptions

if TYPE_CHECKING:
    from arousal_rt.service.host import Host
    from arousal_rt.service.session_setup import Choices
    from arousal_rt.session.protocol import Protocol
    from arousal_rt.session.runner import SessionRunner

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_protocol_options(parser)
    add_source_options(parser)
    add = parser.add_argument_group("running and recording").add_argument
    add("--record", type=Path, metavar="OUT.xdf", help="the recording (default: a new name in sessions/)")
    add(
        "--start",
        choices=("operator", "now"),
        help="wait for the operator's Start, or begin at once (default: wait only at a terminal)",
    )
    add("--media", type=Path, metavar="FILE", help="the person's own video or music, as the feedback")
    add("--resume", type=Path, metavar="EARLIER.xdf", help="go on with a stopped session, at its next block")
    add_live_options(parser)
    add_scoring_options(parser)


def run(args: argparse.Namespace) -> int:
    """Run the session to its end, then write its report."""
    from arousal_rt.service.service import Service
    from arousal_rt.service.session_setup import allocation_question, prepare
    from arousal_rt.sources.sim.source import with_electrodes
    from arousal_rt.timing.liblsl import local_clock

    protocol = _with_media(protocol_of(args), args.media)
    args.channels = with_electrodes(args.source, input_settings(args), protocol.electrodes).channels
    eeg, factory, outputs = source(args), pipeline_factory(args), host(args)
    choices, record = _choices(args)
    if choices.resume and choices.resume.factory.settings != factory.settings:
        _log.warning(
            "A resumed session keeps the settings that it began with, so other ones are passed over."
        )
    media = outputs.web.serve_media(choices.participant, args.media) if args.media else None
    runner = prepare(protocol, choices, factory, local_clock)
    own_key = (
        choices.own_allocation
        if runner.plan.design.allocation_id and not (args.allocation or args.resume)
        else None
    )
    runner.messages.media = media
    try:
        service = outputs.add(Service(eeg, runner, duration=args.duration))
        if question := allocation_question(runner, choices):
            _log.warning("%s", question.text)
            runner.messages.note("warning", question.text)
        if args.start == "now" or (args.start is None and not (sys.stdin and sys.stdin.isatty())):
            service.command("start")
        else:
            runner.messages.question = question
            print("When the participant is ready, press Start on the operator page.", flush=True)
        outputs.run()
    finally:
        runner.close()
        if own_key and not record.exists():
            own_key.unlink(missing_ok=True)
    conclude(runner, record)
    if runner.timeline.index is not None and runner.timeline.cut_short:
        print(f"To go on at the next block, repeat the command with: --resume {record}")
    if own_key and runner.timeline.index is not None:
        print(f"The conditions stay hidden until you run: arousal-rt unblind {own_key}")
    return 1 if runner.recorder.problem else 0


def conclude(runner: "SessionRunner", recording: Path) -> Path | None:
    """Say how the session ended, and write its report. Returns the report, if there is one."""
    from arousal_rt.recording.loader import load_session
    from arousal_rt.recording.resume import parts_of
    from arousal_rt.reports.session import write_report

    report = recording.with_name(runner.messages.report) if runner.messages.report else None
    if not recording.exists():
        print("No EEG arrived, so nothing was recorded.")
        return None
    # The report comes before any printing, which fails in a closed terminal.
    if report and runner.timeline.index is not None and not runner.recorder.problem:
        write_report([load_session(part) for part in parts_of(recording)], report)
    print(f"Recording: {recording}")
    if runner.timeline.index is None:
        print("The session was never started, so there is no report.")
        return None
    if runner.recorder.problem or report is None:
        cause = "The recording is incomplete" if report else f"{recording.with_suffix('.html')} exists"
        print(f"{cause}, so no report was written. For one, run: arousal-rt report {recording} -o NEW.html")
        return None
    print(runner.timeline.summary())
    print(f"Report: {report}")
    return report


def host_on_free_broker(args: argparse.Namespace) -> "Host":
    """The outputs of a command that needs no MQTT client, and so must not fail over a taken port."""
    if args.broker_port is None:
        try:
            socket.create_server(("127.0.0.1", 1883)).close()
        except OSError:
            args.broker_port = 0
    return host(args)


def _with_media(protocol: "Protocol", media: Path | None) -> "Protocol":
    """The file takes the place of the protocol's display, and of a sound that would play over it."""
    if not media:
        if protocol.feedback.visual == "media":
            raise InputError(
                f"{protocol.name} plays the person's own video or music. Name it with --media FILE."
            )
        return protocol
    sound = "chime" if protocol.feedback.sound == "chime" else "none"
    feedback = protocol.feedback.model_copy(update={"visual": "media", "sound": sound})
    return protocol.model_copy(update={"feedback": feedback})


def _choices(args: argparse.Namespace) -> "tuple[Choices, Path]":
    """The operator's choices, and where the recording goes."""
    from arousal_rt.recording.resume import load_resumption
    from arousal_rt.service.session_setup import Choices, new_recording

    options = protocol_options(args)
    participant, number = args.participant, options.session
    resume = load_resumption(args.resume) if args.resume else None
    if resume:
        if participant not in (resume.participant, RunOptions().participant) or number not in (
            resume.design.number,
            1,
        ):
            raise InputError(
                f"{args.resume} is session {resume.design.number} of {resume.participant}. Leave out "
                "--participant and --session, or give --resume another recording."
            )
        participant, number, record = resume.participant, resume.design.number, args.record
        if not record or record.exists():  # the command was repeated as it stood
            record = resume.next_path
    else:
        record = args.record or new_recording(participant, number)
        if not args.record and any(record.parent.glob(f"{record.stem.rpartition('_')[0]}_*.xdf")):
            print(
                f"{participant} has a session {number} in {record.parent} already. If this is the next one, "
                f"press Ctrl-C and add --session {number + 1}. To go on with that one, add --resume FILE."
            )
    given = {
        name: getattr(options, name) for name in ("allocation", "condition", "yoke", "seed", "thresholds")
    }
    return Choices(participant, record, number, resume=resume, **given), record
