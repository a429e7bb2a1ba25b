"""A program written against a release keeps working: its names, topics, routes and messages."""

import dataclasses
import json
import socket
from contextlib import ExitStack
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from websockets.sync.client import connect

import arousal_rt
from tests.released.interface import INTERFACES
from tests.sinks.peers import Inlet, Subscriber
from tests.support import free_port, wait_until

each_release = pytest.mark.parametrize("released", INTERFACES.values(), ids=INTERFACES)

PROTOCOL = """
reward = { threshold = "fixed", value = 0 }
blocks = [{ kind = "feedback", duration = 600 }]
"""
TYPES = {"number": (int, float), "string": (str,), "boolean": (bool,), "array": (list,), "object": (dict,)}


@each_release
def test_python_names(released):
    assert set(released["names"].split()) <= set(arousal_rt.__all__)
    assert issubclass(arousal_rt.InputError, ValueError)
    settings = {"window": 1, "update_rate": 4, "smooth": 0.1, "clip": 90, "clip_horizon": 10, "mains": 50}
    settings |= {"power": "linear", "bands": {"alpha": (7, 12)}, "filter": "bessel", "clean": None}
    pipeline = arousal_rt.Pipeline(["AF3", "Pz", "AF4"], 128, model=None, baseline=None, rail=800, **settings)
    scores = pipeline.push(np.random.default_rng(0).normal(0, 5, (256, 3)))
    assert [score.seq for score in scores] == [0, 1, 2, 3, 4]
    assert [name for name in released["pipeline"].split() if not hasattr(pipeline, name)] == []
    fields = released["score"].split()
    assert [field.name for field in dataclasses.fields(scores[0])][: len(fields)] == fields
    assert arousal_rt.Score(0.0, 0, None, None, None, None, 0.0, False).reason is None


def assert_fields(message, released):
    for name, kind in (field.split(":") for field in released["messages"][message["type"]].split()):
        value = message[name]
        assert type(value) in TYPES[kind.rstrip("?")] or (value is None and "?" in kind), (name, message)
    assert message["schema"] == 1


@each_release
def test_topics_routes_and_messages_of_a_session(released, spawn, tmp_path):
    (tmp_path / "study.toml").write_text(PROTOCOL)
    broker, web = free_port(), free_port()
    with ExitStack() as stack:
        udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind(("127.0.0.1", 0))
        process = spawn(
            "session", "study.toml", "sim", "--participant", "P1", "--start", "operator", "--mqtt-control",
            "--broker-port", broker, "--web-port", web, "--osc", f"127.0.0.1:{udp.getsockname()[1]}",
        )  # fmt: skip
        scores, markers = Inlet("arousal-rt-P1"), Inlet("arousal-rt-P1-markers")
        mqtt = stack.enter_context(Subscriber(broker))
        page = stack.enter_context(connect(f"ws://127.0.0.1:{web}/ws", proxy=None, max_queue=None))
        operator = stack.enter_context(
            connect(f"ws://127.0.0.1:{web}/ws/operator", proxy=None, max_queue=None)
        )
        wait_until(lambda: mqtt.messages("session"))
        operator.send(json.dumps({"command": "start"}))

        wanted, sent = {f"/arousal-rt/P1/{name}" for name in released["osc"].split()}, set()
        udp.settimeout(60)
        while not wanted <= sent:
            sent.add(OscMessage(udp.recv(4096)).address)
        on_page = {}
        while not released["messages"].keys() <= on_page.keys():
            message = json.loads(page.recv(60))
            on_page[message["type"]] = message

        fetch = build_opener(ProxyHandler({})).open
        for route in released["routes"].split():
            with fetch(f"http://127.0.0.1:{web}{route}") as response:
                assert response.status == 200
                if route == "/participants":
                    assert json.load(response)[0].keys() >= {"participant", "status", "score"}
        with Subscriber(broker) as late:
            wait_until(
                lambda: late.messages("status") and late.messages("session") and late.messages("score")
            )
        wait_until(lambda: ["block: Feedback"] in markers.samples() and scores.samples())
        mqtt.client.publish("arousal-rt/P1/control", "pause", qos=1)
        wait_until(lambda: mqtt.messages("session")[-1]["phase"] == "paused")
        mqtt.client.publish("arousal-rt/P1/control", "stop", qos=1)
        wait_until(lambda: mqtt.state() == "offline")
        assert process.wait() == 0, process.log.read_text()

    assert (scores.info.type(), markers.info.type()) == ("Neurofeedback", "Markers")
    channels = released["lsl"].split()
    assert scores.info.get_channel_labels()[: len(channels)] == channels
    for name, (kind, retained) in released["topics"].items():
        messages = [message for topic, message, _ in mqtt.received if topic == f"arousal-rt/P1/{name}"]
        assert {message["type"] for message in messages} == {kind}
        for message in (*messages, on_page[kind]):
            assert_fields(message, released)
        assert any(flag for topic, _, flag in late.received if topic.endswith(f"/{name}")) == retained
