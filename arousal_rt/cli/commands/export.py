"""`arousal-rt export`: write recorded sessions as EEG-BIDS or tidy CSV."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.recordings import add_recording_options, sessions
from arousal_rt.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_recording_options(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="made if it does not exist")
    add(
        "--format",
        choices=("csv", "bids"),
        default="csv",
        help="csv: scores and feedback, a file per block (default); bids: raw EEG and events",
    )


def run(args: argparse.Namespace) -> None:
    """Export, and say where to."""
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is a file, but an export needs a folder. Choose another name.")
    loaded = sessions(args)
    if args.format == "bids":
        from arousal_rt.recording.export_bids import export_bids

        export_bids(loaded, args.output)
    else:
        from arousal_rt.recording.export_csv import export_csv

        export_csv(loaded, args.output)
    print(f"Wrote {len(loaded)} recording{'s' * (len(loaded) != 1)} to {args.output}")
    if any(session.blind for session in loaded):
        print("It is blind: conditions and scores appear after `arousal-rt unblind` and a new export.")
