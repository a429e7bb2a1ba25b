"""The simulated participant's EEG, and that the pretrained model follows it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from arousal_rt import Pipeline
from arousal_rt.core.messages import BlockPlan, SessionMessage
from arousal_rt.core.settings import InputSettings
from arousal_rt.sources.sim.participant import CHANNELS, Participant
from arousal_rt.sources.sim.source import SimSource, simulate, with_electrodes
from tests.sources.senders import INSIGHT


def power(samples, low, high):
    hertz, density = welch(samples, 128, axis=0)
    return dict(zip(CHANNELS, density[(low <= hertz) & (hertz < high)].mean(axis=0), strict=True))


def minute(arousal=0.0, valence=0.0):
    participant = Participant(seed=1)
    participant.aim(arousal, valence)
    return participant.read(60 * 128)


@given(st.lists(st.integers(0, 400), min_size=1, max_size=5))
def test_the_size_of_reads_never_changes_the_samples(sizes):
    whole, participant = Participant(INSIGHT).read(sum(sizes)), Participant(INSIGHT)
    assert np.array_equal(np.concatenate([participant.read(size) for size in sizes]), whole)


def test_it_has_an_offset_a_falling_spectrum_an_alpha_peak_and_frontal_blinks():
    samples = minute()
    delta, theta, alpha, gamma = (power(samples, *band)["O1"] for band in [(1, 3), (5, 7), (9, 12), (42, 60)])
    peaks = dict(zip(CHANNELS, (samples - samples.mean(axis=0)).max(axis=0), strict=True))
    assert samples.mean() == pytest.approx(4200, abs=100)
    assert delta > theta > gamma
    assert alpha > 2 * theta
    assert peaks["AF3"] > 1.3 * peaks["P7"]


def test_the_rhythms_follow_the_hidden_state():
    calm, tense = minute(arousal=-1), minute(arousal=1)
    assert power(calm, 8, 13)["AF3"] > 2 * power(tense, 8, 13)["AF3"]
    assert power(tense, 13, 30)["AF3"] > 1.5 * power(calm, 13, 30)["AF3"]
    assert power(tense, 4, 8)["AF3"] > 2 * power(calm, 4, 8)["AF3"]
    sad, glad = (power(minute(valence=valence), 8, 13) for valence in (-1, 1))
    assert glad["AF4"] / glad["AF3"] > 1.5 * sad["AF4"] / sad["AF3"]


@pytest.mark.parametrize(
    ("device", "channels", "rate"), [(None, CHANNELS, 128), ("muse", ("TP9", "AF7", "AF8", "TP10"), 256)]
)
def test_it_wears_the_headset_that_is_named(device, channels, rate):
    info = simulate("", InputSettings(device=device)).participant.info
    assert (info.channels, info.rate) == (channels, rate)


@pytest.mark.parametrize(("band", "sign"), [((4, 8), -1), ((12, 15), 1)])
def test_it_learns_a_central_rhythm_from_reward(band, sign):
    def powers(taught):
        participant, levels = Participant(["Cz"]), []
        for _ in range(500):
            spectrum = np.abs(np.fft.rfft(participant.read(64)[:, 0])) ** 2  # in steps of 2 Hz
            levels.append(sign * np.log(spectrum[band[0] // 2 : band[1] // 2 + 1].sum()))
            participant.feedback(levels[-1] > np.median(levels[-60:]) if taught else None)
        return np.mean(levels[250:])

    assert powers(taught=True) > powers(taught=False) + np.log(1.25)


def test_it_does_what_a_calibration_asks():
    labels = [("calibration", "calibration task"), ("calibration", "calibration rest"), ("rest", "rest")]
    blocks = [BlockPlan(kind=kind, label=label, duration=60) for kind, label in labels]
    basics = {"participant": "P01", "unix_time": 0, "phase": "running", "protocol": "", "blinded": False}
    sims, states = [SimSource(Participant(INSIGHT)) for _ in blocks], []
    for last, sim in enumerate(sims):
        for block in range(last + 1):
            sim.publish(SessionMessage(**basics, blocks=blocks, block=block))
        sim.participant.read(128)
        states.append(sim.participant.arousal)
    task, rest, afterward = states
    assert task > afterward > rest


@pytest.mark.parametrize(("label", "sign"), [("valence: pleasant (again)", 1), ("valence: unpleasant", -1)])
def test_it_feels_what_a_calibration_asks(label, sign):
    basics = {"participant": "P01", "unix_time": 0, "phase": "running", "protocol": "", "blinded": False}
    sim = SimSource(Participant(INSIGHT))
    sim.publish(
        SessionMessage(**basics, blocks=[BlockPlan(kind="calibration", label=label, duration=9)], block=0)
    )
    sim.participant.read(1)
    assert sign * sim.participant.valence > 0.3


def test_it_wears_the_electrodes_of_a_protocol_unless_the_user_chose_others():
    assert with_electrodes("sim:3", InputSettings(), ["F3", "Cz"]).channels == (*CHANNELS, "Cz")
    assert not with_electrodes("sim", InputSettings(device="muse"), ["Cz"]).channels
    assert not with_electrodes("lsl", InputSettings(), ["Cz"]).channels


@pytest.mark.parametrize(("channels", "rate"), [(CHANNELS, 128), (INSIGHT, 128), (("Fp1", "Fp2", "Cz"), 500)])
def test_the_pretrained_arousal_model_tracks_it(channels, rate):
    participant, pipeline = Participant(channels, rate, seed=2), Pipeline(channels, rate, update_rate=1)
    hidden, pairs = [], []
    for _ in range(150):
        scores = pipeline.push(participant.read(rate))
        hidden.append(participant.arousal)
        pairs += [(np.mean(hidden[-3:]), score.arousal) for score in scores if score.valid]
    assert len(pairs) > 75
    assert np.corrcoef(np.transpose(pairs))[0, 1] > 0.6
