"""`arousal-rt report`: write an HTML report of recorded sessions."""

import argparse
from pathlib import Path

from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.cli.options.recordings import add_recording_options, sessions, warn_of_flags
from arousal_rt.core import outputs
from arousal_rt.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_recording_options(parser)
    add_force_option(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT.html",
        help="default: beside the recording, or report.html for several",
    )


def run(args: argparse.Namespace) -> None:
    """Write the report, and say where it is."""
    from arousal_rt.recording.visits import visits_of
    from arousal_rt.reports.session import write_report

    if args.output and args.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{args.output} is no name for a report, which is a web page. End it with .html.")
    loaded = sessions(args)
    output = args.output or (loaded[0].path.with_suffix(".html") if len(loaded) == 1 else Path("report.html"))
    with writing(args, outputs.page(output), inputs=[session.path for session in loaded]):
        write_report(loaded, output)
    warn_of_flags(visits_of(loaded))
    print(f"Wrote {output}")
    if any(session.blind for session in loaded):
        print("It is blind: results appear after `arousal-rt unblind` and a new report.")
