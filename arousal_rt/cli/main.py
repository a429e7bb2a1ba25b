"""Entry point: picks the subcommand and turns bad input into a message and exit status 2."""

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib import import_module

from arousal_rt import __version__
from arousal_rt.core.errors import InputError

# Each is a module of `commands` with `add_arguments(parser)` and `run(args)`. To keep `--help` quick,
# such a module imports nothing heavy until `run` is called.
COMMANDS = {
    "demo": "try a short session with a simulated participant",
    "doctor": "check streams, electrodes and the broker, and say what to fix",
    "run": "score a live source and publish the scores",
    "session": "run a neurofeedback protocol and record it",
    "presets": "list the presets, or print one for editing",
    "rehearse": "run a protocol on a recording at full speed",
    "serve": "run many participants in one service",
    "score": "score recordings at full speed",
    "replay": "publish a recording as an LSL stream",
    "convert": "write a recording as CSV, EDF or FIF",
    "clean": "remove eye artifacts from a recording",
    "calibrate": "save a person's baseline or personal model",
    "train": "fit a model on labelled recordings",
    "evaluate": "measure a model or method on unseen people or trials",
    "features": "write the features of labelled recordings as a table",
    "study": "run a published method on labelled recordings",
    "report": "write an HTML report of recorded sessions",
    "export": "write recorded sessions as EEG-BIDS or tidy CSV",
    "allocate": "assign participants to coded conditions",
    "unblind": "reveal the conditions of a blinded study, and log it",
}


def _joined(argv: list[str]) -> list[str]:
    """In `--channels -,AF3,AF4` the dash leaves a column out, but argparse would take the list for a flag."""
    words: list[str] = []
    for word in argv:
        if word.startswith("-,") and words and words[-1].startswith("--"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="arousal-rt",
        description="Real-time arousal and valence scores from EEG. New here? Try: arousal-rt demo",
    )
    parser.add_argument("--version", action="version", version=f"arousal-rt {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv[:1] == [name]:
            module = import_module(f"arousal_rt.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    args = parser.parse_args(argv or ["--help"])
    if getattr(args, "config", None):
        from arousal_rt.cli.config import with_config

        return with_config(commands.choices[args.command], argv[1:], args)
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("arousal_rt").setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a redirected Windows console cannot encode every character
            stream.reconfigure(errors="replace")
    try:
        args = _parse(_joined(list(sys.argv[1:] if argv is None else argv)))
        return int(args.handler(args) or 0)
    except InputError as error:
        print(f"arousal-rt: {error}", file=sys.stderr)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        hint = " Check the path, its permissions and the free space." if error.filename else ""
        print(f"arousal-rt: {where}{error.strerror or error}.{hint}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2
