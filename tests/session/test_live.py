"""One yoked session in a real process: LSL in, and LSL, MQTT, OSC, a WebSocket and the terminal out."""

import json
import re
import socket
import threading

import numpy as np
import pylsl
from pythonosc.osc_message import OscMessage
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from arousal_rt.recording.loader import load_session
from tests.session.running import Run, block, protocol
from tests.sinks.peers import Inlet, Subscriber
from tests.sources.senders import Sender, stream
from tests.support import free_port, wait_until

PROTOCOL = """
reward = { threshold = "fixed", value = 2 }
blocks = [{ kind = "baseline", duration = 10 }, { kind = "feedback", duration = 600 }]
"""


def listen(receive):
    """A list that fills with what `receive` returns, until its socket fails."""
    received = []

    def work():
        try:
            while True:
                received.append(receive())
        except (OSError, ConnectionClosed):
            pass

    threading.Thread(target=work, daemon=True).start()
    return received


def test_a_sham_session_is_steered_and_marked_and_no_output_has_the_true_score(spawn, tmp_path):
    Run(tmp_path / "pilot.xdf", protocol(block("baseline", 10), block("feedback", 20))).start().finish()
    (tmp_path / "study.toml").write_text(PROTOCOL)
    task = pylsl.StreamOutlet(pylsl.StreamInfo("task", "Markers", 1, 0, "string", "task"))
    broker, web = free_port(), free_port()
    with Sender(stream("headset")), socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        osc = listen(lambda: OscMessage(udp.recv(4096)))
        process = spawn(
            "session", "study.toml", "lsl:headset", "--participant", "P1", "--record", "s.xdf",
            "--condition", "yoked", "--yoke", "pilot.xdf", "--start", "operator", "--mqtt-control",
            "--broker-port", broker, "--web-port", web, "--osc", udp.getsockname()[1],
        )  # fmt: skip
        scores, markers = Inlet("arousal-rt-P1"), Inlet("arousal-rt-P1-markers")
        with Subscriber(broker) as mqtt, connect(f"ws://127.0.0.1:{web}/ws", proxy=None) as page:
            pages = listen(lambda: json.loads(page.recv()))

            def command(word, phase):
                mqtt.client.publish("arousal-rt/P1/control", word, qos=1)
                wait_until(lambda: mqtt.messages("session")[-1]["phase"] == phase)

            wait_until(lambda: mqtt.messages("score") and mqtt.messages("session") and task.have_consumers())
            command("start", "running")
            task.push_sample(["cue"])
            wait_until(lambda: sum(event["kind"] == "reward" for event in mqtt.messages("event")) >= 3)
            wait_until(lambda: ["reward: reward"] in markers.samples())
            mqtt.client.publish("arousal-rt/P1/control", '{"command": "extend", "seconds": 5}', qos=1)
            command("pause", "paused")
            lsl = np.array(scores.samples())
            mqtt.client.publish("arousal-rt/P1/control", "stop", qos=1)
            assert process.wait() == 0, process.log.read_text()

    session = load_session(tmp_path / "s.xdf")
    assert "cue" in [marker.label for marker in session.markers]
    assert ["block: Feedback"] in markers.samples()
    assert {"started", "Baseline", "Feedback", "extended Feedback by 5 s", "paused"} <= {
        e["label"] for e in mqtt.messages("event")
    }
    assert (tmp_path / "s.html").exists()

    sham = (session.delivered["block"] == 1) & session.delivered["valid"]
    true, delivered = session.true["arousal"][sham], session.delivered["arousal"][sham]
    outputs = {
        "lsl": lsl[:, 0],
        "mqtt": [message["arousal"] for message in mqtt.messages("score")],
        "osc": [message.params[0] for message in osc if message.address.endswith("/arousal")],
        "page": [message.get("arousal") for message in pages],
    }
    for name, values in outputs.items():
        sent = np.array(values, dtype=np.float32)
        assert np.isin(delivered.astype(np.float32), sent).any(), name
        assert not np.isin(true.astype(np.float32), sent).any(), name
    printed = re.findall(r"arousal ([+-]\d\.\d\d)", process.log.read_text().partition("block: Feedback")[2])
    assert set(printed) <= {f"{value:+.2f}" for value in delivered}
