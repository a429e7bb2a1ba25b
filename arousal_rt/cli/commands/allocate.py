"""`arousal-rt allocate`: assign participants to coded conditions."""

import argparse
from collections import Counter
from pathlib import Path

from arousal_rt.cli.options.method import whole
from arousal_rt.cli.options.scoring import names
from arousal_rt.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "participants",
        nargs="+",
        metavar="ID",
        help="in the order of enrolment; or a number, for P01, P02, ...",
    )
    add("-o", "--output", type=Path, required=True, metavar="FILE.json", help="the allocation file to create")
    add(
        "--conditions",
        type=names,
        default=("real", "yoked"),
        metavar="A,B,...",
        help="one group for each of real, silent, yoked or mix (default real,yoked)",
    )
    add(
        "--block-size",
        type=whole(1, 100),
        metavar="N",
        help="groups are equal after every N people; larger is harder to guess (default: two of each "
        "condition, or one with --seed)",
    )
    add(
        "--seed",
        type=int,
        help="makes the allocation repeatable; keep it from the operators (default: random)",
    )


def run(args: argparse.Namespace) -> None:
    from arousal_rt.core.options import participant_id
    from arousal_rt.session.blinding.allocation import MAX_PARTICIPANTS, allocate, save_allocation
    from arousal_rt.session.protocol import CONDITIONS

    if unknown := [name for name in args.conditions if name not in CONDITIONS]:
        raise InputError(f"{unknown[0]!r} is not a condition. Choose from {', '.join(CONDITIONS)}.")
    people = [participant_id(name) for word in args.participants for name in names(word)]
    if len(people) == 1 and people[0].isdecimal():
        total = int(people[0])
        if not 1 <= total <= MAX_PARTICIPANTS:
            raise InputError(f"Cannot allocate {total} participants. Give 1 to {MAX_PARTICIPANTS:,}.")
        people = [f"P{number:0{max(2, len(str(total)))}}" for number in range(1, total + 1)]
    allocation = allocate(people, args.conditions, args.seed, args.block_size)
    save_allocation(allocation, args.output)
    sizes = " and ".join(str(size) for _, size in Counter(allocation.participants.values()).most_common())
    print(
        f"Allocated {people[0]} to {people[-1]} among {', '.join(args.conditions)}, in groups of {sizes}.\n"
        f"{args.output} is the key: back it up, and do not open it until unblinding. Run each session with\n"
        f"  arousal-rt session PROTOCOL SOURCE --allocation {args.output} --participant {people[0]}"
        + (" --yoke EARLIER.xdf" if "yoked" in args.conditions else "")
    )
