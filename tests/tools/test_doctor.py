"""`doctor`, on real LSL streams and brokers."""

import re

import numpy as np
import pylsl
import pytest

from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources import open_source
from arousal_rt.sources.lsl.discovery import Discovery
from arousal_rt.tools import doctor
from tests.eeg import INSIGHT, noise, real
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
    monkeypatch.setattr(Discovery, "streams", lambda self: [])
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


class Samples:
    """A source that gives its samples at once, `size` at a time."""

    def __init__(self, samples, channels=INSIGHT, rate=128, size=16):
        self.info, self.size = StreamInfo(tuple(channels), rate), size
        self.whole = Chunk(samples, np.arange(len(samples)) / rate)

    def events(self):
        yield self.info
        for start in range(0, len(self.whole), self.size):
            yield self.whole.part(start, start + self.size)


def examined(*arguments, seconds=10, **options):
    return doctor.examine("cap", Samples(*arguments, **options), PipelineFactory.load(Settings()), seconds)


def test_bursts_are_named():
    assert examined(noise(12), size=64).fixes == [
        "Samples come in bursts of 0.5 s, which delays feedback. Choose a smaller chunk size."
    ]


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (np.tile(noise(1), (12, 1)), "repeating"),
        (np.random.default_rng(0).normal(0, 5, (1536, 5)), "white noise"),
        (np.tile(20 * np.sin(np.arange(1536) * 0.5)[:, None], 5), "pure tone"),
        (np.tile(90 * np.sin(np.arange(1536) * 2 * np.pi * 50 / 128)[:, None], 5), "hum with no EEG"),
        (np.tile(noise(12, n_channels=1), 5), "identical"),
    ],
)
def test_what_is_not_eeg_is_named(samples, words):
    (fix,) = examined(samples).fixes
    assert fix.startswith("AF3, T7, Pz, T8, AF4: ")
    assert words in fix


def test_a_sensor_off_the_skin_is_named_without_the_headsets_contact_values(data):
    channels, rate, samples = real(data / "insight_stress" / "p32_math.edf")
    assert any(fix.startswith("Pz: the sensor is off") for fix in examined(samples, channels, rate).fixes)


@pytest.mark.parametrize("channels", [INSIGHT, ["AF3", "AF4"]])
def test_a_blink_is_called_a_blink_and_no_electrode_is_blamed(channels):
    samples = noise(12, n_channels=len(channels))
    reach = [1 if name.startswith("AF") else 0.1 for name in channels]
    for start in range(200, 1400, 190):
        samples[start : start + 45] += np.outer(220 * np.hanning(45), reach)
    findings = examined(samples, channels)
    assert findings.fixes == []
    assert any(fact.startswith("blinks: ") for fact in findings.facts)
