"""What users stored with a release opens whole, and keeps its meaning."""

import csv
import json
import re

import numpy as np
import pytest
import pyxdf

SCORES = ("arousal", "valence", "arousal_ratio", "valence_ratio")


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def succeeds(result):
    assert result.returncode == 0, result.stderr
    return result


def assert_same_scores(found, expected):
    """Which windows are valid may improve. Those that both releases call clean must agree."""
    assert list(found[0])[: len(expected[0])] == list(expected[0])
    assert [(row["time"], row["seq"]) for row in found] == [(row["time"], row["seq"]) for row in expected]

    def clean(row):
        return row["valid"] == "true" and float(row["quality"]) == 1

    pairs = [(new, old) for new, old in zip(found, expected, strict=True) if clean(new) and clean(old)]
    assert len(pairs) >= 0.8 * sum(map(clean, expected)) > 0
    for name in SCORES:
        new, old = np.array([[float(row[name]) for row in pair] for pair in pairs]).T
        np.testing.assert_allclose(new, old, atol=1e-3, err_msg=name)
    assert all(new["level"] == old["level"] for new, old in pairs)


@pytest.mark.parametrize("name", ["personal", "linear", "onnx", "baseline"])
def test_a_model_or_baseline_gives_the_same_scores(cli, release, name):
    stored = ("--baseline" if name == "baseline" else "--model", f"{name}.json")
    succeeds(cli("score", "arithmetic.edf", "--update-rate", 2, "--clip", 100, *stored, "-o", "now.csv"))
    assert_same_scores(rows(release / "now.csv"), rows(release / "expected" / f"{name}.csv"))


def test_a_recording_is_scored_as_it_was_made(cli, release):
    succeeds(cli("score", "pilot.xdf", "-o", "now.csv"))
    assert_same_scores(rows(release / "now.csv"), rows(release / "expected" / "pilot.csv"))


def test_every_recording_keeps_all_its_samples(cli, release):
    for path in sorted(release.glob("*.xdf")):
        streams, _ = pyxdf.load_xdf(path, select_streams=[{"type": "EEG"}])
        succeeds(cli("convert", path, "-o", f"{path.stem}.csv"))
        samples = np.loadtxt(f"{path.stem}.csv", delimiter=",", skiprows=1)[:, 1:]
        np.testing.assert_allclose(samples, streams[0]["time_series"], atol=1e-3)


def test_a_blinded_study_is_exported_unblinded_and_reported(cli, release):
    key = json.loads((release / "key.json").read_text())
    succeeds(cli("export", "P01.xdf", "P02.xdf", "--allocation", "key.json", "-o", "blind"))
    assert not any("yoked" in path.read_text() for path in (release / "blind").glob("*.csv"))
    said = succeeds(cli("unblind", "key.json")).stdout
    for person, group in key["participants"].items():
        assert any(person in line and key["groups"][group] in line for line in said.splitlines())
    succeeds(cli("report", "P01.xdf", "P02.xdf", "--allocation", "key.json", "-o", "study.html"))
    assert all(word in (release / "study.html").read_text() for word in ("P01", "P02", "yoked", "calm-down"))


def test_settings_and_a_profile_apply(cli, release):
    spelt_out = ("--smooth", 0.5, "--update-rate", 8, "--bands", "alpha=7-12")
    succeeds(cli("score", "rest.edf", "--config", "settings.toml", "-o", "stored.csv"))
    succeeds(cli("score", "rest.edf", *spelt_out, "-o", "typed.csv"))
    assert rows(release / "stored.csv") == rows(release / "typed.csv")
    np.savetxt("bare.csv", np.random.default_rng(0).normal(0, 10, (256, 5)), delimiter=",")
    succeeds(cli("convert", "bare.csv", "--device", "profile.toml", "-o", "named.csv"))
    assert list(rows(release / "named.csv")[0]) == ["time", "AF3", "T7", "Pz", "T8", "AF4"]


def test_a_manifest_trains_a_model(cli, release):
    succeeds(cli("train", "manifest.csv", "-o", "again.json"))
    assert json.loads((release / "again.json").read_text())["about"]["classes"] == ["rest", "task"]


def test_a_protocol_runs_with_its_key_and_yoke(cli, release):
    study = ("--participant", "P01", "--session", 2, "--allocation", "key.json", "--yoke", "pilot.xdf")
    live = ("--start", "now", "--duration", 1, "--broker-port", 0, "--web-port", 0, "--record", "new.xdf")
    succeeds(cli("session", "protocol.toml", "sim", *study, *live))
    assert b"calm-down" in (release / "new.xdf").read_bytes()


def test_a_lab_file_is_served(cli, release):
    result = succeeds(cli("serve", "lab.toml", "--duration", 1, "--broker-port", 0, "--web-port", 0))
    assert all(person in result.stdout + result.stderr for person in ("P01", "P02"))


def test_every_flag_still_parses(cli, release):
    for command, flags in json.loads((release / "flags.json").read_text()).items():
        usage = succeeds(cli(command, "--help")).stdout
        declared = re.findall(r"(?:^  |, )(--?[\w-]+)", usage, flags=re.MULTILINE)
        assert set(flags) <= set(declared), command
