"""`arousal-rt export`: write recorded sessions as EEG-BIDS or tidy CSV."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.recordings import add_recording_options, sessions, warn_of_flags
from arousal_rt.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_recording_options(parser)
    add_force_option(parser)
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
    from arousal_rt.recording.visits import visits_of

    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is a file, but an export needs a folder. Choose another name.")
    visits = visits_of(sessions(args, updates=args.format == "csv"))
    loaded = [session for visit in visits for session in visit.parts]
    if args.format == "bids":
        from arousal_rt.recording.export_bids import export_bids

        export_bids(loaded, args.output, args.force)
    else:
        from arousal_rt.recording.export_csv import csv_outputs, export_csv

        files = csv_outputs(visits, args.output)
        args.output.mkdir(parents=True, exist_ok=True)
        with writing(args, *files):
            export_csv(visits, args.output)
    warn_of_flags(visits)
    print(f"Wrote {len(loaded)} recording{'s' * (len(loaded) != 1)} to {args.output}")
    if any(session.blind for session in loaded):
        print("It is blind: conditions and scores appear after `arousal-rt unblind` and a new export.")
