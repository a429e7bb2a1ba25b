import csv
import json
import shutil

import numpy as np
import pytest

from arousal_rt.core.stream import Chunk, Marker, Recording
from arousal_rt.decoding.model import Model
from arousal_rt.features import Tangent, Welch
from arousal_rt.formats import open_recording, write_recording
from arousal_rt.sources.sim.participant import Participant
from arousal_rt.training.data.extract import Recipe, extract
from arousal_rt.training.data.manifest import read_manifest
from arousal_rt.training.models.methods import Method

CHANNELS = ("AF3", "AF4", "T7", "T8", "Pz")
BLOCKS = (("rest", -0.9), ("sums", 0.9), ("<b>=x", 0.0), ("sums", 0.9), ("rest", -0.9))
SECONDS = 8


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """Three simulated people, each in one recording of five marked blocks."""
    folder, lines = tmp_path_factory.mktemp("study"), ["path,participant,label,start,stop"]
    for seed in range(3):
        person, parts, markers = Participant(CHANNELS, seed=seed), [], []
        for index, (label, arousal) in enumerate(BLOCKS):
            person.aim(arousal)
            parts.append(person.read(SECONDS * 128))
            markers.append(Marker(index * SECONDS, label))
            lines.append(f"{seed}.edf,p{seed},{label},{index * SECONDS},{(index + 1) * SECONDS}")
        chunks = [Chunk(np.concatenate(parts), np.arange(len(parts) * SECONDS * 128) / 128)]
        write_recording(
            Recording(person.info, len(chunks[0]), chunks.__iter__, tuple(markers)), folder / f"{seed}.edf"
        )
    (folder / "manifest.csv").write_text("\n".join(lines))
    return folder / "manifest.csv"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("classifier", ["logistic", "svm-rbf"])
def test_a_trained_model_scores_live_as_it_did_in_training(cli, manifest, tmp_path, classifier):
    options = f"--classes rest,sums --features tangent,welch --classifier {classifier} --pca 8".split()
    assert cli("train", manifest, *options, "-o", "m.json").returncode == 0
    assert (
        cli(
            "score", manifest.with_name("0.edf"), "--model", "m.json", "--clip", 100, "-o", "s.csv"
        ).returncode
        == 0
    )
    live = {round(float(row["time"]), 3): row["arousal"] for row in rows(tmp_path / "s.csv")}
    segments = [segment for segment in read_manifest(manifest) if segment.label in ("rest", "sums")]
    examples = extract(segments, Recipe(features=(Tangent(channels=CHANNELS), Welch())))
    fitted = (
        Method(classifier=classifier, pca=8).build().fit(examples.usable().values, examples.usable().labels)
    )
    own = examples.take(examples.participants == "p0")
    scores = np.array([float(live[round(time, 3)] or "nan") for time in own.times.tolist()])
    assert np.array_equal(np.isfinite(scores), own.valid)
    assert scores[own.valid] == pytest.approx(
        2 * fitted.predict_proba(own.usable().values)[:, 1] - 1, abs=1e-4
    )


def test_a_model_keeps_its_bands_as_they_were_cut_so_a_faster_stream_gives_the_same(cli, manifest, tmp_path):
    options = ("--features", "log-power,eight-bands", "--bands", "gamma=25-100,fast=70-90")
    result = cli("train", manifest.with_name("0.edf"), "--classes", "rest,sums", *options, "-o", "m.json")
    assert result.stderr.count("passes Nyquist") == 3
    power, eight = Model.load(tmp_path / "m.json").features
    assert power.bands == {"gamma": (25, eight.highest)}
    assert 55 < eight.highest < 64


def test_a_model_trained_against_baselines_needs_one_and_knows_its_recordings(cli, manifest, tmp_path):
    data = (manifest, "--classes", "rest,sums")
    assert "people it was not trained on" in cli("train", *data, "--baseline", 6, "-o", "m.json").stdout
    assert "needs a baseline" in cli("evaluate", *data, "--model", "m.json").stderr
    result = cli("evaluate", *data, "--model", "m.json", "--baseline", 6, "-o", "r.json")
    assert "trained on 3 of these recordings" in result.stdout
    assert json.loads((tmp_path / "r.json").read_text())["all_windows"]["auc"]["value"] > 0.85


def test_the_pretrained_model_scores_real_arithmetic_above_rest(cli, data, tmp_path):
    lines = [
        f"{data / 'eegmat' / f's0{n}_{task}.edf'},s{n},{task},15"
        for n in (1, 2)
        for task in ("rest", "arithmetic")
    ]
    (tmp_path / "m.csv").write_text("\n".join(["path,participant,label,stop", *lines]))
    for order, above in (("rest,arithmetic", True), ("arithmetic,rest", False)):
        cli("evaluate", "m.csv", "--classes", order, "--model", "pretrained", "-o", "r.json")
        auc = json.loads((tmp_path / "r.json").read_text())["mean_over_people"]["auc"]["value"]
        assert (auc if above else 1 - auc) > 0.7


def test_a_report_of_three_classes_keeps_labels_as_text_and_flags_a_leak(cli, manifest, tmp_path):
    assert cli("evaluate", manifest, "--split", "window", "--folds", 2, "-o", "r.html").returncode == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;=x" in page
    assert "Shuffled windows leak" in page
    assert page.count("<img") == 2


def test_markers_give_the_same_rows_as_a_manifest(cli, manifest, tmp_path):
    options = ("--features", "band-statistics", "--downsample", 2, "--filter", "bessel")
    listed = cli("features", manifest, *options, "-o", "listed.csv")
    assert listed.stderr.count("passes Nyquist") == 1
    assert cli("features", manifest, "--markers", *options, "-o", "marked.csv").returncode == 0
    table = rows(tmp_path / "listed.csv")
    assert table == rows(tmp_path / "marked.csv")
    assert len(table) == 3 * len(BLOCKS) * SECONDS // 2
    assert "Pz alpha sd bessel/2" in table[0]


def test_one_marked_recording_is_split_by_trial(cli, manifest):
    assert "unseen trials" in cli("evaluate", manifest.with_name("0.edf"), "--classes", "rest,sums").stdout


def test_a_model_that_cannot_be_tested_is_saved_with_a_warning(cli, manifest, tmp_path):
    result = cli("train", manifest.with_name("0.edf"), "--classes", "rest,<b>=x", "-o", "m.json")
    assert "accuracy is not known" in result.stdout
    assert "held_out" not in json.loads((tmp_path / "m.json").read_text())["about"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train -o m.json", "--classes rest,"),
        ("train --classes rest,sums -o nowhere/m.json", "does not exist"),
        ("train --classes rest,sums -o m.json --report m.json", "name of its own"),
        ("evaluate --features wavelets", "Choose --features from"),
        ("evaluate --downsample 2", "band-statistics"),
        ("evaluate --bands alpha=13-8", "0 < low < high"),
        ("evaluate --features battery", "other --features"),
        ("evaluate --classes <b>=x,sums --baseline 30", "Lower --baseline"),
        ("evaluate -o r.pdf", ".html or .json"),
        ("features -o f.xlsx", "end in .csv"),
        ("evaluate --window 20", "lower --window"),
        ("evaluate --classes rest", "nothing to tell apart"),
        ("evaluate --classifier forest --c 2", "has no c"),
        ("evaluate --model pretrained --pca 3", "already fitted"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(cli, manifest, words, message):
    command, *options = words.split()
    result = cli(command, manifest, *options)
    assert result.returncode == 2
    assert message in result.stderr


@pytest.mark.parametrize("suffix", [".edf", ".csv"])
@pytest.mark.parametrize("words", ["evaluate", "evaluate --model pretrained"])
def test_a_copy_does_not_pass_for_a_new_person(cli, manifest, tmp_path, suffix, words):
    original = manifest.with_name("0.edf")
    write_recording(open_recording(original), tmp_path / f"copy{suffix}")
    lines = [f"{original},P1,rest,0,8", f"{original},P1,task,8,16", f"copy{suffix},P2,task,24,32"]
    (tmp_path / "m.csv").write_text("\n".join(["path,participant,label,start,stop", *lines]))
    result = cli(*words.split(), "m.csv")
    assert result.returncode == 2
    assert "hold identical EEG" in result.stderr


@pytest.mark.parametrize(
    ("words", "victim"),
    [
        ("train -o", "key.json"),
        ("train -o", "P01.xdf"),
        ("train -o", "baseline.json"),
        ("train -o m.json --report", "key.json"),
        ("evaluate -o", "personal.json"),
        ("features -o", "manifest.csv"),
    ],
)
def test_no_output_destroys_a_file_of_another_kind(cli, manifest, data, tmp_path, words, victim):
    original = data.parent / "released" / "80bcfe2" / victim
    shutil.copy(original, tmp_path)
    command, *options = words.split()
    result = cli(command, manifest, "--classes", "rest,sums", *options, victim)
    assert (result.returncode, result.stdout) == (2, "")
    assert "--force" in result.stderr
    assert (tmp_path / victim).read_bytes() == original.read_bytes()


def test_train_replaces_its_own_model_and_keeps_one_that_may_be_personal(cli, manifest, data, tmp_path):
    shutil.copy(data.parent / "released" / "80bcfe2" / "personal.json", tmp_path / "m.json")
    for seed in (1, 2):
        words = ("--classes", "rest,sums", "--c", seed, "-o", "m.json")
        assert cli("train", manifest.with_name("0.edf"), *words).returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.1.json", "m.json"]
    assert Model.load(tmp_path / "m.1.json").name == "personal"


def test_a_row_that_is_left_out_is_still_an_input(cli, manifest, tmp_path):
    (tmp_path / "other.csv").write_text("file,participant,trial,label,time,valid\n")
    lines = [f"{manifest.with_name('0.edf')},P1,rest", "other.csv,P1,"]
    (tmp_path / "m.csv").write_text("\n".join(["path,participant,label", *lines]))
    assert "also an input" in cli("features", "m.csv", "-o", "other.csv", "--force").stderr


def test_users_text_stays_in_its_cell(cli, manifest, tmp_path):
    lines = ["path,participant,label,stop", f'{manifest.with_name("0.edf")},=P1,"x\r=2+2",4']
    (tmp_path / "m.csv").write_text("\n".join(lines), newline="")
    assert cli("features", "m.csv", "-o", "f.csv").returncode == 0
    cells = [(row["participant"], row["label"].split()) for row in rows(tmp_path / "f.csv")]
    assert cells == [("'=P1", ["x", "=2+2"])] * 2


def test_the_manifest_is_never_overwritten(cli, manifest):
    assert "also an input" in cli("features", manifest, "-o", manifest).stderr


def test_a_personal_model_of_real_eeg_gives_graded_scores(cli, data, tmp_path):
    person = (data / "sam40" / "manifest.csv", "--label", "arousal", "--participant", "s01")
    result = cli("calibrate", *person, "--step", 2, "-o", "m.json")
    assert "144 windows (36 low, 108 high)" in result.stdout
    cli("score", data / "sam40" / "s01_stroop1.edf", "--model", "m.json", "--clip", 100, "-o", "s.csv")
    scores = [float(row["arousal"]) for row in rows(tmp_path / "s.csv") if row["arousal"]]
    assert 0.2 < np.median(scores) < 0.95  # high, but with room to move
