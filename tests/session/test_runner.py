import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Marker
from arousal_rt.formats import open_recording
from arousal_rt.recording.loader import load_session
from arousal_rt.sources.sim.participant import Participant
from tests.session.running import INSIGHT, Run, block, protocol

ALWAYS = {"threshold": "fixed", "value": 2}  # arousal never exceeds 1


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Every kind of block, with a person who works hard in the calibration's task."""
    blocks = [block("check", 1), block("baseline", 12), block("calibration", 24), block("feedback", 10)]
    blocks += [block("rest", 2), block("transfer", 5)]
    path = tmp_path_factory.mktemp("whole") / "s.xdf"
    return follow_the_task(Run(path, protocol(*blocks, reward={"threshold": "calibration"})).play(3).start())


def follow_the_task(run):
    while not run.processor.finished:
        run.person.aim(1.0 if run.processor.step.state == "task" else -0.7)
        run.play(0.125)
    return run.finish()


def test_blocks_run_in_order_for_their_durations(whole):
    blocks = load_session(whole.path).blocks
    labels = [
        "Signal check",
        "Baseline",
        "Calibration: rest",
        "Calibration: task",
        "Feedback",
        "Rest",
        "Transfer",
    ]
    assert [b.label for b in blocks] == [event.label for event in whole.events("block")] == labels
    assert [b.stop - b.start for b in blocks[1:]] == pytest.approx([12, 12, 12, 10, 2, 5], abs=0.01)
    assert all(b.completed for b in blocks)
    assert [event.label for event in whole.events("session")] == ["started", "finished"]
    shown = [message for message in whole.sent("session") if message.visual != "none"]
    assert [message.block for message in shown] == [4]


def test_calibration_gives_the_range_and_labelled_spans(whole):
    (event,) = whole.events("calibration")
    assert event.data["auc"] > 0.9
    session = load_session(whole.path)
    target = session.delivered["high"][session.delivered["block"] == 4]
    assert target == pytest.approx((event.data["low"] + event.data["high"]) / 2)
    spans = [(m.label, m.time, m.duration) for m in open_recording(whole.path).markers if m.duration]
    rest, task = session.blocks[2:4]
    twelve = pytest.approx(12, abs=0.01)
    assert spans == [("rest", rest.start, twelve), ("task", task.start, twelve)]


def test_only_feedback_blocks_give_feedback_and_transfer_sends_no_score(whole):
    session = load_session(whole.path)
    feedback, transfer = session.blocks[4], session.blocks[6]
    shown = [m.time for m in whole.sent("feedback") if m.value is not None]
    rewards = [event.time for event in whole.events("reward")]
    assert rewards
    assert all(feedback.start <= time < feedback.stop for time in shown + rewards)
    assert {score.arousal for score in whole.sent("score", transfer.start)} == {None}
    assert np.isfinite(session.true["in_target"][session.delivered["block"] == 6]).any()


def test_the_signal_check_waits_for_a_good_signal(tmp_path):
    run = Run(tmp_path / "s.xdf", protocol(block("check", 1), block("rest", 1))).start().play(8, loose=True)
    assert len(run.events("block")) == 1
    assert run.finish().events("block")[1].time > 9


def test_a_baseline_runs_on_until_it_has_clean_signal(tmp_path):
    run = Run(tmp_path / "s.xdf", protocol(block("baseline", 10), block("feedback", 3))).start()
    run.play(12, loose=True)
    assert len(run.events("block")) == 1
    assert sum("enough clean signal" in event.label for event in run.events("warning")) == 1
    assert any(message.target for message in run.finish().sent("feedback"))


def test_a_baseline_is_no_artifact_and_starts_over_after_a_pause(tmp_path):
    run = Run(tmp_path / "s.xdf", protocol(block("baseline", 10), block("rest", 1))).start().play(6)
    assert not all(message.paused for message in run.sent("feedback", 0, 4))
    run.do("command", "pause")
    assert [event.time for event in run.play(1).start().finish().events("block")] == [0, 17]


def test_an_envelope_pauses_after_a_gap_that_would_dent_it(tmp_path):
    signal = {"name": "alpha", "channels": ["Pz"], "envelope_delay": 0.1, "range": [0, 40]}
    run = Run(tmp_path / "s.xdf", protocol(block("feedback", 9), signal=signal, reward=ALWAYS)).start()
    run.play(4).lose(0.125).finish()
    assert all(message.paused for message in run.sent("feedback", 4, 4.75))
    assert not all(message.paused for message in run.sent("feedback", 5.3))


def test_an_envelope_pauses_until_the_echo_of_an_artifact_has_passed(tmp_path):
    signal = {"name": "alpha", "channels": ["Pz"], "envelope_delay": 0.5, "smooth": 0, "range": [0, 40]}
    times = np.arange(23 * 128) / 128
    clean = Participant(INSIGHT).read(len(times))
    pop = 150 * (times > 20) * np.exp(-np.abs(times - 20) / 0.05)
    decibels = []
    for name, samples in {"clean": clean, "popped": clean + np.outer(pop, [0, 0, 1, 0, 0])}.items():
        rules = protocol(block("feedback", 30), signal=signal, reward=ALWAYS)
        run = Run(tmp_path / f"{name}.xdf", rules).start()
        run.do("feed", Chunk(samples, times))
        run.do("close")
        decibels.append(np.array([np.nan if m.paused else 40 * m.value for m in run.sent("feedback", 20)]))
    without, after_pop = 10 ** (np.array(decibels) / 20)
    assert np.nanmax(np.abs(after_pop - without)) < np.nanmean(without) / 2


def test_a_second_baseline_voids_the_calibration_before_it(tmp_path):
    blocks = [block("baseline", 10), block("calibration", 10), block("feedback", 1)]
    rules = protocol({"repeat": 2, "blocks": blocks}, reward={"threshold": "calibration"})
    run = Run(tmp_path / "s.xdf", rules, settings={"update_rate": 4}).start().finish()
    session = load_session(run.path)
    rows = [
        (session.delivered["block"] == b.index) & (session.true["time"] >= b.start + 1.99)
        for b in session.blocks[5:7]
    ]
    lows, highs = zip(*(np.nanpercentile(session.true["signal"][r], (10, 90)) for r in rows), strict=True)
    found = run.events("calibration")[1].data
    assert (found["low"], found["high"]) == pytest.approx((min(lows), max(highs)))


def test_calibrate_learns_from_a_session_s_spans(tmp_path, cli):
    run = Run(tmp_path / "s.xdf", protocol(block("calibration", 40, repeat=2)), settings={"update_rate": 2})
    follow_the_task(run.in_strides().start())
    result = cli("calibrate", run.path, "-o", tmp_path / "me.json")
    assert result.returncode == 0, result.stderr
    assert "from rest (-1) to task (+1)" in result.stdout


def test_bad_signal_and_a_stall_pause_feedback_and_earn_nothing(tmp_path):
    run = Run(tmp_path / "s.xdf", protocol(block("feedback", 30), reward=ALWAYS)).start().play(6)
    run.play(6, loose=True)
    assert run.events("reward")
    assert not [event for event in run.events("reward") if event.time > 9]
    assert len({(m.paused, m.rewarding, m.value) for m in run.sent("feedback", 9)}) == 1
    assert run.play(6).sent("feedback")[-1].rewarding
    run.now += 1.5
    held = run.do("idle")[-1]
    assert (held.paused, held.rewarding) == (True, False)
    run.do("close")


def test_the_operator_starts_pauses_and_stops(tmp_path):
    run = Run(tmp_path / "s.xdf", protocol(block("feedback", 8, repeat=2), reward=ALWAYS)).play(3)
    assert run.sent("score")
    assert not run.sent("feedback")
    run.start().play(2).do("command", "pause")
    assert run.sent("feedback")[-1].paused
    run.play(5).do("mark", Marker(run.now, "cue"))
    assert not run.sent("feedback", 5.01)
    run.start().play(7).do("command", "stop")
    assert [event.label for event in run.events("session")] == ["started", "paused", "resumed", "stopped"]
    session = load_session(run.finish().path)
    assert [(round(b.start), round(b.stop), b.completed) for b in session.blocks] == [
        (3, 16, True),
        (16, 17, False),
    ]
    assert "cue" in [marker.label for marker in session.markers]


@pytest.mark.parametrize(
    ("signal", "about"),
    [
        ({"envelope_delay": 0.1, "smooth": 0}, 0.1),
        ({"envelope_delay": 0.1, "smooth": 0.3}, 0.35),
        ({"smooth": 0}, 1.1),
    ],
)
def test_a_band_is_followed_with_the_delay_that_is_stated(tmp_path, signal, about):
    signal = {"name": "alpha", "channels": ["Pz"], "range": [0, 40], **signal}
    rules = protocol(block("feedback", 60), signal=signal, reward=ALWAYS)
    run = Run(tmp_path / "s.xdf", rules, settings={"update_rate": 32}).start()
    times = np.arange(40 * 128) / 128
    swing = 2 * np.pi / 16  # slow and small, so that its lag is the delay
    samples = Participant(INSIGHT).read(len(times))
    spectrum, hertz = np.fft.rfft(samples[:, 2]), np.fft.rfftfreq(len(times), 1 / 128)
    samples[:, 2] = np.fft.irfft(0.4 * spectrum * (np.abs(hertz - 10.5) > 5))  # EEG with no alpha of its own
    samples[:, 2] += 25 * (1 + 0.2 * np.sin(swing * times)) * np.sin(2 * np.pi * 10.5 * times)
    run.do("feed", Chunk(samples, times))
    run.do("close")
    sent = run.sent("feedback", 8)
    at, decibels = np.array([(m.time, 40 * m.value) for m in sent]).T
    assert decibels.mean() == pytest.approx(10 * np.log10(25**2 / 2), abs=1)
    lag = -np.angle(1j * np.sum((decibels - decibels.mean()) * np.exp(-1j * swing * at))) / swing
    assert sent[0].delay_ms / 1000 == pytest.approx(lag, abs=0.04)
    assert lag == pytest.approx(about, abs=0.15)


@pytest.mark.parametrize(
    ("signal", "words"),
    [({"name": "smr"}, "neither a score nor a band"), ({"name": "alpha", "channels": ["O1"]}, "has O1, but")],
)
def test_a_signal_that_cannot_be_measured_is_refused(tmp_path, signal, words):
    with pytest.raises(InputError, match=words):
        Run(tmp_path / "s.xdf", protocol(block("baseline", 10), signal=signal))
