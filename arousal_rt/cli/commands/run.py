"""`arousal-rt run`: score a live source and publish the scores."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.live import add_live_options, host
from arousal_rt.cli.options.scoring import add_scoring_options, pipeline_factory
from arousal_rt.cli.options.source import add_source_options, source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_source_options(parser)
    add_live_options(parser)
    parser.add_argument("--record", type=Path, metavar="OUT.xdf", help="record EEG, scores and markers")
    add_scoring_options(parser)


def run(args: argparse.Namespace) -> None:
    """Serve until the source ends, the time is up, or Ctrl-C."""
    from arousal_rt.recording.processor import RecordingProcessor
    from arousal_rt.service.service import Service
    from arousal_rt.session.processor import StreamProcessor
    from arousal_rt.timing.liblsl import local_clock

    eeg, scoring, outputs = source(args), pipeline_factory(args), host(args)
    basics = (scoring, args.participant, local_clock)
    processor = RecordingProcessor(*basics, args.record) if args.record else StreamProcessor(*basics)
    outputs.add(Service(eeg, processor, duration=args.duration))
    outputs.run()
