"""`arousal-rt presets`: list the protocols that come with the package, or print one for editing."""

import argparse
import sys
from pathlib import Path

from arousal_rt.cli.options.outputs import add_force_option, writing
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import replacing
from arousal_rt.core.outputs import EARLIER, Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "preset", nargs="?", metavar="NAME", help="the preset to print (default: list them all)"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.toml", help="write it there instead")
    add_force_option(parser)


def run(args: argparse.Namespace) -> None:
    from arousal_rt.session.protocol import PRESETS, preset_names

    if args.preset is None and args.output is None:
        _list_presets()
        return
    if args.preset not in preset_names():
        problem = f"{args.preset!r:.60} is not a preset" if args.preset else "Name the preset to write"
        raise InputError(f"{problem}. Choose from {', '.join(preset_names())}.")
    content = (PRESETS / f"{args.preset}.toml").read_bytes()
    if args.output is None:
        sys.stdout.write(content.decode())
        return
    unedited = Output(args.output, lambda old: EARLIER if old.read_bytes() == content else None)
    with writing(args, unedited), replacing(args.output) as scratch:
        scratch.write_bytes(content)
    print(f"Wrote {args.output}. Try it with: arousal-rt rehearse {args.output} RECORDING -o rehearsal.csv")


def _list_presets() -> None:
    from arousal_rt.session.protocol import PRESETS, load_protocol, preset_names

    for name in preset_names():
        protocol = load_protocol(str(PRESETS / f"{name}.toml"))
        needs = [*protocol.electrodes, *(["a frontal pair"] if protocol.uses_scores else [])]
        print(f"{name:<16} {protocol.description}\n{'':<16} Needs {', '.join(needs)}.")
    print("\nTo read one, with the evidence for it, run: arousal-rt presets NAME")
