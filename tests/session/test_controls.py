"""The operator's commands, the signal check and the alerts."""

import numpy as np
import pytest

from arousal_rt.core.ports import Control, Presence, read_answer, read_control
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.session.blinding.allocation import allocate, save_allocation
from tests.session.running import Run, assert_scores_again, block, protocol

ALWAYS = {"threshold": "fixed", "value": 2}
SLOW = {"update_rate": 4}


def session(tmp_path, *blocks, name="s.xdf", choices=None, **tables):
    return Run(tmp_path / name, protocol(*blocks, **tables), settings=SLOW, **choices or {})


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        (b" Skip\n", Control(command="skip")),
        ('{"command": "extend", "seconds": 5}', Control(command="extend", seconds=5.0)),
        ('{"command": "extend", "seconds": NaN}', None),
        ('{"command": "extend", "seconds": -1}', None),
        ('{"command": "skip", "block": true}', None),
        ('{"command": "note", "text": "' + "x" * 1001 + '"}', None),
        ("{" * 10_000, None),
        (b"\xff\xfe", None),
        ("[]", None),
    ],
    ids=range(9),
)
def test_a_command_is_a_word_or_json(payload, expected):
    assert read_control(payload) == expected
    assert read_answer(payload) is None


def test_blocks_are_extended_repeated_ended_and_skipped(tmp_path):
    run = session(tmp_path, block("feedback", 4, repeat=4), block("rest", 2), reward=ALWAYS).start().play(1)
    run.order("extend", seconds=2.0).order("repeat").order("skip", block=4).play(5 + 6 + 1)
    run.order("end").play(2).order("note", text="sneezed, =twice").order("skip").finish()
    assert run.course() == [
        ("Feedback 1", 0, 6, "completed"),
        ("Feedback 1 (again)", 0, 6, "completed"),
        ("Feedback 2", 1, 1, "ended"),
        ("Feedback 3", 2, 2, "skipped"),
        ("Rest", 4, 2, "completed"),
    ]
    said = [event.label for event in OwnXdf(run.path).events if event.kind == "control"]
    assert said == [
        "extended Feedback 1 by 2 s",
        "added a repeat of Feedback 1",
        "skipped Feedback 4",
        "ended Feedback 2 early",
        "sneezed, =twice",
        "skipped Feedback 3",
    ]
    assert [each.skipped for each in run.sent("session")[-1].blocks] == [
        False,
        False,
        False,
        True,
        True,
        False,
    ]


def test_a_new_baseline_is_followed_by_the_range_and_the_rest_of_the_block(tmp_path):
    blocks = block("baseline", 10), block("calibration", 10), block("feedback", 10)
    run = session(tmp_path, *blocks, reward={"threshold": "calibration"}).start().play(24)
    run.person.aim(0.8)
    run.order("baseline").finish()
    assert [(label, seconds) for label, _, seconds, _ in run.course()[3:]] == [
        ("Feedback", 4),
        ("New baseline", 10),
        ("Calibration: rest (again)", 5),
        ("Calibration: task (again)", 5),
        ("Feedback (continued)", 6),
    ]
    assert len(run.events("calibration")) == len(run.events("baseline_end")) == 2
    assert_scores_again(run.path)


def test_what_later_blocks_rest_on_cannot_be_given_up(tmp_path):
    run = session(tmp_path, block("baseline", 20), block("feedback", 2)).order("extend")
    run.order("skip", block=0).start().play(3).order("skip").order("end").order("choose", choice="x")
    refusals = ["Press Start", "cannot be skipped", "rest on Baseline", "too little", "nothing to choose"]
    assert all(words in event.label for words, event in zip(refusals, run.events("warning"), strict=True))
    assert "skip" not in run.sent("session")[-1].controls
    run.play(13).order("end").finish()
    assert [how for *_, how in run.course()] == ["ended", "completed"]


@pytest.mark.parametrize("seed", range(2))
def test_no_order_of_commands_breaks_a_session(tmp_path, seed):
    chance = np.random.default_rng(seed)
    blocks = (
        block("check", 1),
        block("baseline", 10),
        block("calibration", 10),
        block("feedback", 6, repeat=2),
    )
    choices = {"condition": "mix"} if seed % 2 else {}
    run = session(
        tmp_path, *blocks, block("transfer", 4), reward={"threshold": "calibration"}, choices=choices
    )
    words = [
        "start",
        "start",
        "pause",
        "skip",
        "repeat",
        "extend",
        "end",
        "end",
        "baseline",
        "check",
        "threshold",
    ]
    for _ in range(40):
        where = {"block": int(chance.integers(12))} if chance.random() < 0.3 else {}
        run.order(str(chance.choice(words)), seconds=1.0, by=0.1, **where).play(chance.choice([0, 0.5, 4]))
    run.in_strides().start().finish()
    assert run.events("session")[-1].label == "finished"
    assert_scores_again(run.path)


def test_a_target_out_of_reach_is_told_and_an_eased_threshold_rewards(tmp_path):
    run = (
        session(tmp_path, block("feedback", 40), reward={"threshold": "fixed", "value": -2}).start().play(28)
    )
    assert [(alert.name, alert.command) for alert in run.alerts()] == [("out-of-reach", "threshold")]
    assert not run.events("reward")
    run.order("threshold", value=2.0).play(4)
    assert run.events("reward")
    assert not run.alerts()
    run.do("close")


def test_the_signal_check_says_what_is_wrong_and_can_be_passed_over(tmp_path):
    run = session(tmp_path, block("check", 2), block("rest", 1)).start().play(8, loose=True)
    check = run.sent("check")[-1]
    assert (round(check.waited), check.good, check.needed) == (8, 0, 2)
    assert {(each.good, each.fault) for each in check.electrodes} == {(0, "flat")}
    assert check.cause.startswith("There is no signal at AF3, AF4")
    assert [how for *_, how in run.order("end").finish().course()] == ["ended", "completed"]


def test_a_dead_electrode_is_named_before_the_baseline_and_its_good_time_is_recorded(tmp_path):
    run = session(tmp_path, block("check", 2), block("baseline", 30)).start().play(8, loose=["T7"])
    (warning,) = run.events("warning")
    assert warning.label.startswith("No usable signal from T7.")
    assert warning.time < run.events("block")[1].time
    assert [alert.name for alert in run.alerts()] == ["dead-electrode"]
    assert not run.play(12).alerts()
    run.do("close")
    faults = OwnXdf(run.path).channel_faults()
    assert np.mean(faults["T7"] == 0) == pytest.approx(10 / 18, abs=0.15)
    assert np.mean(faults["T8"] == 0) > 0.9


def test_a_bad_baseline_and_a_lost_stream_raise_alerts_and_are_recorded(tmp_path):
    run = session(tmp_path, block("baseline", 30), block("feedback", 9)).start().play(8).play(12, loose=True)
    assert "mostly-paused" in [alert.name for alert in run.alerts()]
    assert run.sent("session")[-1].fixation
    run.play(12)
    assert "thin-baseline" in [alert.name for alert in run.alerts()]
    run.now += 2
    run.do("idle")
    assert "lost-stream" in [alert.name for alert in run.alerts()]
    run.do("connect", run.person.info)
    assert "lost-stream" not in [alert.name for alert in run.lose(14).alerts()]
    run.finish()
    (hole,) = [event for event in OwnXdf(run.path).events if event.kind == "interruption"]
    assert (round(hole.time), hole.data) == (32, {"seconds": pytest.approx(14), "cause": "stream lost"})


def test_the_participants_page_is_shown_and_recorded(tmp_path):
    run = session(tmp_path, block("rest", 1))
    assert not run.sent("session")[-1].page_connected
    for _ in range(2):
        run.do("command", Presence(connected=True, sound=True))
    assert (run.sent("session")[-1].page_connected, run.sent("session")[-1].page_sound) == (True, True)
    pages = [event.data for event in OwnXdf(run.start().finish().path).events if event.kind == "page"]
    assert pages == [{"connected": True, "sound": True}]


def test_alerts_and_controls_are_the_same_in_every_condition(tmp_path):
    key = allocate(["A", "B", "C"], ["real", "mix", "silent"], seed=1)
    save_allocation(key, tmp_path / "key.json")
    blocks = block("baseline", 10), block("feedback", 45)
    seen = []
    for person in "ABC":
        choices = {"allocation": tmp_path / "key.json", "participant": person}
        run = session(
            tmp_path,
            *blocks,
            name=f"{person}.xdf",
            choices=choices,
            reward={"threshold": "fixed", "value": -2},
        )
        run.reacting = False
        run.in_strides().start().play(36).order("threshold", by=0.05).play(12, loose=True).order(
            "check"
        ).finish()
        told = [
            m
            for m in run.messages
            if m.type in ("session", "check") or getattr(m, "kind", "") not in ("", "reward")
        ]
        seen.append([message.model_dump(exclude={"participant", "unix_time", "report"}) for message in told])
        assert not any(message.power for message in run.sent("signals"))
        assert not [label for label in OwnXdf(run.path).table("Signals") if "true" in label]
        assert np.isnan(OwnXdf(run.path).table("Band power 1")["alpha Pz"]).all()
    assert seen[0] == seen[1] == seen[2]
    assert any(message.get("alerts") for message in seen[0])


def test_signals_inhibits_and_band_power_go_out_as_they_are_recorded(tmp_path):
    signals = {name: {"kind": "band", "band": name, "channels": ["Cz"]} for name in ("beta", "theta")}
    rules = protocol(
        block("baseline", 10), block("feedback", 20), signal={"name": "beta"}, signals=signals,
        inhibits=[{"signal": "theta", "goal": "down", "value": 50}],
    )  # fmt: skip
    run = Run(tmp_path / "s.xdf", rules, channels=("Cz",), settings=SLOW).start().finish()
    sent, file = run.sent("signals"), OwnXdf(run.path)
    assert (run.sent("session")[0].signals, run.sent("session")[0].inhibits) == (
        ("beta", "theta"),
        ("theta",),
    )
    assert {message.inhibits["theta"] for message in run.sent("signals", 11)} >= {True, False}
    for table, label, values in [
        ("Signals", "theta", [message.signals["theta"] for message in sent]),
        ("Signals", "theta inhibits", [message.inhibits["theta"] for message in sent]),
        ("Band power 1", "alpha Cz", [message.power["alpha"][0] for message in sent]),
    ]:
        np.testing.assert_array_equal(file.table(table)[label], np.array(values, dtype=float))
