"""`arousal-rt doctor`: check streams, electrodes and the broker, and say what to fix."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from arousal_rt.cli.options.scoring import add_input_options, input_settings, positive
from arousal_rt.cli.options.source import add_source_options, source
from arousal_rt.core.errors import InputError

if TYPE_CHECKING:
    from arousal_rt.sinks.mqtt.client import BrokerAddress
    from arousal_rt.tools.doctor import Findings

_LIBRARIES = ("arousal-rt", "pylsl", "brainflow", "numpy", "scipy", "aiomqtt", "amqtt")
_LONGEST = 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.epilog = (
        "Without SOURCE, every EEG stream on LSL is checked. Exits with 1 if something needs fixing."
    )
    add_source_options(parser, optional=True)
    add = parser.add_argument
    add("--duration", type=positive, default=10.0, metavar="S", help="how long to listen (default 10)")
    add("--mqtt", metavar="URL", help="the broker to check (default: that the embedded one can start)")
    add("--mqtt-ca", type=Path, metavar="FILE", help="certificate authority of an mqtts:// broker")
    add("--broker-port", type=int, metavar="PORT", help="port of the embedded broker (default 1883)")
    add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    """Print the findings, then what to fix."""
    import asyncio

    from arousal_rt.core.documents import validate
    from arousal_rt.core.settings import Settings
    from arousal_rt.scoring import PipelineFactory
    from arousal_rt.service.outputs import OutputSettings
    from arousal_rt.sinks.mqtt.client import BrokerAddress
    from arousal_rt.sources.lsl.config import configure_lsl
    from arousal_rt.tools.doctor import examine, survey_lsl

    if args.duration > _LONGEST:
        raise InputError(
            f"--duration {args.duration:g} is past the limit of {_LONGEST} s. Give a few seconds."
        )
    port = validate(OutputSettings, {"broker_port": args.broker_port}, "Options").broker_port
    address = BrokerAddress.parse(args.mqtt, args.mqtt_ca) if args.mqtt else None
    factory = PipelineFactory.load(Settings())
    if args.source in (None, "lsl"):
        configure_lsl(args.local)
        print("Looking for LSL streams and listening to them...", flush=True)
        sections = survey_lsl(input_settings(args), factory, args.duration)
    else:
        eeg = source(args)
        print(f"Listening to {args.source}...", flush=True)
        sections = [examine(args.source, eeg, factory, args.duration)]
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        sections += [runner.run(_broker(address, port)), _versions()]
    for section in sections:
        print("", section.title, *(f"  {fact}" for fact in section.facts or ["not usable"]), sep="\n")
    fixes = [f"  - {section.title}: {fix}" for section in sections for fix in section.fixes]
    print("", "To fix" if fixes else "Nothing to fix.", *fixes, sep="\n")
    return 1 if fixes else 0


async def _broker(address: "BrokerAddress | None", port: int | None) -> "Findings":
    from aiomqtt import MqttError

    from arousal_rt.sinks.mqtt.broker import EmbeddedBroker
    from arousal_rt.sinks.mqtt.client import Connection
    from arousal_rt.tools.doctor import Findings

    findings = Findings("MQTT broker")
    if address:
        try:
            async with Connection(address, f"arousal-rt-doctor-{os.urandom(4).hex()}"):
                findings.facts.append(f"{address} is reachable")
        except (MqttError, OSError) as error:
            findings.fixes.append(address.explain(error))
        return findings
    broker = EmbeddedBroker(port)
    try:
        await broker.start()
        await broker.stop()
        findings.facts.append(f"the embedded one can start on {broker.host}:{broker.port}")
    except InputError as error:
        findings.fixes.append(str(error))
    return findings


def _versions() -> "Findings":
    import platform
    from importlib.metadata import version

    from arousal_rt.timing.liblsl import LIBLSL_PROBLEM
    from arousal_rt.tools.doctor import Findings

    liblsl = "no liblsl"
    if not LIBLSL_PROBLEM:
        from pylsl import library_version

        liblsl = "liblsl {}.{}".format(*divmod(library_version(), 100))
    libraries = ", ".join([*(f"{name} {version(name)}" for name in _LIBRARIES), liblsl])
    return Findings("Versions", [f"Python {platform.python_version()} on {platform.platform()}", libraries])
