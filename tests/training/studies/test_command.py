"""`arousal-rt study` from recordings to report, with fewer folds or classifiers to keep it short."""

import csv
import json

import numpy as np
import pytest
from distributed import LocalCluster

from arousal_rt.cli.commands import study
from arousal_rt.core.errors import InputError
from arousal_rt.core.outputs import protected
from arousal_rt.core.stream import Chunk, Marker, Recording
from arousal_rt.formats import write_recording
from arousal_rt.sources.sim.participant import Participant
from arousal_rt.training.evaluation import metrics
from arousal_rt.training.models import methods
from arousal_rt.training.models.methods import Method
from arousal_rt.training.studies import band_statistics, insight_stress, presets
from arousal_rt.training.studies.output import study_outputs

BLOCKS = (("rest", -0.9), ("=<b>sums", 0.9), ("film", 0.5)) * 3
TWO = ("--classes", "rest,=<b>sums")
SECONDS = 4


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """Two simulated people, each in one recording of marked blocks."""
    folder = tmp_path_factory.mktemp("recordings")
    for seed in range(2):
        person, parts = Participant(("AF3", "AF4", "Pz"), seed=seed), []
        for _, arousal in BLOCKS:
            person.aim(arousal)
            person.read(5 * 128)
            parts.append(person.read(SECONDS * 128))
        samples = np.concatenate(parts)
        chunks = [Chunk(samples, np.arange(len(samples)) / 128)]
        markers = tuple(Marker(index * SECONDS, label) for index, (label, _) in enumerate(BLOCKS))
        write_recording(
            Recording(person.info, len(samples), chunks.__iter__, markers), folder / f"{seed}.edf"
        )
    (folder / "manifest.csv").write_text("path,participant\n0.edf,=1+1\n1.edf,$\\x$<i>\n")
    return folder / "manifest.csv"


def table(folder, name):
    with (folder / f"{name}.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_the_command_offers_every_preset():
    assert tuple(presets.PRESETS) == study.PRESETS


def test_band_statistics(cli, manifest, tmp_path, monkeypatch):
    monkeypatch.setattr(band_statistics, "_METHODS", {"SVM": Method(classifier="svm-linear")})
    result = cli("study", "band-statistics", manifest.with_name("0.edf"), *TWO, "-o", tmp_path)
    assert result.returncode == 0
    assert result.stderr.count("gamma band (25–100 Hz) passes Nyquist") == 1
    means = table(tmp_path, "means")
    assert len(means) == 2 * 8 * 6
    assert {(row["protocol"], row["held_out"]) for row in means} == {
        ("paper", "segment"),
        ("leak-free", "trial"),
    }
    assert json.loads((tmp_path / "study.json").read_text())["windows"] == {"rest": 3, "=<b>sums": 3}
    assert np.mean([float(row["accuracy"]) for row in means if row["band"] == "alpha"]) > 0.7
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4
    assert "Faller" in page
    assert "<b>" not in page


def test_genetic_selection_on_two_dask_workers_equals_one_process(cli, manifest, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    options |= {"processes": False, "protocol": "tcp://"}  # test_cluster.py has workers in other processes
    command = (
        "study",
        "genetic-selection",
        manifest,
        *TWO,
        "--markers",
        "--generations",
        1,
        "--per-class",
        3,
    )
    out, alone = tmp_path / "out", tmp_path / "alone"
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert cli(*command, "--cluster", cluster.scheduler_address, "-o", out).returncode == 0
        assert cluster.scheduler.n_tasks > 0
    assert cli(*command, "-o", alone).returncode == 0
    assert len(list(alone.iterdir())) == 6
    for path in alone.iterdir():
        assert path.read_bytes() == (out / path.name).read_bytes()
    people = table(out, "people")
    assert len(people) == 2 * 2 * 3 * 3 * 2  # scenarios, protocols, features, kernels, people
    assert {row["participant"] for row in people} == {"'=1+1", "$\\x$<i>"}
    assert np.mean([float(row["accuracy"]) for row in people if row["protocol"] == "leak-free"]) > 0.7
    assert {row["channel"] for row in table(out, "selected")} <= {"AF3", "AF4", "Pz"}
    settings = json.loads((out / "study.json").read_text())
    assert (settings["version"], settings["windows"]) == (2, {"rest": 6, "=<b>sums": 6})


def test_insight_stress_tells_recordings_apart_with_all_four_classifiers(cli, data, tmp_path, monkeypatch):
    """Two people's videos are labelled the other way round, which only a leak can learn."""
    monkeypatch.setattr(insight_stress, "_FOLDS", 2)
    monkeypatch.setattr(methods, "TREES", 10)
    monkeypatch.setattr(metrics, "RESAMPLES", 10)
    folder = data / "insight_stress"
    rows = [f"{folder / f'{person}_{task}.edf'},{person},{label},{start},{start + 2}"
            for person, labels in (("p01", ("low", "high")), ("p03", ("high", "low")))
            for task, label in zip(("music", "horror"), labels, strict=True)
            for start in range(0, 80, 2)]  # fmt: skip
    (tmp_path / "m.csv").write_text("\n".join(["path,participant,label,start,stop", *rows]))
    out = tmp_path / "out"
    assert cli("study", "insight-stress", tmp_path / "m.csv", "-o", out).returncode == 0
    assert "Relaxation is low, and stress is high" in (out / "report.html").read_text(encoding="utf-8")
    accuracy = {
        (r["protocol"], r["features"], r["classifier"]): float(r["accuracy"]) for r in table(out, "models")
    }
    for classifier in ("SVM", "forest", "XGBoost", "network"):
        assert accuracy["paper", "all, PCA 20", classifier] > 0.65
        assert accuracy["paper", "log EEG, PCA 20", classifier] > 0.65
    assert np.mean([value for key, value in accuracy.items() if key[0] == "leak-free"]) < 0.6
    assert {features for _, features, _ in accuracy} == {
        *("all, PCA 20", "all, PCA 10", "all, PCA 20 + battery", "no battery, PCA 20", "battery alone"),
        *("EEG, PCA 20", "log EEG, PCA 20"),
    }
    met = {(row["protocol"], row["criteria"]) for row in table(out, "criteria")}
    assert ("paper", "met") in met
    assert ("leak-free", "met") not in met
    assert [len(table(out, name)) for name in ("shapiro-wilk", "kruskal-wallis", "dunn")] == [20, 10, 10]


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (("insight-stress",), "Pass --relaxed"),
        (("insight-stress", "--relaxed", "rest,sleep"), "Pass --relaxed"),
        (("band-statistics", "--relaxed", "rest"), "use --classes"),
        (("band-statistics", "--classes", "rest"), "the only one is rest"),
        (("genetic-selection", "--window", 600), "window"),
        (("band-statistics", "--keep", 4), "Only genetic-selection"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, manifest, tmp_path, words, remedy):
    result = cli("study", words[0], manifest, "--markers", *words[1:], "-o", tmp_path / "out")
    assert result.returncode == 2
    assert remedy in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_folder_with_files_in_it_is_left_alone(cli, manifest):
    for output, remedy in ((manifest.parent, "--overwrite"), (manifest, "Cannot make the folder")):
        result = cli("study", "band-statistics", manifest, "--markers", "-o", output)
        assert result.returncode == 2
        assert remedy in result.stderr


def test_an_earlier_study_is_replaced_but_no_manifest_among_its_files(tmp_path):
    (tmp_path / "study.json").write_text('{"preset": "band-statistics"}')
    (tmp_path / "means.csv").write_text("protocol,held_out\n")
    with protected(study_outputs(tmp_path, "band-statistics", overwrite=False), []):
        (tmp_path / "people.csv").write_text("path,participant\n")
    with pytest.raises(InputError, match=r"people\.csv is a manifest"):
        protected(study_outputs(tmp_path, "band-statistics", overwrite=True), []).__enter__()
