"""What is not EEG is named within ten seconds, and real EEG passes."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

from arousal_rt import Pipeline
from arousal_rt.core.score import FAULTS
from arousal_rt.core.stream import StreamInfo
from arousal_rt.dsp.quality.not_eeg import NotEegDetector
from arousal_rt.formats import open_recording
from arousal_rt.sources.sim.participant import Participant
from tests.eeg import INSIGHT, between, real

ONSET = 7.3  # seconds
read = cache(real)


def verdicts(samples, rate):
    """(n_seconds, n_channels) the name of each channel's fault at the end of each second."""
    detector = NotEegDetector(StreamInfo(tuple(map(str, range(samples.shape[1]))), rate))
    ends = np.arange(1, len(samples) // rate + 1) * int(rate)
    return np.array(FAULTS)[detector.push(samples, ends)]


def rest(data, rate, seconds=40):
    channels, own_rate, samples = read(data / "eegmat" / "s01_rest.edf")
    columns = [channels.index(name) for name in ("Fp1", "T7", "Pz", "T8", "Fp2")]
    return signal.resample_poly(samples[: int(seconds * own_rate), columns], rate, int(own_rate))


def sine(eeg, rate, hertz, size):
    phases = np.arange(eeg.shape[1])
    return size * np.sin(2 * np.pi * hertz * np.arange(len(eeg))[:, None] / rate + phases)


def loop(seconds):
    return lambda eeg, rate: eeg[np.arange(len(eeg)) % round(seconds * rate)]


IMPOSTORS = [
    *(("repeating", loop(seconds)) for seconds in (0.25, 0.93, 2, 4.1)),
    ("white noise", lambda eeg, rate: np.random.default_rng(1).normal(0, 3, eeg.shape)),
    ("white noise", lambda eeg, rate: np.random.default_rng(1).uniform(-60, 60, eeg.shape)),
    ("pure tone", lambda eeg, rate: sine(eeg, rate, 10, 20)),
    ("pure tone", lambda eeg, rate: sine(eeg, rate, 2.7, 100)),
    ("pure hum", lambda eeg, rate: sine(eeg, rate, 50.03, 15) + sine(eeg, rate, 150.09, 3)),
    ("pure hum", lambda eeg, rate: sine(eeg, rate, 60, 300)),
    ("identical", lambda eeg, rate: eeg[:, :1] * [1, 1, 0.5, -1, 2]),
]


@pytest.mark.parametrize(("rate", "noise"), [(128, 0), (128, 0.7), (250, 0.7), (500, 0)])
@pytest.mark.parametrize(("name", "make"), IMPOSTORS)
def test_what_is_not_eeg_is_named_once_it_has_lasted_ten_seconds(data, name, make, rate, noise):
    samples, onset = rest(data, rate), round(ONSET * rate)
    samples[onset:] = make(samples[onset:], rate)
    samples += 4200 + np.random.default_rng(0).normal(0, noise, samples.shape)
    found = verdicts(samples, rate)
    assert (found[: int(ONSET)] == "ok").all()
    assert (found[int(ONSET) + 9 :] == name).mean() >= 0.95


@pytest.mark.parametrize(("name", "make"), IMPOSTORS[:-1])
def test_one_channel_alone_is_named_and_recovers(data, name, make):
    samples = rest(data, 128)
    samples[: 20 * 128, 4] = make(samples, 128)[: 20 * 128, 4]
    found = verdicts(samples, 128)
    assert (found[9:20, 4] == name).all()
    assert (found[:, :4] == "ok").all()
    assert (found[26:] == "ok").all()


@pytest.mark.parametrize(("hertz", "size"), [(6, 50), (10, 200), (13.5, 20), (50, 1000)])
def test_eeg_under_a_strong_rhythm_passes(data, hertz, size):
    eeg = rest(data, 125, 120)
    assert (verdicts(eeg + sine(eeg[:, :1], 125, hertz, size), 125) == "ok").all()


@pytest.mark.parametrize(
    "pattern", ["sam40/s0[12]*1.edf", "eegmat/s0[0-3]*.edf", "seqlearn/P0[1-3]*.edf", "*/eeglab_eog/*.set"]
)
def test_real_eeg_passes(data, pattern):
    found = [verdicts(samples, rate).ravel() for _, rate, samples in map(real, data.glob(pattern))]
    assert (np.concatenate(found) != "ok").mean() < 0.003


def test_a_short_file_on_repeat_and_the_simulator_pass(data):
    _, rate, samples = real(data / "sam40" / "s01_relax1.edf")
    assert (verdicts(np.tile(samples, (4, 1)), rate) == "ok").all()
    assert (verdicts(Participant(INSIGHT).read(300 * 128), 128) == "ok").all()


@pytest.mark.parametrize("name", ["p12_music", "p32_math", "p49_stroop"])
def test_a_sensor_is_off_the_skin_where_the_headset_reports_no_contact(data, name):
    recording = open_recording(data / "insight_stress" / f"{name}.edf")
    contact = np.concatenate([chunk.contact for chunk in recording.chunks()])[127::128][10:]
    off = verdicts(recording.load()[1], 128)[10:] == "off skin"
    assert off[contact == 0].mean() >= 0.9
    assert off[contact == 1].mean() <= 0.02


def test_chunking_and_lost_values_change_no_verdict(data):
    samples = rest(data, 250)
    samples[2000:6000, 0], samples[3000:3010, 1], samples[5000, 2] = 9 * np.sin(range(4000)), np.nan, np.inf
    info, ends = StreamInfo(tuple(INSIGHT), 250), np.arange(1, len(samples) + 1)
    whole, detector = NotEegDetector(info).push(samples, ends), NotEegDetector(info)
    parts = np.split(samples, [1, 749, 750, 751, 4000, 4000, 4500])
    assert (np.vstack([detector.push(part, ends[: len(part)]) for part in parts]) == whole).all()
    assert whole[:, 0].any()
    assert not whole[:, 1:].any()


def test_a_sensor_that_is_put_back_on_the_skin_recovers(data):
    samples = read(data / "insight_stress" / "p03_music.edf")[2][: 60 * 128].copy()
    samples[: 30 * 128, 0] = read(data / "insight_stress" / "p32_math.edf")[2][: 30 * 128, 2]
    found = verdicts(samples, 128)[:, 0]
    assert (found[9:30] == "off skin").all()
    assert (found[38:] == "ok").all()


@pytest.mark.parametrize(("name", "make"), IMPOSTORS)
def test_no_score_comes_from_what_is_not_eeg(data, name, make):
    samples, onset = rest(data, 128, 24), round(ONSET * 128)
    samples[onset:] = make(samples[onset:], 128)
    scores = between(Pipeline(INSIGHT, 128, update_rate=4).push(samples), ONSET + 10, 24)
    assert all(not score.valid and name in score.reason for score in scores)
