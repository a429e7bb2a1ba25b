import re

import numpy as np
import pytest

from arousal_rt.recording.loader import load_session
from arousal_rt.reports.session.methods import statements
from tests.session.running import Run, block, protocol
from tests.session.studies import MARKUP, blind_study, open_session, rough_recording


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return open_session(tmp_path_factory.mktemp("open") / "one.xdf")


def test_a_report_stands_alone_and_measures_what_was_published(report, run):
    page = report(run.path)
    assert not page.tags & {"script", "link", "a"}
    assert len(page.figures) == 3
    assert "no evidence about people" in page.text
    assert page.rows("Participant")["P1"]["Protocol"] == MARKUP

    _, start, _, stop = (event.time for event in run.events("block"))
    given = [m for m in run.sent("feedback", start, stop) if m.value is not None and not m.paused]
    rewards = [event for event in run.events("reward") if start <= event.time < stop]
    real = page.rows("Condition")["real"]
    assert (real["Blocks"], float(real["Seconds"])) == ("2", 24)
    assert float(real["Rewards a minute"]) == pytest.approx(len(rewards) * 60 / 24, rel=0.01)
    assert float(real["Rewarding (%)"]) == pytest.approx(
        100 * np.mean([m.rewarding for m in given]), rel=0.01
    )
    paused = [message.paused for message in run.sent("feedback", start, stop)]
    assert float(real["Artifact (%)"]) == pytest.approx(100 * np.mean(paused), rel=0.01)
    timing = page.rows("Recording")["one"]
    assert float(timing["Score delay"]) == pytest.approx(run.sent("score")[-1].delay_ms, abs=1)


def test_the_methods_come_from_the_recorded_settings_in_the_order_of_the_checklist(report, run):
    page = report(run.path)
    assert re.findall(r"\[(\d\w)\]", page.text) == ["2a", "2b", "3b", "3d", "4a", "4b", "4c", "4d", "4e"]
    for words in (
        "by 0.5 and an autoregressive", f"“{MARKUP}”", "3 feedback blocks of 12 s", "below percentile 40",
        "after 0.25 s", "8 times a second", "time constant of 0.3 s", "50 Hz", "AF3, T7, Pz, T8 and AF4",
    ):  # fmt: skip
        assert words in page.text
    assert "Yoked" not in page.text
    assert len(page.rows("Item")) == 23


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"reward": {"goal": "up", "threshold": "fixed", "value": 0.2}}, "lay above 0.2."),
        ({"reward": {"goal": "zone", "threshold": "adaptive", "rate": 0.7}}, "reward 70% of the time"),
        (
            {"reward": {"goal": "zone", "threshold": "calibration"}},
            "between 25 and 75% of the personal range",
        ),
        (
            {"signal": {"name": "alpha", "channels": ["Pz"], "smooth": 0}},
            "alpha power in dB at Pz, unsmoothed",
        ),
        ({"feedback": {"visual": "none", "sound": "heartbeat"}}, "set to give a heartbeat"),
    ],
)
def test_the_methods_follow_the_protocol(tmp_path, tables, words):
    design = protocol(block("baseline", 10), block("calibration", 10), block("feedback", 5), **tables)
    Run(tmp_path / "s.xdf", design).start().play(1).do("close")
    assert any(words in sentence for _, sentence in statements(load_session(tmp_path / "s.xdf")))


def test_the_methods_name_the_cleaning_and_the_filters(tmp_path):
    settings = {"clean": "car", "filter": "chebyshev2", "clip": 100}
    Run(tmp_path / "s.xdf", protocol(block("rest", 5)), settings=settings).start().play(1).do("close")
    text = " ".join(sentence for _, sentence in statements(load_session(tmp_path / "s.xdf")))
    assert [words for words in ("common average", "Chebyshev II", "not clipped") if words not in text] == []


def test_several_sessions_show_learning_and_name_what_differs(report, run, tmp_path):
    second = open_session(tmp_path / "two.xdf", number=2, channels=("F3", "F4"))
    page = report(second.path, run.path, run.path)
    assert "Across sessions" in page.text
    assert page.rows("Condition")["real"]["Blocks"] == "4"
    assert "F3 and F4. (two)" in page.text


def test_a_report_stays_blind_until_unblinding(cli, report, tmp_path):
    allocation, key = blind_study(tmp_path)
    page = report(tmp_path)
    assert not re.findall(r"\b(?:real|silent)\b|In target|Rewarding", page.text + "".join(page.figures), re.I)
    assert set(page.rows("Kind")) == {"baseline", "feedback", "transfer"}
    assert not re.findall(r"\bG[12]\b|-X", page.text + "".join(page.figures))
    assert ("No unblinding was logged" in page.text, "not been opened" in page.text) == (True, False)
    first, second = (statements(load_session(tmp_path / f"{name}.xdf")) for name in allocation.participants)
    assert first == second

    cli("unblind", key, "P1", "--by", "A. Tester")
    blinding = {name: row["Blinding"] for name, row in report(tmp_path).rows("Participant").items()}
    assert blinding == {"P1": "unblinded", "P2": "blind"}

    cli("unblind", key, "--by", "A. Tester")
    page = report(tmp_path)
    real, silent = (page.rows("Condition")[name] for name in ("real", "silent"))
    assert (silent["Rewards a minute"], silent["In target (%)"] == "–") == ("–", False)
    assert float(real["Rewards a minute"]) >= 0
    assert {"transfer after real", "transfer after silent"} < page.rows("Condition").keys()
    assert "first unblinding was logged on" in page.text


@pytest.mark.parametrize(("started", "seconds"), [(False, 3), (True, 0.2), (True, 4)])
def test_a_session_that_hardly_began_still_has_a_report(report, tmp_path, started, seconds):
    run = Run(tmp_path / "s.xdf", protocol(block("baseline", 10), block("feedback", 5)))
    (run.start() if started else run).play(seconds, loose=True).do("close")
    assert report(run.path).rows("Participant")["P1"]["Blocks done"] == "0 of 2"


def test_a_recording_without_a_protocol_shows_its_losses_and_claims_no_feedback(report, tmp_path):
    page = report(rough_recording(tmp_path / "rough.xdf"))
    assert page.rows("Recording")["rough"]["Seconds"] == "4"  # each 4 s of EEG fills its window for 2 s
    assert page.rows("Recording", -1)["rough"]["Lost samples"] == "128"
    assert re.findall(r"\[(\d\w)\]", page.text) == ["3d", "4a", "4e"]


def test_bad_input_is_refused_with_its_cause(cli, run, tmp_path):
    (tmp_path / "notes.xdf").write_text("notes")
    for words, cause in (
        ((tmp_path / "notes.xdf",), "not recorded by arousal-rt"),
        ((run.path, "-o", run.path), "End it with .html"),
        ((run.path, "-o", tmp_path / "absent" / "r.html"), "does not exist"),
    ):
        result = cli("report", *words)
        assert (result.returncode, cause in result.stderr) == (2, True)


def test_what_broke_into_a_session_is_listed_and_a_block_without_signal_gives_no_figure(
    cli, report, tmp_path
):
    design = protocol(block("baseline", 12), block("feedback", 12), block("transfer", 10))
    run = Run(tmp_path / "s.xdf", design, settings={"update_rate": 4}).start().play(14, loose=["T7"])
    run.order("pause").play(2).order("start").order("note", text=MARKUP).lose(3).order("extend", seconds=2)
    while run.sent("session")[-1].block < 2:
        run.play(0.25)
    run.play(0.5).play(12, loose=True).do("close")
    page = report(run.path)

    events = {row["Event"]: row for row in page.table("At (min:s)")}
    assert float(events["pause"]["Seconds"]) == pytest.approx(2, abs=0.2)
    assert float(events["interruption"]["Seconds"]) == pytest.approx(3, abs=0.2)
    assert (events["note"]["What happened"], "by 2 s" in events["operator"]["What happened"]) == (
        MARKUP,
        True,
    )
    assert int(page.rows("Recording")["s"]["Lost samples"]) == 3 * 128
    channels = page.rows("Channel")
    assert float(channels["T7"]["Good time (%)"]) < float(channels["T8"]["Good time (%)"]) - 20
    assert channels["T7"]["Commonest fault"] == "flat"
    transfer = page.rows("Block")["Transfer"]
    assert (transfer["In target (%)"], transfer["True signal"], float(transfer["Valid seconds"]) < 4) == (
        "–",
        "–",
        True,
    )
    assert "No participant's page was connected during feedback." in page.text

    cli("export", run.path, "-o", tmp_path)
    listed = (tmp_path / "s_markers.csv").read_text("utf-8")
    assert all(f",{kind}," in listed for kind in ("pause", "interruption", "operator", "note", "block"))


def test_scores_from_before_the_baseline_are_not_given_on_its_scale(report, tmp_path):
    design = protocol(block("rest", 8), block("baseline", 12), block("rest", 6))
    run = Run(tmp_path / "s.xdf", design, settings={"update_rate": 4}).start().finish()
    before, _, after = report(run.path).table("Block")
    assert (before["True signal"], float(before["Valid seconds"]) > 4) == ("–", True)
    assert -1 < float(after["True signal"]) < 1
