"""All outputs are fed from a processor's messages and details, so these tests look at those."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.loader import load_session
from arousal_rt.session.blinding.allocation import allocate, save_allocation, unblind
from arousal_rt.session.plan import plan_session
from arousal_rt.session.protocol import CONDITIONS
from tests.session.running import Run, block, protocol

THETA = {"kind": "band", "band": "theta", "channels": ["Pz"]}
STUDY = protocol(
    *(block("baseline", 20), block("feedback", 24), block("rest", 3)),
    signals={"theta": THETA, "watched": THETA | {"band": "beta"}},
    reward={"threshold": "adaptive", "graded": True},
    inhibits=[{"signal": "theta", "value": 70}],
    feedback={"sounds": ["arousal", "theta"]},
)
BEGINS, RATE = 20, 8


def feed_inverted(feed, chunk):
    updates = feed(chunk)
    for index, score in enumerate(updates.scores):
        if score.valid:
            updates.scores[index] = replace(score, **{name: -getattr(score, name) for name in SCORE_NAMES})
    updates.signals *= -1
    return updates


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Runs the same EEG under any condition of one allocation. An electrode comes loose for a while."""
    folder = tmp_path_factory.mktemp("study")
    pilot = Run(folder / "pilot.xdf", STUDY, person=9).start().finish().path
    allocation = allocate(["a", "b", "c", "d"], CONDITIONS, seed=1)
    save_allocation(allocation, folder / "key.json")
    people = {allocation.groups[code]: name for name, code in allocation.participants.items()}

    def session(condition, inverted=False):
        path = folder / f"{people[condition]}{inverted}.xdf"
        choices = {"participant": people[condition], "allocation": folder / "key.json", "yoke": pilot}
        run = Run(path, STUDY, settings={"update_rate": RATE}, **choices)
        run.reacting = False
        pipeline = run.start().play(BEGINS).processor.pipeline
        if inverted:
            pipeline.feed = partial(feed_inverted, pipeline.feed)
        return run.play(15).play(3, loose=True).finish()

    return session


@pytest.fixture(scope="module")
def runs(study):
    return {condition: study(condition) for condition in CONDITIONS}


def delivered(run):
    return np.array([[getattr(m, name) for name in SCORE_NAMES] for m in run.sent("score", BEGINS)], float)


def true(run):
    table = OwnXdf(run.path).table("True scores")
    return np.column_stack([table[name][table["time"] >= BEGINS] for name in SCORE_NAMES])


def test_only_the_real_condition_sends_true_scores(runs):
    for condition, run in runs.items():
        sent = delivered(run)
        known = np.isfinite(sent)
        assert known.mean() > 0.4
        assert set((sent == true(run))[known]) == {condition == "real"}
        assert {score.level for score in run.sent("score", BEGINS)} == {None}
        assert np.isnan(delivered(run)[-3 * RATE :]).all()
        for time, detail in run.details:
            assert np.isnan(detail.power).all() == np.isnan(detail.snr).all() == (time > BEGINS)


def test_named_signals_go_out_only_as_delivered_and_band_power_never(runs):
    def theta(run):
        return np.array([m.signals["theta"] for m in run.sent("signals")], float)

    own = theta(runs["real"])
    known = np.isfinite(own)
    assert 100 < known.sum() < (24 - 2) * RATE
    for condition, run in runs.items():
        assert (np.isfinite(theta(run)) == known).all()
        assert set((theta(run) == own)[known]) == {condition == "real"}
        assert {(m.signals["watched"], len(m.power)) for m in run.sent("signals")} == {(None, 0)}
        judged = [m for m in run.sent("signals") if m.inhibits["theta"] is not None]
        assert len(judged) == known.sum()
        assert all(m.inhibits["theta"] == (m.signals["theta"] > m.targets["theta"][1]) for m in judged)


@pytest.mark.parametrize("condition", ["yoked", "silent"])
def test_nothing_that_is_sent_depends_on_the_true_state(study, runs, condition):
    pair = runs[condition], study(condition, inverted=True)
    np.testing.assert_array_equal(true(pair[0]), -true(pair[1]))
    one, other = ([m.model_dump(exclude={"unix_time", "report"}) for m in run.messages] for run in pair)
    assert one == other


def test_a_mix_follows_the_person_in_part_and_moves_as_much(runs):
    sent, own = (np.diff(rows(runs["mix"])[:, 2]) for rows in (delivered, true))
    known = np.isfinite(sent)
    assert 0.4 < np.corrcoef(sent[known], own[known])[0, 1] < 0.9  # 0.71 for equal halves
    assert 0.5 < sent[known].std() / own[known].std() < 2


def test_artifact_pauses_look_the_same_in_every_condition(runs):
    def pauses(run):
        scores = [(m.time, m.valid, m.reason, m.quality) for m in run.sent("score")]
        return scores, [(m.time, m.paused, m.remaining, m.delay_ms) for m in run.sent("feedback")]

    for run in runs.values():
        assert pauses(run) == pauses(runs["real"])
        held = run.sent("feedback", 37.5, 38)
        assert {(m.paused, m.rewarding, m.value) for m in held} == {(True, False, held[0].value)}


def test_no_message_names_a_condition_or_its_code(runs):
    for condition, run in runs.items():
        text = "".join(message.to_json() for message in run.messages)
        assert not re.search(r"real|yoke|mix|silent|sham|G\d", text)
        assert bool(run.events("reward")) == (condition != "silent")


def test_no_header_holds_a_code_that_two_people_share(runs):
    codes = [OwnXdf(run.path).header.session["blocks"][1]["condition"] for run in runs.values()]
    assert sorted(codes) == ["a-X", "b-X", "c-X", "d-X"]


def test_a_sham_warns_of_a_threshold_that_lets_reward_give_it_away():
    fixed = protocol(*STUDY.blocks)
    assert 'threshold = "adaptive"' in plan_session(fixed, "P1", condition="mix").warnings[0]
    assert plan_session(fixed, "P1").warnings == plan_session(STUDY, "P1", condition="mix").warnings == []


def test_a_protocol_with_shams_makes_its_own_key_and_stays_blind_until_it_is_opened(tmp_path):
    group = {
        "shuffle": True,
        "blocks": [block("feedback", 3, condition=c) for c in ("real", "mix", "silent")],
    }
    run = Run(tmp_path / "s.xdf", protocol(block("baseline", 10), group, seed=4)).start().finish()
    blind = load_session(run.path)
    assert (blind.true, blind.design.seed, blind.protocol.seed) == (None, None, None)
    assert {b.condition for b in blind.blocks[1:]} < {f"P1-{letter}" for letter in "ABCD"}
    unblind(tmp_path / "s.allocation.json", "me", "")
    opened = load_session(run.path)
    assert [b.condition for b in opened.blocks] == [step.condition for step in run.processor.plan.steps]
    assert opened.true


@pytest.mark.parametrize(
    ("blocks", "choices", "words"),
    [
        (STUDY.blocks, {"condition": "yoked"}, "--yoke EARLIER.xdf"),
        (STUDY.blocks[1:], {"condition": "mix"}, "Put a baseline block before"),
        (
            [STUDY.blocks[0], block("feedback", 3, condition="real"), block("feedback", 4, condition="mix")],
            {},
            "would give them away",
        ),
    ],
)
def test_a_design_that_cannot_be_kept_blind_is_refused(tmp_path, blocks, choices, words):
    with pytest.raises(InputError, match=words):
        Run(tmp_path / "s.xdf", protocol(*blocks, reward={"threshold": "adaptive"}), **choices)
    assert not list(tmp_path.iterdir())
