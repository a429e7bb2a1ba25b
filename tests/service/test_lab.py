"""`arousal-rt serve` and its lab file."""

import json
import threading
from urllib.request import ProxyHandler, build_opener

import pytest

from arousal_rt.formats import open_recording
from arousal_rt.service.serve import open_lab
from tests.sinks.peers import Subscriber
from tests.support import ROOT, wait_until

ANY_PORTS = {"broker_port": 0, "web_port": 0}


def seat(name, source="sim", more=""):
    return f'[[participant]]\nid = "{name}"\nsource = "{source}"\n{more}\n'


def test_each_participant_has_own_topics_recording_and_failures(tmp_path, caplog):
    lab = tmp_path / "lab.toml"
    seats = seat("steady"), seat("stopped"), seat("absent", "lsl:nobody"), seat("broken")
    lab.write_text('record = "out"\nmqtt_control = true\n[scoring]\nupdate_rate = 8\n' + "".join(seats))
    host = open_lab(lab, ANY_PORTS)
    host.services[-1].processor.feed = lambda chunk: 1 / 0
    seen = {}

    def operate():
        try:
            with Subscriber(host.broker.port) as watcher:
                wait_until(lambda: watcher.messages("score", "stopped"))
                watcher.client.publish("arousal-rt/stopped/control", "stop")
                wait_until(lambda: watcher.state("stopped") == watcher.state("broken") == "offline")
                watcher.received.clear()
                wait_until(lambda: watcher.messages("score", "steady") and watcher.state("absent"))
                with build_opener(ProxyHandler({})).open(f"{host.web.url}participants") as page:
                    seen.update(overview=json.load(page), watcher=watcher)
        finally:
            host.stop()

    operator = threading.Thread(target=operate)
    with pytest.raises(ZeroDivisionError):
        host.run(on_ready=operator.start)
    operator.join()

    assert "broken has stopped" in caplog.text
    assert len(seen["overview"]) == 4
    assert "nobody" in seen["watcher"].messages("status", "absent")[0]["detail"]
    assert all(
        topic.split("/")[1] == message["participant"] for topic, message, _ in seen["watcher"].received
    )
    for service in host.services[:2]:
        (path,) = (tmp_path / "out").glob(f"{service.processor.participant}_*.xdf")
        assert open_recording(path).n_samples == service.health.samples > 0


def test_the_example_runs(cli):
    result = cli(
        "serve", ROOT / "examples" / "lab.toml", "--duration", 0.3, "--broker-port", 0, "--web-port", 0
    )
    assert result.returncode == 0
    assert "P02: offline" in result.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "participant: Field required"),
        ("version = 99\n" + seat("A"), "Upgrade"),
        (seat("A") + seat("a"), "two participants have the id"),
        (seat("A", "lsl") + seat("B", "lsl"), "A and B both read 'lsl'"),
        (seat("a/b"), "participant[1].id"),
        (seat("A", more="chanels = []"), "participant[1].chanels: unknown key"),
        (seat("A") + seat("B", "missing.edf"), "participant B: missing.edf"),
        (seat("A") + seat("B", more='osc = "localhost"'), "participant B: Cannot send OSC"),
        ("[scoring]\nwindow = 0\n" + seat("A"), "[scoring]: window"),
        ("".join(map(seat, range(201))), "at most 200"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_lab_file_is_refused_and_leaves_no_recording(cli, tmp_path, text, message):
    (tmp_path / "lab.toml").write_text('record = "out"\n' + text)
    result = cli("serve", tmp_path / "lab.toml", "--broker-port", 0, "--web-port", 0)
    assert result.returncode == 2
    assert "lab.toml" in result.stderr
    assert message in result.stderr
    assert not list(tmp_path.rglob("*.xdf"))
