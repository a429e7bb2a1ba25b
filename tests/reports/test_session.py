import base64
import re
from html.parser import HTMLParser

import numpy as np
import pytest

from arousal_rt.recording.loader import load_session
from arousal_rt.reports.session.methods import statements
from tests.session.running import Run, block, protocol
from tests.session.studies import MARKUP, blind_study, open_session, rough_recording


class Page(HTMLParser):
    """A report's text, its tables as lists of dicts, its figures as SVG, and the tags that it uses."""

    def __init__(self, path):
        super().__init__()
        self.text, self.figures, self.tags, self._tables, self._cell = "", [], set(), [], False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._cell = tag in ("td", "th")
        if tag == "img":
            self.figures.append(
                base64.b64decode(dict(attributes)["src"].removeprefix("data:image/svg+xml;base64,")).decode()
            )
        elif tag == "table":
            self._tables.append([])
        elif tag == "tr":
            self._tables[-1].append([])

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self._tables[-1][-1].append(data)

    def rows(self, first, which=0):
        """The rows of a table whose header begins with `first`, by their first cell."""
        header, *body = [table for table in self._tables if table[0][0] == first][which]
        return {row[0]: dict(zip(header, row, strict=True)) for row in body}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return open_session(tmp_path_factory.mktemp("open") / "one.xdf")


@pytest.fixture
def report(cli, tmp_path):
    def make(*recordings):
        result = cli("report", *recordings, "-o", tmp_path / "report.html")
        assert result.returncode == 0, result.stderr
        return Page(tmp_path / "report.html")

    return make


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
    timing = page.rows("Recording")["P1, session 1"]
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
        ({"feedback": {"visual": "none", "sound": "heartbeat"}}, "page gave a heartbeat"),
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
    assert "Learning across sessions" in page.text
    assert page.rows("Condition")["real"]["Blocks"] == "4"
    assert "F3 and F4. (P1, session 2)" in page.text


def test_a_report_stays_blind_until_unblinding(cli, report, tmp_path):
    allocation, key = blind_study(tmp_path)
    page = report(tmp_path)
    assert not re.findall(r"\b(?:real|silent)\b|In target|Rewarding", page.text + "".join(page.figures), re.I)
    rows = {f"{kind}{code}" for kind in ("", "baseline before ", "transfer after ") for code in ("G1", "G2")}
    assert set(page.rows("Code")) == rows
    first, second = (statements(load_session(tmp_path / f"{name}.xdf")) for name in allocation.participants)
    assert first == second

    cli("unblind", key, "--by", "A. Tester")
    page = report(tmp_path)
    real, silent = (page.rows("Condition")[name] for name in ("real", "silent"))
    assert (silent["Rewards a minute"], silent["In target (%)"] == "–") == ("–", False)
    assert float(real["Rewards a minute"]) >= 0
    assert {"transfer after real", "transfer after silent"} < page.rows("Condition").keys()
    assert "first opened on" in page.text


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
