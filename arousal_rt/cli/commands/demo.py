"""`arousal-rt demo`: a short session with a simulated participant. Nothing leaves this machine."""

import argparse
import os
import sys
import webbrowser
from pathlib import Path

from arousal_rt.cli.commands.session import conclude, host_on_free_broker
from arousal_rt.cli.options.declared import add_options
from arousal_rt.cli.options.scoring import positive
from arousal_rt.service.outputs import OutputSettings

PARTICIPANT = "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("--duration", type=positive, default=75.0, metavar="S", help="length of the session (default 75)")
    add("--no-browser", action="store_true", help="only print the addresses of the pages and the report")
    add("--record", type=Path, metavar="OUT.xdf", help="the recording (default: a new name in sessions/)")
    add_options(parser, OutputSettings, "broker_port", "web_port")


def run(args: argparse.Namespace) -> None:
    """Run the session, and end with its report."""
    from arousal_rt.core.settings import InputSettings, Settings
    from arousal_rt.scoring import PipelineFactory
    from arousal_rt.service.service import Service
    from arousal_rt.service.session_setup import Choices, new_recording, prepare
    from arousal_rt.session.demo import demo_protocol
    from arousal_rt.sources import open_source
    from arousal_rt.sources.lsl.config import configure_lsl
    from arousal_rt.timing.liblsl import local_clock

    configure_lsl(local=True)
    protocol = demo_protocol(args.duration)
    outputs = host_on_free_broker(args)
    record = args.record or new_recording(PARTICIPANT, 1)
    runner = prepare(protocol, Choices(PARTICIPANT, record), PipelineFactory.load(Settings()), local_clock)
    outputs.add(Service(open_source("sim", InputSettings()), runner)).command("start")
    browse = not args.no_browser and _has_display()

    def open_pages() -> None:
        for page in ("operator", "feedback"):
            webbrowser.open(outputs.web.urls(PARTICIPANT)[page])

    print(
        f"A simulated participant learns to relax, for {args.duration:g} s. Ctrl-C ends it early.", flush=True
    )
    outputs.run(open_pages if browse else None)
    report = conclude(runner, record)
    if report and browse:
        webbrowser.open(report.resolve().as_uri())


def _has_display() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform in ("win32", "darwin") or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
