"""`arousal-rt replay`: publish a recording as an LSL stream."""

import argparse
import shlex
from contextlib import suppress
from pathlib import Path

from arousal_rt.cli.options.scoring import add_input_options, input_settings, positive
from arousal_rt.cli.options.source import add_local_option
from arousal_rt.core.errors import InputError

_SPEEDS = (0.01, 1000)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a recording")
    add("--speed", type=positive, default=1.0, metavar="FACTOR", help="times real time (default 1)")
    add("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    add("--name", help="the EEG stream's name (default: replay, or the vendor's)")
    add("--as", dest="vendor", choices=("emotiv", "enobio"), help="imitate EmotivPRO or NIC")
    add_local_option(parser)
    add_input_options(parser)


def run(args: argparse.Namespace) -> None:
    """Publish until the recording ends, or Ctrl-C."""
    from arousal_rt.formats import open_recording
    from arousal_rt.headsets.labels import printable
    from arousal_rt.sources.lsl.config import configure_lsl
    from arousal_rt.timing.liblsl import require_liblsl

    require_liblsl()
    from arousal_rt.tools.replay_vendors import PUBLISHERS

    if not _SPEEDS[0] <= args.speed <= _SPEEDS[1]:
        raise InputError(f"--speed {args.speed:g} is out of range. Give {_SPEEDS[0]} to {_SPEEDS[1]}.")
    configure_lsl(args.local)
    recording = open_recording(args.file, input_settings(args))
    publisher, info = PUBLISHERS[args.vendor](recording, args.name), recording.info
    print(
        f"Publishing {publisher.name}: {len(info.channels)} channels at {info.rate:g} Hz, "
        f"{recording.n_samples / info.rate:.0f} s, {len(recording.markers)} markers."
    )
    for label, code in publisher.codes.items():
        print(f"Marker {code} stands for {printable(label)}")
    spec = f"lsl:{publisher.name}"
    spec = spec if shlex.quote(spec) == spec else f'"{spec}"'
    print(f"Score it with: arousal-rt run {spec}{' --local' if args.local else ''}", flush=True)
    with suppress(KeyboardInterrupt):
        publisher.play(args.speed, args.loop)
