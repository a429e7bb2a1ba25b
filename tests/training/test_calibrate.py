import json
import os
import signal
from dataclasses import replace
from functools import partial
from itertools import count, islice

import pytest

from arousal_rt.core.ports import Idle
from arousal_rt.core.stream import Recording
from arousal_rt.formats import open_recording, write_recording
from arousal_rt.sources.sim import source as sim
from arousal_rt.timing.liblsl import local_clock
from tests.support import wait_until

SHORT = ("--channels", "AF3,AF4,O1,O2", "--block", 10, "--rounds", 2, "--web-port", 0, "--broker-port", 0)


@pytest.fixture(autouse=True)
def play(tmp_path, monkeypatch):
    """Plays the simulator at full speed, and lets a test tamper with each chunk, which lasts 1/8 s."""
    monkeypatch.chdir(tmp_path)

    def play(tamper):
        def at_once(chunks, rate):
            start = local_clock()
            stamped = (replace(chunk, times=start + chunk.times) for chunk in chunks)
            return filter(None, map(tamper, count(), stamped))

        monkeypatch.setattr(sim, "paced", at_once)

    play(lambda index, chunk: chunk)
    return play


def auc(path):
    return float(json.loads(path.read_text())["about"]["held_out"]["auc"].split()[0])


def test_guided_blocks_give_a_model_and_a_recording_that_gives_it_again(cli, tmp_path):
    result = cli("calibrate", "sim", *SHORT, "-o", "p.json", "--report", "p.html")
    assert "Block 4 of 4" in result.stdout
    assert "Pretrained" in result.stdout
    assert "Pretrained" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert auc(tmp_path / "p.json") > 0.75
    assert [m.label for m in open_recording(tmp_path / "p.edf").markers] == ["rest", "task", "task", "rest"]
    assert cli("calibrate", "p.edf", "-o", "again.json", "--report", "r.json").returncode == 0
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["windows"] == report["pretrained"]["windows"] == 36
    assert auc(tmp_path / "again.json") == pytest.approx(auc(tmp_path / "p.json"), abs=0.03)
    assert cli("score", "p.edf", "--model", "p.json", "-o", "scores.csv").returncode == 0


def test_a_valence_calibration_stays_one_when_read_again(cli, tmp_path):
    assert "happy memory" in cli("calibrate", "sim", *SHORT, "--target", "valence", "-o", "v.json").stdout
    assert cli("calibrate", "v.edf", "-o", "again.json").returncode == 0
    assert json.loads((tmp_path / "again.json").read_text())["target"] == "valence"


def test_a_baseline_takes_one_rest_and_never_overwrites_a_recording(cli, tmp_path):
    for _ in range(2):
        assert "Block 1 of 1" in cli("calibrate", "sim", *SHORT, "--save", "baseline", "-o", "b.json").stdout
    assert sorted(path.name for path in tmp_path.glob("*.edf")) == ["b-2.edf", "b.edf"]
    assert cli("score", "b.edf", "--baseline", "b.json", "-o", "scores.csv").returncode == 0


def test_it_waits_for_a_good_signal_and_says_why(cli, play):
    play(lambda index, chunk: replace(chunk, samples=chunk.samples * (index >= 48)))
    result = cli("calibrate", "sim", *SHORT, "--save", "baseline", "-o", "b.json")
    assert "Waiting for a good signal. There is no signal at AF3" in result.stdout
    assert "clean seconds" in result.stdout


@pytest.mark.parametrize("name", [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)])
def test_an_interrupted_calibration_keeps_its_eeg_and_its_finished_blocks(cli, play, tmp_path, request, name):
    number = getattr(signal, name)  # which `nohup` may have had this process ignore
    request.addfinalizer(partial(signal.signal, number, signal.signal(number, signal.default_int_handler)))

    def tamper(index, chunk):
        if index == 200:
            os.kill(os.getpid(), number)
        return chunk if index < 200 else Idle()

    play(tamper)
    assert cli("calibrate", "sim", *SHORT, "-o", "p.json").returncode == 130
    assert [marker.label for marker in open_recording(tmp_path / "p.edf").markers] == ["rest"]
    assert open_recording(tmp_path / "p.xdf").n_samples == 200 * 16
    assert not (tmp_path / "p.json").exists()


def test_the_eeg_is_on_the_disk_while_the_blocks_run(cli, play, tmp_path):
    def tamper(index, chunk):
        if index == 200:  # a copy is what a kill would leave
            wait_until(lambda: b"Calibration 2" in (tmp_path / "own.xdf").read_bytes())
            (tmp_path / "killed.xdf").write_bytes((tmp_path / "own.xdf").read_bytes())
        return chunk

    play(tamper)
    cli("calibrate", "sim", *SHORT, "--rounds", 1, "--record", "own.xdf", "-o", "p.json")
    assert [m.label for m in open_recording(tmp_path / "killed.xdf").markers if m.duration] == ["rest"]
    assert not list(tmp_path.glob("*.edf"))


@pytest.mark.parametrize("words", ["-o key.json", "-o P01.xdf", "-o personal.json", "-o rest.edf"])
@pytest.mark.parametrize("source", ["sim", "rest.edf"])
def test_a_baseline_replaces_no_key_recording_or_model(cli, data, tmp_path, source, words):
    for name in ("key.json", "P01.xdf", "personal.json", "rest.edf"):
        (tmp_path / name).write_bytes((data.parent / "released/80bcfe2" / name).read_bytes())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli("calibrate", source, "--save", "baseline", *words.split()).returncode == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def record(name, arousal, seed):
    person = sim.Participant(("AF3", "AF4", "O1", "O2"), seed=seed)
    person.aim(arousal)
    chunks = list(islice(person.chunks(), 120))
    write_recording(Recording(person.info, 120 * 16, chunks.__iter__), name)
    return name


def test_it_warns_when_the_personal_model_is_no_better(cli, tmp_path):
    # The second trial reverses the first, so what is learnt from one fails on the other.
    aims = {"rest1": -1, "rest2": 1, "task1": 1, "task2": -1}
    files = [record(tmp_path / f"{name}.edf", aim, seed) for seed, (name, aim) in enumerate(aims.items())]
    result = cli("calibrate", "--rest", *files[:2], "--task", *files[2:], "-o", "p.json")
    assert "no better than the pretrained" in result.stdout
    assert "recorded only once" not in result.stdout
    assert (
        "recorded only once"
        in cli("calibrate", "--rest", files[0], "--task", files[2], "-o", "p.json").stdout
    )
    assert "--save baseline" in cli("calibrate", files[0], "-o", "p.json").stderr


def test_features_that_the_stream_cannot_give_are_refused_before_the_blocks(cli):
    result = cli("calibrate", "sim", "--bands", "fast=70-90", "-o", "p.json")
    assert "Every band lies above" in result.stderr
    assert "Block" not in result.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Give either"),
        ("sim --block 1", "--block is 1 s"),
        ("sim --features x", "no feature set"),
        ("sim --record x.txt", ".edf"),
        ("sim --features pupil", "EEG alone"),
        ("sim --save baseline --report r.html", "no accuracy"),
        ("sim --model m.json", "--save baseline"),
    ],
)
def test_mistakes_are_refused_before_the_blocks(cli, words, message):
    result = cli("calibrate", *words.split(), "-o", "p.json")
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
