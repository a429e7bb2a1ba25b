"""`arousal-rt convert`: any recording as CSV, EDF or FIF, in µV and unfiltered."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.scoring import add_input_options, input_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the recording to read")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the .csv, .edf or .fif file to write"
    )
    add_input_options(parser)
    add_force_option(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core import outputs
    from arousal_rt.formats import open_recording, write_recording
    from arousal_rt.formats.open import recording_files
    from arousal_rt.formats.writers import check_output
    from arousal_rt.headsets.labels import listed

    check_output(args.output)
    with writing(args, *outputs.recording(args.output), inputs=recording_files(args.file)):
        recording = open_recording(args.file, input_settings(args))
        write_recording(recording, args.output)
    info = recording.info
    print(
        f"Wrote {args.output}: {len(info.channels)} channels, {recording.n_samples} samples at "
        f"{info.rate:g} Hz, {len(recording.markers)} markers."
    )
    if recording.left_out and not args.channels:
        print(f"Left out as not EEG: {listed(recording.left_out)}. To keep any, list it in --channels.")
