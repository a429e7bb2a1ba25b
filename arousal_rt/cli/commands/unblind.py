"""`arousal-rt unblind`: reveal the conditions of a blinded study, or of some people in it, and log it."""

import argparse
import getpass
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.core.errors import InputError
from arousal_rt.core.options import split_names

if TYPE_CHECKING:
    from arousal_rt.session.blinding.allocation import Allocation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("allocation", type=Path, metavar="FILE.json", help="the allocation file")
    add("participants", nargs="*", metavar="ID", help="unblind only these people (default: everyone)")
    add("--participant", action="append", default=[], metavar="ID", help="the same, as an option")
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
    people = [name for word in (*args.participants, *args.participant) for name in split_names(word)]
    allocation = unblind(args.allocation, args.by or _login(), args.reason, list(dict.fromkeys(people)))
    print("Participants (in blocks that name no condition):")
    for person in people or allocation.participants:
        group = "" if people else f"{printable(allocation.participants[person])}  "
        print(f"  {printable(person)}  {group}{allocation.arm_of(person)}")
    if not people:
        print("Codes of blocks that name a condition, in recordings of version 1:")
        for code, condition in allocation.blocks.items():
            print(f"  {printable(code)}  {condition}")
    print(f"Log in {args.allocation}:")
    for entry in allocation.unblindings:
        whom = f"{printable(entry.participant)} " if entry.participant else ""
        line = (
            f"  {entry.time.isoformat()}  {whom}unblinded by {printable(entry.by)}  {printable(entry.reason)}"
        )
        print(line.rstrip())
    whose = f" of {', '.join(map(printable, people))} alone" if people else ""
    print(f"`report` and `export` now show the conditions and the true scores{whose}.")
    if people and _in_smallest_blocks(allocation):
        print(
            "This study was allocated in blocks with one person of each condition, so whoever knows the "
            "order of enrolment can guess at the others of that block. Keep this result from the operators."
        )


def _in_smallest_blocks(allocation: "Allocation") -> bool:
    """A key of version 1 does not say, and that was its default."""
    return len(allocation.groups) > 1 and allocation.block_size in (None, len(allocation.groups))


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        raise InputError("Your login name is unknown. Say who unblinds with --by NAME.") from None
