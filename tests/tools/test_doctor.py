"""`doctor`, on real LSL streams and brokers."""

import re

import pylsl

from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources import open_source
from arousal_rt.tools import doctor
from tests.sinks.peers import Mosquitto
from tests.sources.senders import Sender, on_time, stream
from tests.support import free_port


def test_every_stream_is_listed_and_each_fault_gets_its_remedy(cli):
    def railed(outlet, rows, times, first):
        rows[:, 2] = -400_000.06
        on_time(outlet, rows, times, first)

    nic = stream("NIC", ["Ch1", "Ch2", "Ch3", "Ch4", "Ch5"], 500)
    task = pylsl.StreamOutlet(pylsl.StreamInfo("task", "Markers", 1, 0, "string", "task"))
    with Sender(nic, railed, size=50), Sender(stream("fast"), size=64, true_rate=160):
        result = cli("doctor", "--duration", 3, "--mqtt", f"mqtt://127.0.0.1:{free_port()}")
    facts, fixes = result.stdout.split("To fix")
    assert result.returncode == 1
    assert f"{task.get_info().name()} (Markers, 1 channel, irregular" in facts
    assert re.search(r"NIC\n  profile: enobio8\n.*\n  rate: 500.0 Hz effective, 500 Hz nominal", facts)
    assert re.search(r"Ch3 +railed", facts)
    assert re.search(r"Pz +ok", facts)
    assert re.search(r"pylsl \d.*liblsl \d", facts)
    for words in [
        "Several EEG streams",
        "NIC: Ch3: the input is saturated",
        "NIC: Scoring needs a left and right frontal electrode",
        "fast: Samples come at 160 Hz, not 128 Hz",
        "fast: Samples come in bursts of 0.5 s",
        "MQTT broker: ",
    ]:
        assert words in fixes


def test_a_sound_set_up_has_nothing_to_fix(cli, tmp_path):
    with Mosquitto(tmp_path).start() as broker:
        result = cli("doctor", "sim", "--duration", 2.5, "--mqtt", broker.url)
    assert (result.returncode, result.stdout.splitlines()[-1]) == (0, "Nothing to fix.")
    assert f"{broker.url} is reachable" in result.stdout


def test_no_stream_is_something_to_fix(cli, monkeypatch):
    monkeypatch.setattr(doctor, "_SEARCH_TIME", 0)
    monkeypatch.setattr(doctor.Discovery, "streams", lambda self: [])
    result = cli("doctor", "--broker-port", 0)
    assert result.returncode == 1
    assert "No EEG stream is visible" in result.stdout
    assert "the embedded one can start" in result.stdout


def test_a_source_that_never_comes_gives_its_reason(monkeypatch):
    monkeypatch.setattr(doctor, "_CONNECT_TIME", 0.1)
    findings = doctor.examine(
        "cap", open_source("lsl:absent", InputSettings()), PipelineFactory.load(Settings()), 5
    )
    assert "Waiting for an LSL stream called absent" in findings.fixes[0]
