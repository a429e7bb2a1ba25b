import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from tests.person import skin_model, write_eeg, write_table


def scored(cli, path, *options):
    done = cli("score", path, "-o", path.with_name("scores.csv"), "--clip", 100, *options)
    assert not done.returncode, done.stderr
    with path.with_name("scores.csv").open() as file:
        return {round(float(row["time"]), 1): row for row in csv.DictReader(file)}, done.stderr


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three people, each with 60 s of rest and 30 s of stress."""
    folder, rows = tmp_path_factory.mktemp("study"), ["path,participant,label,start,stop,extra,extra_start"]
    for person in range(3):
        random = np.random.default_rng(person)
        write_eeg(folder / f"{person}.csv", 90, person)
        (folder / f"e4-{person}").mkdir()
        eda = 1 + 2 * (np.arange(400) > 240) + random.normal(size=400) / 20
        np.savetxt(folder / f"e4-{person}" / "EDA.csv", [1.7e9, 4, *eda], "%.6f")
        for label, start, stop in (("rest", 0, 60), ("stress", 66, 90)):
            rows.append(f"{person}.csv,P{person},{label},{start},{stop},e4-{person},0")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder


def test_a_fused_model_trains_scores_and_falls_back(cli, study, tmp_path):
    pytest.importorskip("imblearn")
    fused, alone, options = tmp_path / "fused.json", tmp_path / "alone.json", ("--clean", "car", "--adasyn")
    done = cli("train", study / "manifest.csv", "-o", fused, "--features", "log-power,eda", *options)
    assert "On EEG alone" in done.stdout, done.stderr
    stored = json.loads(fused.read_text())
    assert float(stored["about"]["held_out"]["balanced_accuracy"].split()[0]) > 0.8
    assert stored["cleaning"]["method"] == "car"

    skin = write_table(tmp_path / "skin.csv", ["eda"], 4, np.full(200, 1.0))
    rows, said = scored(cli, write_eeg(tmp_path / "eeg.csv", 70, 9), "--model", fused, "--extra", skin)
    valid = {time: row for time, row in rows.items() if row["valid"] == "true"}
    assert {row["reason"] for time, row in valid.items() if 17 < time < 51} == {""}
    assert np.mean([float(row["arousal"]) for time, row in valid.items() if 17 < time < 51]) < -0.5
    assert {row["reason"] for time, row in valid.items() if not 15 < time < 53} == {"EEG alone: no eda"}
    assert said.count("Scoring on EEG alone: no eda") == 2

    alone.write_text(json.dumps(stored["fallback"]))
    plain, _ = scored(cli, tmp_path / "eeg.csv", "--model", alone, "--clean", "car")
    assert all(row["arousal"] == plain[time]["arousal"] for time, row in rows.items() if time > 53)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--features", "log-power,pupil"], "no gaze stream"),
        (["--features", "emg"], "no emg stream"),
        (["--emg", "car"], "only on the feature set emg"),
        (["--clean", "et-ica"], "several people"),
    ],
)
def test_training_refuses(cli, study, tmp_path, options, message):
    done = cli("train", study / "manifest.csv", "-o", tmp_path / "model.json", *options)
    assert (done.returncode, message in done.stderr) == (2, True)


def test_features_follow_the_emgs_derivation(cli, tmp_path):
    write_eeg(tmp_path / "eeg.csv", 6)
    write_table(tmp_path / "arm.csv", "abcd", 1000, np.random.default_rng(0).normal(size=(6000, 4)))
    (tmp_path / "list.csv").write_text("path,participant,label,extra\neeg.csv,P,rest,emg=arm.csv\n")
    cli("features", tmp_path / "list.csv", "-o", tmp_path / "f.csv", "--features", "emg", "--emg", "bipolar")
    with (tmp_path / "f.csv").open() as file:
        row = list(csv.DictReader(file))[-1]
    assert sum(name.startswith("emg") for name in row) == 2 * 2 * 6
    assert float(row["emg 2 power 174-255"]) == pytest.approx(np.log10(2 * 0.375 * 0.081), abs=0.4)


def test_without_a_fallback_a_lost_stream_makes_scores_invalid(cli, tmp_path):
    skin = write_table(tmp_path / "skin.csv", ["eda"], 4, np.full(28, 1.0))
    model = skin_model(tmp_path / "model.json", fallback=False)
    rows, _ = scored(cli, write_eeg(tmp_path / "eeg.csv", 14), "--model", model, "--extra", skin)
    before, after = ([row for time, row in rows.items() if low < time < low + 4] for low in (4, 10))
    assert {round(float(row["arousal"]), 4) for row in before if row["arousal"]} == {round(np.tanh(0.5), 4)}
    assert {row["valid"] for row in after} == {"false"}
    assert "no eda" in {row["reason"] for row in after}


def test_eeg_alone_loads_no_reader_or_algorithm_of_these(tmp_path):
    words = ["score", str(write_eeg(tmp_path / "eeg.csv", 4)), "-o", str(tmp_path / "out.csv")]
    program = f"import sys; from arousal_rt.cli.main import main; main({words!r}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "arousal_rt.pipeline" in loaded
    for part in (
        "ocular.ica",
        "ocular.live",
        "formats.auxiliary",
        "sources.auxiliary",
        "peripheral.emg",
        "imblearn",
    ):
        assert part not in loaded
