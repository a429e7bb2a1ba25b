"""`serve --workers`, and several services on one broker."""

import json
import re
from urllib.request import ProxyHandler, build_opener

import psutil
from websockets.sync.client import connect

from arousal_rt.formats import open_recording
from tests.sinks.peers import Inlet, Mosquitto, Subscriber
from tests.support import free_port, wait_until


def write_lab(path, *names):
    people = "".join(f'[[participant]]\nid = "{name}"\nsource = "sim"\n' for name in names)
    path.write_text(f'record = "out"\nmqtt_control = true\n[scoring]\nwindow = 0.5\n{people}')
    return path


def overview(port):
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/participants") as page:
        return {entry["participant"]: entry for entry in json.load(page)}


def worker_of(service, participant):
    """The child that has this participant's recording open."""
    children = psutil.Process(service.pid).children()
    return next(child for child in children if any(f"{participant}_" in f.path for f in child.open_files()))


def test_a_worker_that_dies_takes_only_its_own_along_and_comes_back(spawn, tmp_path):
    broker, web = free_port(), free_port()
    lab = write_lab(tmp_path / "lab.toml", "A", "B", "C")
    service = spawn("serve", lab, "--workers", 2, "--broker-port", broker, "--web-port", web)
    with Subscriber(broker) as mqtt:
        wait_until(lambda: all(mqtt.messages("score", name) for name in "ABC"))
        assert overview(web).keys() == {"A", "B", "C"}
        assert wait_until(Inlet("arousal-rt-B").samples)
        with connect(f"ws://127.0.0.1:{web}/ws/operator?participant=B", proxy=None, max_queue=None) as page:
            wait_until(lambda: json.loads(page.recv(60)).get("traces"))
        mqtt.client.publish("arousal-rt/C/control", "stop")
        wait_until(lambda: mqtt.state("C") == "offline" and mqtt.messages("status", "A")[-1]["samples"] > 256)

        worker_of(service, "A").kill()
        died = wait_until(lambda: [s for s in mqtt.messages("status", "A") if s["state"] == "offline"])
        assert "being started again" in died[0]["detail"]
        wait_until(lambda: mqtt.state("A") == "streaming")
        workers = psutil.Process(service.pid).children()
        service.terminate()
        assert service.wait() == 0, service.log.read_text()

    assert not any(worker.is_running() for worker in workers)
    seqs = [score["seq"] for score in mqtt.messages("score", "B")]
    assert seqs == list(range(seqs[0], seqs[-1] + 1))
    recordings = sorted((tmp_path / "out").iterdir())
    assert [path.name[0] for path in recordings] == ["A", "A", "B", "C"]
    assert all(open_recording(path).n_samples for path in recordings)
    assert re.search(r"Worker 1 died .* It had: A\.", service.log.read_text())


def test_two_services_on_one_mosquitto_each_show_both(spawn, tmp_path):
    ports = {"north": free_port(), "south": free_port()}
    with Mosquitto(tmp_path) as broker, Subscriber(broker.start().port) as mqtt:
        for name, port in ports.items():
            spawn(
                "serve", write_lab(tmp_path / f"{name}.toml", name), "--mqtt", broker.url, "--web-port", port
            )
        wait_until(lambda: all(mqtt.messages("score", name) for name in ports))
        for port in ports.values():
            wait_until(lambda port=port: overview(port).keys() == ports.keys())
            assert all(entry["status"] for entry in overview(port).values())
