import numpy as np
import pytest
from scipy import signal

from arousal_rt import Pipeline
from arousal_rt.core.score import FAULTS
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.series import band_passed
from arousal_rt.formats import open_recording
from tests.dsp import artifacts
from tests.eeg import INSIGHT, at_insight_positions, between, noise, numbers, real

TIME = np.arange(30 * 128) / 128
EYES = np.array([1, 0.15, 0.05, 0.15, 0.9])


def wave(start, seconds, height):
    return height * np.sin(np.pi * np.clip((TIME - start) / seconds, 0, 1)) ** 2


@pytest.fixture(scope="module")
def rests(data):
    """For four people: the rate, 80 s of rest, and the arousal of its last 48 s."""
    people = [at_insight_positions(path) for path in sorted(data.glob("eegmat/*_rest.edf"))[:4]]
    return [(rate, x[: round(80 * rate)], arousal(x[: round(80 * rate)], rate)) for rate, x in people]


def arousal(samples, rate):
    return numbers(between(Pipeline(INSIGHT, rate, baseline=30, update_rate=4).push(samples), 32, 80))[:, 1]


@pytest.mark.parametrize(
    ("artifact", "least_valid", "most_shift", "least_r"),
    [
        (artifacts.varied_blinks, 0.95, 0.05, 0.85),
        (artifacts.blink_waves, 0.95, 0.06, 0.8),
        (artifacts.blinks, 0.95, 0.15, 0.75),
        (artifacts.movements, 0.95, 0.15, 0.6),
        (artifacts.clenches, 0.7, 0.06, 0.75),
        (artifacts.tension, 0.95, 0.06, 0.75),
        (artifacts.loosening(["T7"]), 0.95, 0.1, 0.85),
    ],
)
def test_scores_flow_through_artifacts_and_stay_near_the_clean_ones(
    data, rests, artifact, least_valid, most_shift, least_r
):
    results = []
    for seed, (rate, clean, before) in enumerate(rests):
        spoiled, start = clean.copy(), round(30 * rate)
        spoiled[start:] += artifact(data, INSIGHT, rate, len(clean) - start, np.random.default_rng(seed))
        after = arousal(spoiled, rate)
        both = np.isfinite(before + after)
        results.append(
            [both.mean(), np.mean((after - before)[both]), np.corrcoef(before[both], after[both])[0, 1]]
        )
    valid, shift, r = np.mean(results, axis=0)
    assert valid > least_valid
    assert abs(shift) < most_shift
    assert r > least_r


@pytest.mark.parametrize(("hertz", "height"), [(10, 0), (6, 25), (10, 35), (13.5, 15)])
def test_eeg_and_its_rhythms_pass_unchanged(hertz, height):
    samples = noise(30) + np.outer(height * np.sin(2 * np.pi * hertz * TIME) * np.clip(TIME - 15, 0, 1), EYES)
    on, off = (Pipeline(INSIGHT, 128, correct=correct).push(samples) for correct in (True, False))
    assert on == off
    assert all(score.valid for score in on)


@pytest.mark.parametrize(
    ("pattern", "kind"), [(EYES, "blink"), ([1, 0.2, 0, -0.2, -1], "eyes"), ([1, 1.1, 0.9, 1, 1], "movement")]
)
def test_a_corrected_stretch_is_named_and_lowers_quality(pattern, kind):
    updates = Pipeline(INSIGHT, 128).feed(Chunk(noise(30) + np.outer(wave(20, 0.35, 200), pattern), TIME))
    index = next(index for index, score in enumerate(updates.scores) if score.time > 21.5)
    (stretch,), score = updates.detail(index).corrections, updates.scores[index]
    assert stretch.kind == kind
    assert 19.95 < stretch.start < 20.2 < 20.3 < stretch.stop < 21
    assert score.corrected == pytest.approx((stretch.stop - stretch.start) / 2)
    assert 0.7 < score.quality < 0.95
    assert all(score.valid for score in updates.scores)
    assert (updates.scores[-1].corrected, updates.scores[-1].quality) == (0, 1)


def test_a_noisy_start_teaches_nothing_wrong():
    blink = np.outer(wave(20, 0.35, 150), EYES)
    start = np.outer(sum(wave(time, 0.4, 400) for time in np.arange(0, 10, 0.7)), EYES)
    after_calm, after_noise = (
        numbers(between(Pipeline(INSIGHT, 128, clip=100).push(noise(30) + added), 20, 24))[:, 1]
        for added in (blink, start + blink)
    )
    assert np.abs(after_noise - after_calm).mean() < 0.05


@pytest.mark.parametrize("band", [(0.5, 5), (1, 40)])
def test_noise_that_the_channels_do_not_share_is_refused(band):
    sos = signal.butter(2, band, "bandpass", fs=128, output="sos")
    rubbish = signal.sosfilt(sos, np.random.default_rng(0).normal(size=(len(TIME), 5)), axis=0)
    scores = Pipeline(INSIGHT, 128).push(noise(30) + 120 * rubbish / rubbish.std() * (TIME > 15)[:, None])
    assert np.mean([score.valid for score in between(scores, 17, 30)]) < 0.05


def test_a_channel_that_dies_during_a_blink_is_still_called_flat():
    samples = noise(30) + np.outer(wave(27, 0.4, 300), EYES)
    samples[round(27.2 * 128) :, 0] = 7.0
    updates = Pipeline(INSIGHT, 128).feed(Chunk(samples, TIME))
    assert FAULTS[updates.detail(-32).faults[0]] == "flat"


def test_neither_chunks_nor_holes_upset_the_correction(data):
    channels, rate, samples = real(data / "insight_stress" / "p03_music.edf")
    samples = samples[50 * 128 : 75 * 128]
    samples[900:930, 0], samples[2000, 2] = np.nan, 1e30
    whole, pieces = (Pipeline(channels, rate, update_rate=20) for _ in range(2))
    cuts = np.cumsum(np.random.default_rng(0).integers(1, 30, 300))
    scores = whole.push(samples)
    assert [score for part in np.split(samples, cuts) for score in pieces.push(part)] == scores
    assert np.mean([score.valid for score in scores]) > 0.85 > np.mean([s.corrected for s in scores]) > 0.2


def test_clean_takes_real_blinks_out_and_leaves_the_alpha(cli, data, tmp_path):
    path = data / "multimodal" / "eeglab_eog" / "eeglab_data.set"
    done = cli(
        "clean", path, "--method", "correct", "--channels", "FPz,F3,F4,Cz,Pz,Oz", "-o", tmp_path / "c.edf"
    )
    assert "The correction acted for" in done.stdout
    before = open_recording(path, InputSettings(channels=("FPz", "F3", "F4", "Cz", "Pz", "Oz"))).load()[1]
    after = open_recording(tmp_path / "c.edf").load()[1][: len(before)]
    blinks = [slice(round(128 * time) - 40, round(128 * time) + 40) for time in (4.1, 24.9, 42.8, 73.2, 92.1)]
    slow, alpha = (
        [band_passed(x, 128, *band, order=4) for x in (before, after)] for band in ((1, 5), (8, 13))
    )
    left = [slow[1][blink, 0].var() / slow[0][blink, 0].var() for blink in blinks]
    assert max(left[1:]) < 0.1  # the first comes on top of a glance, before the usual EEG is known
    assert alpha[1][:, 4:].var() == pytest.approx(alpha[0][:, 4:].var(), rel=0.03)
