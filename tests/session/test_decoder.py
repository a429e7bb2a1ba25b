"""A decoder that is fitted inside the session."""

import threading

import numpy as np
import pytest

from arousal_rt.core.ports import Answer, Presence
from arousal_rt.decoding.model import Model
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.resume import load_resumption
from arousal_rt.session.protocol import load_protocol
from arousal_rt.session.running import fitting
from tests.session.running import Run, assert_scores_again, block, protocol

SLOW = {"update_rate": 2}


def personal(target="arousal", rounds=6, **rule):
    calibration = block("calibration", 20 * rounds, fit=target, rounds=rounds, wait=5, **rule)
    return protocol(
        calibration, block("baseline", 10), block("feedback", 4, repeat=2), signal={"name": target}
    )


def until_asked(run):
    while not run.processor.messages.question:
        run.play(0.125)
    return run.processor.messages.question


def waiting_for_fits(run):
    """Lets each fit finish before the next sample, so that a test does not depend on the machine's speed."""
    decoder = run.processor._blocks.decoder
    ask = decoder.ask_when_fitted
    decoder.ask_when_fitted = lambda wait: ask(wait=True)
    return run


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A person who does the task at a page, in a session that nobody attends. It stops in its last block."""
    run = waiting_for_fits(Run(tmp_path_factory.mktemp("fitted") / "s.xdf", personal(), settings=SLOW))
    run.do("command", Presence(connected=True))
    run.in_strides().start()
    while run.play(1).now < 119:
        if (feedback := run.sent("feedback")) and (prompt := feedback[-1].prompt):
            first, _, second, _, product = prompt.text.split()
            run.do("command", Answer(prompt=prompt.number, yes=int(first) * int(second) == int(product)))
    run.play(22).do("close")
    return run


def test_twelve_balanced_blocks_set_a_task_whose_answers_are_recorded(fitted):
    file = OwnXdf(fitted.path)
    spans = [marker for marker in file.markers if marker.duration]
    assert [span.label for span in spans] == ["rest", "task", "task", "rest"] * 3
    assert [span.duration for span in spans] == pytest.approx([7] * 12, abs=0.01)
    answers = [event.data for event in file.events if event.kind == "answer"]
    assert len(answers) == 24
    assert all(answer["correct"] for answer in answers)
    assert len({len(answer["prompt"]) for answer in answers}) == 1
    assert sum(answer["prompt"].startswith("00") for answer in answers) == 12


def test_the_model_is_judged_saved_used_and_scored_again(fitted):
    (verdict,), (choice,) = fitted.events("verdict"), fitted.events("decoder")
    assert [result["name"] for result in verdict.data["results"]] == ["personal", "pretrained", "ratio"]
    assert verdict.data["results"][0]["verdict"] == "usable"
    assert choice.data == {"choice": "personal", "by": "protocol", "score": "arousal"}
    assert choice.time - verdict.time == pytest.approx(5, abs=1)
    model = Model.load(fitted.path.with_name("s.arousal.json"))
    assert model.about["verdict"] == "usable"
    (inside,) = [event for event in OwnXdf(fitted.path).events if event.kind == "model"]
    assert inside.data["sha256"] == model.sha256
    assert model in fitted.processor.factory.models
    assert model in load_resumption(fitted.path).factory.models
    assert "decoder" not in [alert.name for alert in fitted.alerts()]
    assert_scores_again(fitted.path)


def test_a_later_session_checks_the_model_with_four_blocks(fitted, tmp_path):
    model = fitted.path.with_name("s.arousal.json")
    run = Run(tmp_path / "s.xdf", personal(), settings=SLOW, models=(model,))
    run.processor.unattended = True
    (verdict,) = run.in_strides().start().finish().events("verdict")
    assert (verdict.data["blocks"], verdict.data["checked"]) == (4, True)
    assert run.events("decoder")[0].data["choice"] == "personal"
    assert not list(tmp_path.glob("*.json"))


@pytest.mark.parametrize(
    ("rule", "verdicts", "ending"), [("stop", 1, "stopped"), ("add-blocks", 3, "finished")]
)
def test_the_protocol_says_what_to_do_with_a_decoder_that_is_not_usable(tmp_path, rule, verdicts, ending):
    run = Run(tmp_path / "s.xdf", personal(rounds=1, if_not_usable=rule), settings=SLOW)
    run.processor.unattended, run.reacting = True, False
    run.in_strides().start().finish()
    assert [event.data["blocks"] for event in run.events("verdict")] == [2, 6, 10][:verdicts]
    assert run.events("session")[-1].label == ending


def test_the_operator_may_train_the_ratio_instead_and_is_warned_of_it(tmp_path):
    run = (
        waiting_for_fits(Run(tmp_path / "s.xdf", personal("valence", rounds=2), settings=SLOW))
        .in_strides()
        .start()
    )
    assert [choice.name for choice in until_asked(run).choices] == [
        "personal",
        "add-blocks",
        "pretrained",
        "ratio",
        "stop",
    ]
    run.order("choose", choice="ratio").play(1)
    assert [alert.name for alert in run.alerts()] == ["decoder"]
    file = OwnXdf(run.finish().path)
    given, ratio = (
        file.table("Feedback")["unsmoothed"][-10:],
        file.table("True scores")["valence_ratio"][-10:],
    )
    assert np.isfinite(given).any()
    np.testing.assert_array_equal(given, ratio)
    assert Model.load(tmp_path / "s.valence.json").about["verdict"] == "not usable"


def test_scores_flow_while_the_fit_runs_and_a_failed_one_leaves_a_choice(tmp_path, monkeypatch):
    released, joined = threading.Event(), fitting._joined
    monkeypatch.setattr(fitting, "_joined", lambda *parts: released.wait() and joined(*parts))
    run = Run(tmp_path / "s.xdf", personal(rounds=1), settings=SLOW).start().play(20, loose=True).play(9)
    assert len(run.sent("score", 20)) == 18
    assert (run.processor.step.label, run.processor.messages.question) == ("Verdict", None)
    released.set()
    question = until_asked(waiting_for_fits(run))
    assert ("gave no decoder" in question.text, question.default) == (True, "pretrained")
    assert run.finish().events("session")[-1].label == "finished"


def test_the_preset_spends_three_minutes_on_twelve_blocks(tmp_path):
    run = Run(tmp_path / "s.xdf", load_protocol("relax-personal"))
    assert [each.duration for each in run.sent("session")[0].blocks if each.kind == "calibration"] == [
        15
    ] * 12
    run.do("close")
