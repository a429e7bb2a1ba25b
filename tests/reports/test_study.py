"""A report finds learning where there is some, none where there is none, and pools only what it may."""

import random
import re
from functools import partial

import numpy as np
import pytest
from scipy import stats

from arousal_rt.formats import open_recording
from arousal_rt.recording.changes import Change, changes, difference, mean_change
from arousal_rt.recording.loader import load_session
from arousal_rt.recording.measures import blocks_of
from arousal_rt.recording.resume import load_resumption
from arousal_rt.recording.visits import visits_of
from arousal_rt.reports.session.results import outcomes
from arousal_rt.service.session_setup import Choices, prepare
from arousal_rt.tools import rehearse
from tests.reports.page import Page
from tests.session.running import Run, block, protocol, scorer

QUICK = {"update_rate": 2}
ADAPTIVE = {"goal": "down", "threshold": "adaptive"}
STUDY = protocol(block("baseline", 40), block("feedback", 25, repeat=2), block("rest", 10), reward=ADAPTIVE)


def results_of(paths):
    return Page("".join(outcomes(visits_of([load_session(path) for path in paths]))))


def replayed(source, path, **choices):
    clock = rehearse.FileClock()
    runner = prepare(STUDY, Choices(path.stem, path, **choices), scorer(**QUICK), clock)
    list(rehearse.play(runner, open_recording(source), clock))
    return path


def test_replayed_recordings_show_no_learning_and_no_difference_beyond_chance(data, tmp_path):
    sources = sorted((data / "insight_stress").glob("*_music.edf"))[:13]
    donor = replayed(sources.pop(), tmp_path / "donor.xdf")
    arms = [{}, {"condition": "yoked", "yoke": donor}]
    paths = [replayed(source, tmp_path / f"P{n}.xdf", **arms[n % 2]) for n, source in enumerate(sources)]
    page = results_of(paths)
    assert page.text.count("there is no evidence of learning") == 2
    assert "There is no evidence that the arms differ" in page.text
    assert {"rest after real", "rest after yoked"} < page.rows("Condition").keys()
    assert "no sign of learning" in page.text
    assert not any("Time in target" in figure for figure in page.figures)

    people = changes(
        [each for visit in visits_of(list(map(load_session, paths))) for each in blocks_of(visit)]
    )
    assert len(people) >= 8
    chance, half = random.Random(0), len(people) // 2
    studies = [chance.sample(people, len(people)) for _ in range(200)]
    learnt = [mean_change(study[:half], "from_baseline").sign for study in studies]
    apart = [difference(study[:half], study[half:], "from_baseline").sign for study in studies]
    assert np.mean(np.abs(learnt)) <= 0.1
    assert np.mean(np.abs(apart)) <= 0.1


def test_simulated_learners_show_learning_and_a_difference_between_arms(tmp_path):
    """Each person is run twice from the same seed, and is yoked to their neighbour's real session."""
    design, people = protocol(block("baseline", 30), block("feedback", 90)), range(14)
    real, yoked = ([tmp_path / f"{arm}{n}.xdf" for n in people] for arm in ("real", "yoked"))
    for n in people:
        Run(real[n], design, n, f"P{n}", settings=QUICK, seed=n).start().finish()
    for n in people:
        sham = {"number": 2, "condition": "yoked", "yoke": real[n - 1]}
        Run(yoked[n], design, n, f"P{n}", settings=QUICK, seed=n, **sham).start().finish()
    page = results_of([*real, *yoked])
    assert "Under real feedback the signal moved toward the goal" in page.text
    assert "Under yoked feedback there is no evidence of learning" in page.text
    assert re.search(r"The arms differ: real minus yoked is -0\.", page.text)
    in_target = {
        arm: float(row["In target (%)"].replace("–", "nan")) for arm, row in page.rows("Condition").items()
    }
    assert in_target["real"] > in_target["yoked"] + 10


@pytest.mark.parametrize(
    ("others", "test"), [("P", stats.ttest_rel), ("Q", partial(stats.ttest_ind, equal_var=False))]
)
def test_the_interval_is_paired_within_people_and_welchs_between_them(others, test):
    real, sham = [1.0, 5.2, 9.1, 3.3], [0.5, 1.9, 2.7, 2.7]
    arms = (
        [Change(f"{prefix}{n}", "", 9, value, 0, 0) for n, value in enumerate(arm)]
        for prefix, arm in (("P", real), (others, sham))
    )
    found = difference(*arms, "from_baseline")
    assert (found.low, found.high) == pytest.approx(tuple(test(real, sham).confidence_interval()))


def test_aborted_and_repeated_runs_and_two_arms_are_flagged_and_left_out(cli, report, tmp_path):
    design = protocol(block("baseline", 12), block("feedback", 6))

    def run(name, person, **choices):
        return Run(tmp_path / f"{name}.xdf", design, participant=person, settings=QUICK, **choices).start()

    run("aborted", "P1").play(13).do("close")
    run("whole", "P1").finish()
    run("repeat", "P1").finish()
    run("first", "P2", condition="silent").finish()
    run("second", "P2", number=2).finish()
    page = report(tmp_path)
    pooled = {row["File"]: row["Pooled"] for row in page.table("Participant")}
    assert [name for name, answer in pooled.items() if answer == "yes"] == ["whole.xdf"]
    assert page.rows("Condition")["real"]["Blocks"] == "1"
    exported = cli("export", tmp_path, "-o", tmp_path / "out")
    for words in ("did not run to its end", "repeats the session in whole.xdf", "two arms, real and silent"):
        assert all(words in text for text in (page.text, page.warnings, exported.stderr))
    runs = {path.read_text().splitlines()[1].split(",")[-2] for path in tmp_path.glob("out/*_markers.csv")}
    assert len(runs) == 5


def test_a_resumed_session_is_joined_to_its_first_part(report, tmp_path):
    design = protocol(block("baseline", 12), block("feedback", 6, repeat=2))
    first = Run(tmp_path / "s.xdf", design, settings=QUICK).start().play(19)
    first.do("close")
    resume = load_resumption(first.path)
    Run(resume.next_path, design, settings=QUICK, resume=resume).start().finish()
    page = report(tmp_path / "s_part2.xdf")
    (row,) = page.table("Participant")
    assert (row["File"], row["Blocks done"], row["Pooled"]) == ("s.xdf, s_part2.xdf", "3 of 3", "yes")
    assert "did not run to its end" not in page.text
    assert page.rows("Person")["P1"]["Last feedback block minus first"] != "–"
