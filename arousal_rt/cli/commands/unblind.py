"""`arousal-rt unblind`: reveal the conditions of a blinded study, and log it."""

import argparse
import getpass
from pathlib import Path

from arousal_rt.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("allocation", type=Path, metavar="FILE.json", help="the allocation file")
    add("--reason", default="", metavar="TEXT", help="why, for the log")
    add("--by", metavar="NAME", help="who, for the log (default: your login name)")


def run(args: argparse.Namespace) -> None:
    from arousal_rt.headsets.labels import printable
    from arousal_rt.session.blinding.allocation import unblind

    if args.allocation.suffix.lower() == ".xdf":
        raise InputError(
            f"{args.allocation} is a recording. Give the allocation file that it was run with; a session "
            f"that made its own called it {args.allocation.stem}.allocation.json."
        )
    allocation = unblind(args.allocation, args.by or _login(), args.reason)
    print("Participants (in blocks that name no condition):")
    for person, code in allocation.participants.items():
        print(f"  {printable(person)}  {printable(code)}  {allocation.groups[code]}")
    print("Codes of blocks that name a condition:")
    for code, condition in allocation.blocks.items():
        print(f"  {printable(code)}  {condition}")
    print(f"Log in {args.allocation}:")
    for entry in allocation.unblindings:
        print(f"  {entry.time.isoformat()}  unblinded by {printable(entry.by)}  {printable(entry.reason)}")
    print("`report` and `export` now show the conditions and the true scores.")


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        raise InputError("Your login name is unknown. Say who unblinds with --by NAME.") from None
