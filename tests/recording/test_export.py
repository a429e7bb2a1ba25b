import csv
import json
import shutil

import mne_bids
import numpy as np
import pytest
import pyxdf

from arousal_rt.recording.loader import load_session
from tests.session.studies import AWKWARD, MARKUP, blind_study, open_session, rough_recording


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return open_session(tmp_path_factory.mktemp("open") / "one.xdf", participant="P-1", number=2)


def rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def read_bids(root, **entities):
    path = mne_bids.BIDSPath(root=root, datatype="eeg", **{"session": "01", "run": 1} | entities)
    return mne_bids.read_raw_bids(path, verbose="error")


def test_csv_has_a_tidy_file_for_each_block_with_what_was_published(cli, run, tmp_path):
    assert cli("export", run.path, "-o", tmp_path).returncode == 0
    blocks = [rows(path) for path in sorted(tmp_path.glob("one_block-*.csv"))]
    assert [block[0]["condition"] for block in blocks] == ["", "real", "real", "mix"]
    assert len({tuple(block[0]) for block in blocks}) == 1
    updates = [row for block in blocks for row in block]
    assert {(row["participant"], row["session"]) for row in updates} == {("P-1", "2")}

    def column(name, chosen=updates):
        return np.array([row[name] or "nan" for row in chosen], float)

    sent = run.sent("score")
    np.testing.assert_allclose(column("time"), [message.time for message in sent], atol=1e-6)
    np.testing.assert_allclose(column("delivered_arousal"), np.array([m.arousal for m in sent], float))
    np.testing.assert_allclose(
        column("delivered_value"), np.array([m.value for m in run.sent("feedback")], float)
    )
    for block, same in ((blocks[2], True), (blocks[3], False)):
        assert np.allclose(column("arousal", block[-8:]), column("delivered_arousal", block[-8:])) == same


def test_the_summary_of_blocks_agrees_with_their_rows_and_the_rewards_given(cli, run, tmp_path):
    cli("export", run.path, "-o", tmp_path)
    summary = rows(tmp_path / "one_blocks.csv")
    for number, line in enumerate(summary[1:], 2):
        updates = rows(tmp_path / f"one_block-{number:02d}_feedback.csv")
        judged = [int(row["in_target"]) for row in updates if row["in_target"]]
        rewards = [e for e in run.events("reward") if float(line["start"]) <= e.time < float(line["stop"])]
        assert float(line["seconds"]) == 12
        assert float(line["in_target"]) == pytest.approx(100 * np.mean(judged))
        assert float(line["rewards_per_minute"]) == pytest.approx(len(rewards) * 60 / 12)
    assert run.events("reward")
    assert float(summary[1]["artifact"]) > 100 * 2 / 12
    assert f"'{MARKUP}\tgo\n" in [row["label"] for row in rows(tmp_path / "one_markers.csv")]


def test_bids_reads_back_with_the_raw_eeg_and_the_events(cli, run, tmp_path):
    assert cli("export", run.path, "-o", tmp_path, "--format", "bids").returncode == 0
    raw = read_bids(tmp_path, subject="P1", session="02", task="11imgsrcxonerroralert1oops")
    (eeg,), _ = pyxdf.load_xdf(run.path, select_streams=[{"name": "EEG"}])
    np.testing.assert_allclose(raw.get_data().T * 1e6, eeg["time_series"], atol=1e-3)
    assert (tuple(raw.ch_names), raw.info["sfreq"], raw.info["line_freq"]) == (
        run.person.info.channels,
        128,
        50,
    )
    events = [(e["description"], e["onset"], e["duration"]) for e in raw.annotations]
    assert (f"marker/{MARKUP} go", 15, 0) in events
    assert [event for event in events if event[0].startswith("block/feedback")] == [
        (f"block/feedback/{name}", pytest.approx(start, abs=0.01), pytest.approx(12, abs=0.01))
        for name, start in zip(
            ("real", "real", "mix"), [e.time for e in run.events("block")[1:]], strict=True
        )
    ]
    assert sum(event[0] == "reward" for event in events) == len(run.events("reward"))
    assert json.loads(next(tmp_path.rglob("*_eeg.json")).read_text("utf-8"))["TaskName"] == MARKUP


def test_bids_marks_gaps_and_keeps_awkward_markers_in_their_places(cli, tmp_path):
    result = cli("export", rough_recording(tmp_path / "rough.xdf"), "-o", tmp_path, "--format", "bids")
    assert result.returncode == 0, result.stderr
    raw = read_bids(tmp_path, subject="P1", task="run")
    assert (raw.n_times, np.isnan(raw.get_data()).sum()) == (9 * 128, 1)
    assert [(e["description"], e["onset"], e["duration"]) for e in raw.annotations] == [
        ("BAD_ACQ_SKIP", 4, 1),
        *((f"marker/{label}", 6 + index / 4, 0) for index, label in enumerate(AWKWARD)),
    ]
    assert json.loads(next(tmp_path.rglob("*_eeg.json")).read_text("utf-8"))["Manufacturer"] == "n/a"


def test_bids_replaces_only_the_run_of_the_same_recording(cli, run, tmp_path):
    again = open_session(tmp_path / "again.xdf", participant="P-1", number=2)
    for path in (run.path, again.path, run.path):
        cli("export", path, "-o", tmp_path / "bids", "--format", "bids")
    assert sorted(path.name.split("_")[-2] for path in tmp_path.rglob("*.vhdr")) == ["run-1", "run-2"]


def test_exports_stay_blind_until_unblinding(cli, tmp_path):
    allocation, key = blind_study(tmp_path)
    out = tmp_path / "out"

    def export():
        for kind in ("csv", "bids"):
            assert cli("export", tmp_path, "-o", out / kind, "--format", kind).returncode == 0
        texts = [path for path in out.rglob("*") if path.suffix in (".csv", ".tsv", ".json", ".vmrk")]
        return "".join(path.read_text("utf-8") for path in texts)

    everything = export()
    assert [word for word in ("real", "silent", "withheld", "\treward") if word in everything] == []
    for name in allocation.participants:
        first = rows(out / "csv" / f"{name}_block-02_feedback.csv")[0]
        assert [column for column in list(first)[5:] if not column.startswith("fault:")] == [
            *("condition", "time", "seq", "quality", "artifact", "corrected", "run", "part")
        ]
        assert first["condition"] == f"{name}-X"
        assert {
            row["in_target"] + row["signal"] + row["rewarding"]
            for row in rows(out / "csv" / f"{name}_blocks.csv")
        } == {""}

    cli("unblind", key, "--by", "A. Tester")
    export()
    for name, code in allocation.participants.items():
        last = rows(out / "csv" / f"{name}_block-02_feedback.csv")[-1]
        assert (last["condition"], bool(last["arousal"])) == (allocation.groups[code], True)
        labels = read_bids(out / "bids", subject=name, task="test").annotations.description
        assert f"block/feedback/{allocation.groups[code]}" in labels


def test_exports_that_would_collide_or_lose_a_file_are_refused(cli, run, tmp_path):
    other = open_session(tmp_path / "one.xdf", participant="P.1")
    for options, words in (
        (("-o", tmp_path / "out"), "same name"),
        (("-o", tmp_path / "out", "--format", "bids"), "both be sub-P1"),
        (("-o", other.path), "needs a folder"),
    ):
        result = cli("export", run.path, other.path, *options)
        assert (result.returncode, words in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_an_export_keeps_another_persons_and_a_longer_one(cli, data, tmp_path):
    stored = data.parent / "released" / "80bcfe2"
    for person in ("P01", "P02"):
        (tmp_path / person).mkdir()
        shutil.copyfile(stored / f"{person}.xdf", tmp_path / person / "s1.xdf")
    assert [cli("export", tmp_path / "P01", "-o", tmp_path / "out").returncode for _ in range(2)] == [0, 0]
    result = cli("export", tmp_path / "P02", "-o", tmp_path / "out")
    assert (result.returncode, "export of P01" in result.stderr, "--force" in result.stderr) == (
        2,
        True,
        True,
    )
    assert {row["condition"] for row in rows(tmp_path / "out" / "s1_blocks.csv")} == {"", "hidden"}

    whole, part = tmp_path / "P01" / "s1.xdf", tmp_path / "P01" / "z_backup.xdf"
    part.write_bytes(whole.read_bytes()[:300_000])
    for kind in ("csv", "bids"):
        result = cli("export", tmp_path / "P01", "-o", tmp_path / kind, "--format", kind)
        assert (result.returncode, "z_backup.xdf is a partial copy" in result.stderr) == (0, True)
    assert len(rows(tmp_path / "csv" / "s1_blocks.csv")) == 5
    part.replace(whole)
    for kind in ("csv", "bids"):
        result = cli("export", whole, "-o", tmp_path / kind, "--format", kind)
        assert (result.returncode, "--force" in result.stderr) == (2, True)


def test_a_second_bids_export_keeps_what_was_entered_by_hand(cli, run, tmp_path):
    root = tmp_path / "bids"
    cli("export", run.path, "-o", root, "--format", "bids")
    (root / "participants.tsv").write_text("participant_id\tage\tsex\tsite\nsub-P1\t31\tF\tnorth\n")
    sidecar = next(root.rglob("*_eeg.json"))
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text("utf-8")) | {"EEGReference": "CMS"}))
    other = rough_recording(tmp_path / "rough.xdf", "P2", channels=("AF3", "AF4", "=1+1"))
    assert cli("export", run.path, other, "-o", root, "--format", "bids").returncode == 0
    with (root / "participants.tsv").open(encoding="utf-8-sig") as file:
        people = {row["participant_id"]: row for row in csv.DictReader(file, delimiter="\t")}
    assert [people["sub-P1"][key] for key in ("age", "sex", "site")] == ["31", "F", "north"]
    assert people["sub-P2"]["site"] == "n/a"
    assert json.loads(sidecar.read_text("utf-8"))["EEGReference"] == "CMS"
    assert "\n'=1+1\t" in next(root.rglob("sub-P2*channels.tsv")).read_text("utf-8")


def test_a_session_loads_for_bids_without_its_rows_of_updates(run):
    whole, light = load_session(run.path), load_session(run.path, updates=False)
    assert whole.delivered
    assert (light.delivered, light.true, light.signals, light.faults) == ({}, {}, {}, {})
    assert (light.blocks, light.events) == (whole.blocks, whole.events)


@pytest.mark.parametrize("kind", ["csv", "bids"])
def test_an_impossible_score_is_refused_by_either_export(cli, run, tmp_path, kind):
    quality = load_session(run.path).true["quality"]
    stored = quality[(quality > 0) & (quality < 1)][0].tobytes()
    damaged = tmp_path / "damaged.xdf"
    damaged.write_bytes(run.path.read_bytes().replace(stored, np.float64(77).tobytes()))
    result = cli("export", damaged, "-o", tmp_path / "out", "--format", kind)
    assert (result.returncode, "damaged" in result.stderr) == (2, True)
