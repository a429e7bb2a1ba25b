"""A real sham session, sent through each real output: none may carry a true signal or band power."""

import json
import socket

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from websockets.sync.client import connect

from arousal_rt.core.settings import Settings
from arousal_rt.sinks.lsl import LslSink
from arousal_rt.sinks.mqtt.broker import EmbeddedBroker
from arousal_rt.sinks.osc import OscSink, OscTarget
from arousal_rt.web.server import WebServer
from tests.session.running import Run, block, protocol
from tests.sinks.peers import Inlet, Subscriber
from tests.sinks.rig import started
from tests.support import wait_until

NAMES = ("smr", "theta")
PROTOCOL = protocol(
    block("baseline", 10),
    block("feedback", 8),
    signal={"name": "smr"},
    signals={
        name: {"kind": "band", "band": band, "channels": ["Pz"]}
        for name, band in zip(NAMES, ([12, 15], [4, 7]), strict=True)
    },
    reward={"goal": "up", "threshold": "baseline", "value": 30},
    inhibits=[{"signal": "theta", "goal": "down", "value": 80}],
)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The same EEG with real feedback in the open, which tells its true values, and with yoked feedback."""
    folder = tmp_path_factory.mktemp("sham")
    Run(folder / "donor.xdf", PROTOCOL, person=1, participant="donor").start().finish()
    choices = {"real": {}, "yoked": {"condition": "yoked", "yoke": folder / "donor.xdf"}}
    runs = {name: Run(folder / f"{name}.xdf", PROTOCOL, **chosen) for name, chosen in choices.items()}
    for run in runs.values():
        run.reacting = False
        run.start().finish()
    return runs


def numbers_in(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [number for part in parts for number in numbers_in(part)]
    return [value] if isinstance(value, float) else []


def over_lsl(run):
    sink = LslSink(name := f"blinding-{run.path.stem}", Settings())
    with started(sink):
        sink.on_stream(run.person.info)
        sink.publish(run.sent("session")[0])
        inlets = [Inlet(f"arousal-rt-{name}{end}") for end in ("", "-signals", "-power")]
        for message in run.messages:
            sink.publish(message)
        wait_until(lambda: all(len(inlet.samples()) == len(run.sent("score")) for inlet in inlets))
    return [inlet.samples() for inlet in inlets]


def over_mqtt(run):
    broker = EmbeddedBroker(0)
    with started(broker, sink := broker.add("P1")), Subscriber(broker.port) as client:
        for count, message in enumerate(run.messages, 1):
            sink.publish(message)
            if count % 300 == 0 or count == len(run.messages):
                wait_until(lambda count=count: len(client.received) == count)
    return [message for _, message, _ in client.received]


def over_osc(run):
    received = []
    with socket.socket(type=socket.SOCK_DGRAM) as patch:
        patch.bind(("127.0.0.1", 0))
        patch.settimeout(60)
        with started(sink := OscSink("P1", OscTarget.parse(str(patch.getsockname()[1])))):
            for message in run.messages:
                sink.publish(message)
                patch.sendto(b"end", patch.getsockname())
                received += [OscMessage(data).params for data in iter(lambda: patch.recv(4096), b"end")]
    return received


def over_websocket(run):
    server, received = WebServer(port=0), []
    sink = server.add("P1", print)
    with started(server), connect(f"ws://127.0.0.1:{server.port}/ws", proxy=None) as page:
        wait_until(lambda: sink.clients)
        for message in run.messages:
            sink.publish(message)
            received.append(json.loads(page.recv(60)))
    return received


@pytest.mark.parametrize("send", [over_lsl, over_mqtt, over_osc, over_websocket])
def test_an_output_carries_the_delivered_signals_and_nothing_true(runs, send):
    def values(run, name):
        known = [message.signals[name] for message in run.sent("signals", start=10)]
        return [value for value in known if value is not None]

    real, yoked = runs.values()
    true = {name: values(real, name) for name in NAMES}
    true["power"] = [row for message in real.sent("signals") for row in message.power.get("alpha", ())]
    in_the_open, under_sham = (np.float32(numbers_in(send(run))) for run in (real, yoked))
    for name, series in true.items():
        assert len(series) > 50
        assert np.isin(np.float32(series), in_the_open).all(), name
        assert not np.isin(np.float32(series), under_sham).any(), name
    for name in NAMES:
        assert len(values(yoked, name)) > 50
        assert np.isin(np.float32(values(yoked, name)), under_sham).all(), name


def test_an_inhibits_lamp_follows_the_delivered_signal(runs):
    judged = [message for message in runs["yoked"].sent("signals") if message.inhibits["theta"] is not None]
    blocking = [message.inhibits["theta"] for message in judged]
    assert blocking == [message.signals["theta"] > message.targets["theta"][1] for message in judged]
    assert len(blocking) > 50
