"""Thresholds and reward, on made-up courses of named signals."""

import json
import math

import numpy as np
import pytest
from scipy.signal import lfilter

from arousal_rt.core.errors import InputError
from arousal_rt.core.score import Score
from arousal_rt.core.settings import Settings
from arousal_rt.session.mapping.mapper import FeedbackMapper
from arousal_rt.session.plan import plan_session
from arousal_rt.session.protocol import Protocol
from arousal_rt.session.steps import Step

RATE = 16
NO_SCORE = Score(0.0, 0, None, None, None, None, 1.0, False, "no frontal pair")
RAMP = np.linspace(0, 100, 101)
BELOW_ZERO = {"threshold": "fixed", "value": 0}


class Mapping:
    """Trains the signal `x`, with `y` beside it."""

    def __init__(self, reward, inhibit=None, condition="real", carried=None, **tables):
        band = {"kind": "band", "band": "alpha", "channels": ["Cz"]}
        blocks = [{"kind": kind, "duration": 10} for kind in ("baseline", "calibration", "feedback")]
        protocol = {
            "name": "test",
            "signal": {"name": "x", "smooth": 0},
            "signals": {"x": band, "y": band},
            "reward": reward,
            "inhibits": [{"signal": "y", **inhibit}] if inhibit else [],
            "blocks": blocks,
            **tables,
        }
        self.condition = condition
        plan = plan_session(
            Protocol.model_validate(protocol), "P1", condition=condition, seed=1, carried=carried
        )
        self.mapper = FeedbackMapper(plan, None, Settings(update_rate=RATE))

    def block(self, kind, x, y=0.0, state=None):
        self.mapper.begin(
            Step(kind, kind, len(x) / RATE, "", self.condition if kind == "feedback" else None, state)
        )
        deliveries = self.more(x, y)
        self.mapper.end()
        return deliveries

    def more(self, x, y=0.0):
        return [
            self.mapper.inside(NO_SCORE, row, 5.0) for row in np.column_stack(np.broadcast_arrays(x, y)) * 1.0
        ]

    def rewarding(self, x, y=0.0):
        return [delivery.rewarding for delivery in self.block("feedback", x, y)]


def wandering(seconds, seed=0):
    course = lfilter([1], [1, -1.9, 0.9025], np.random.default_rng(seed).standard_normal(seconds * RATE))
    return course / course.std()


@pytest.mark.parametrize(
    ("rule", "target"),
    [
        ({"threshold": "fixed", "value": -0.2}, (-math.inf, -0.2)),
        ({"threshold": "fixed", "goal": "zone", "value": [0.1, 0.3]}, (0.1, 0.3)),
        ({"threshold": "baseline", "goal": "up", "value": 70}, (70, math.inf)),
        ({"threshold": "baseline", "goal": "zone"}, (25, 75)),
        ({"threshold": "calibration", "goal": "zone", "value": [25, 50]}, (55, 100)),
    ],
)
def test_the_trained_signal_and_an_inhibit_take_the_same_kinds_of_target(rule, target):
    made = Mapping(rule, {"value": [25, 75]} | rule if rule.get("goal") == "zone" else rule)
    made.block("baseline", RAMP, RAMP)
    made.block("calibration", RAMP, RAMP, state="rest")
    made.block("calibration", RAMP + 100, RAMP + 100, state="task")  # the personal range is 10 to 190
    (delivery,) = made.block("feedback", [0])
    assert delivery.signals["x"].threshold == delivery.signals["y"].threshold == pytest.approx(target)


def test_reward_waits_for_the_dwell_time_and_repeats_at_the_interval():
    made = Mapping(BELOW_ZERO | {"dwell": 0.5, "interval": 2})
    assert [n for n, each in enumerate(made.block("feedback", [-1] * 80)) if each.earned] == [8, 40, 72]
    assert [each.rewarding for each in made.more([np.nan] + [-1] * 9)] == [False] * 9 + [True]


def test_flickering_at_the_threshold_earns_no_more_than_staying_in_target():
    assert Mapping(BELOW_ZERO | {"dwell": 0}).block("feedback", [-1, 1] * 5 * RATE)[-1].rewards == 10


@pytest.mark.parametrize(("dip", "lapse", "forgiven"), [(0, 1, False), (0.1, 1, True), (0.1, 2, False)])
@pytest.mark.parametrize("lapsing", ["trained", "inhibit"])
def test_the_dwell_time_forgives_a_short_dip(dip, lapse, forgiven, lapsing):
    course = [-1] * 10 + [1] * lapse + [-1] * 4
    x, y = (course, -1) if lapsing == "trained" else ([-1] * len(course), course)
    assert all(Mapping(BELOW_ZERO | {"dip": dip}, BELOW_ZERO).rewarding(x, y)[8:]) == forgiven


def test_an_inhibit_blocks_reward_and_lights_its_lamp_and_its_artifact_pauses():
    free, blocked, bad = Mapping(BELOW_ZERO | {"dwell": 0}, BELOW_ZERO).block(
        "feedback", [-1, -1, -9], [-1, 1, np.nan]
    )
    assert (free.rewarding, free.reward, free.lamps) == (True, 1, {"y": False})
    assert (blocked.rewarding, blocked.reward, blocked.lamps) == (False, 0, {"y": True})
    assert (bad.paused, bad.rewarding, bad.inhibits, bad.value) == (True, False, {"y": None}, blocked.value)


def test_a_signal_that_is_only_watched_pauses_nothing():
    (delivery,) = Mapping(BELOW_ZERO | {"dwell": 0}).block("feedback", [-1], np.nan)
    assert (delivery.paused, delivery.rewarding, delivery.values) == (False, True, {"x": -1, "y": None})


def test_graded_reward_is_a_logistic_function_that_an_inhibit_cuts_off():
    made = Mapping({"goal": "up", "graded": True}, BELOW_ZERO)
    made.block("baseline", RAMP)
    x = 50 + RAMP.std() * np.array([-2, 0, 0.5, 2, 2])
    rewards = [each.reward for each in made.block("feedback", x, [-1, -1, -1, -1, 1])]
    assert rewards == pytest.approx([0.018, 0.5, 0.731, 0.982, 0], abs=0.001)


def test_each_soft_sound_follows_its_signal():
    made = Mapping({}, feedback={"sounds": ["x", "y"]})
    made.block("baseline", RAMP, RAMP)
    assert made.block("feedback", [50], 500)[0].sounds == {"x": 0.5, "y": 1.0}


@pytest.mark.parametrize("goal", ["down", "up", "zone"])
@pytest.mark.parametrize("rate", [0.3, 0.5])
def test_an_adaptive_threshold_holds_the_joint_rate_through_drift_dwell_and_an_inhibit(goal, rate):
    made = Mapping(
        {"threshold": "adaptive", "goal": goal, "rate": rate, "dwell": 0.25},
        {"threshold": "adaptive", "rate": 0.85},
    )
    x, y = wandering(240) + np.linspace(0, 1, 240 * RATE), wandering(240, seed=1)
    made.block("baseline", x[: 60 * RATE], y[: 60 * RATE])
    for block in np.split(np.arange(60 * RATE, 240 * RATE), 2):
        deliveries = made.block("feedback", x[block], y[block])
        assert np.mean([each.rewarding for each in deliveries]) == pytest.approx(rate, abs=0.07)
        assert np.mean([each.inhibits["y"] for each in deliveries]) == pytest.approx(0.15, abs=0.07)


def test_an_adaptive_threshold_does_not_follow_a_state_far_worse_than_the_baseline():
    made, usual = Mapping({"threshold": "adaptive"}), wandering(60)
    made.block("baseline", usual)
    assert not any(made.rewarding(usual + 8))
    assert np.mean(made.rewarding(np.tile(usual, 2))) == pytest.approx(0.6, abs=0.1)


def test_the_operator_moves_a_threshold_until_the_next_baseline():
    made = Mapping({"goal": "up"}, {})
    made.block("baseline", RAMP, RAMP)
    made.block("feedback", [0])
    assert made.mapper.move_threshold(None, by=0.1) == "threshold of x made easier by 10% of the display"
    assert made.more([0])[0].targets["x"] == (pytest.approx(50 - 0.6 * RAMP.std()), None)
    made.mapper.move_threshold("x", value=7)
    assert made.block("feedback", [0])[0].targets["x"] == (7, None)
    made.block("baseline", RAMP)
    assert made.block("feedback", [0])[0].targets["x"] == (50, None)
    with pytest.raises(InputError, match="'y' has no threshold"):
        made.mapper.move_threshold("y", by=0.1)


def test_moving_an_adaptive_threshold_moves_its_rate():
    made = Mapping({"threshold": "adaptive", "rate": 0.3})
    made.block("baseline", wandering(30))
    assert "60% of the time" in made.mapper.move_threshold(None, by=0.3)
    assert np.mean(made.rewarding(wandering(120, seed=2))) == pytest.approx(0.6, abs=0.06)


def test_a_carried_threshold_outlasts_the_baseline_and_stands_still():
    made = Mapping({"threshold": "adaptive"}, carried={"x": (None, 3.0)})
    made.block("baseline", RAMP)
    assert {each.targets["x"] for each in made.block("feedback", RAMP)} == {(None, 3.0)}


@pytest.mark.parametrize("condition", ["real", "mix"])
def test_a_resumed_session_goes_on_as_the_first_would_have(condition):
    first, resumed = (Mapping({}, {"value": 80}, condition) for _ in range(2))
    first.block("baseline", wandering(20), wandering(20, seed=1))
    first.mapper.move_threshold("y", by=-0.05)
    resumed.mapper.restore(json.loads(json.dumps(first.mapper.snapshot(), allow_nan=False)))
    one, other = (
        [each.columns() for each in made.block("feedback", wandering(5, seed=2))] for made in (first, resumed)
    )
    assert one == other
