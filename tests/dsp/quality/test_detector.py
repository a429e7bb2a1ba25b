import numpy as np
import pytest

from arousal_rt import Pipeline
from arousal_rt.core.score import FAULTS
from arousal_rt.core.stream import Chunk
from tests.dsp import artifacts
from tests.eeg import INSIGHT, between, noise, numbers, real

TIME = np.arange(30 * 128) / 128
LATE = TIME >= 25


def last_detail(samples, contact=None, **settings):
    return Pipeline(INSIGHT, 128, **settings).feed(Chunk(samples, TIME, contact=contact)).detail(-1)


@pytest.mark.parametrize(
    ("fault", "added"),
    [
        ("railed", 9000),
        ("mains", 200 * np.sin(2 * np.pi * 50 * TIME)),
        ("mains", 15 * np.sin(2 * np.pi * 28 * TIME)),  # 100 Hz, sampled at 128
        ("muscle", 15 * np.sin(2 * np.pi * 37 * TIME)),
        ("amplitude", 150 * np.sin(2 * np.pi * 3 * TIME)),
        ("jump", 300 * (TIME > 29.9)),
    ],
)
def test_each_fault_is_named_on_its_channel_alone(fault, added):
    samples = noise(30)
    samples[:, 1] += added * LATE
    assert [FAULTS[index] for index in last_detail(samples, rail=8400).faults] == ["ok", fault, *["ok"] * 3]


def test_the_headsets_own_contact_value_counts():
    contact = np.tile([1, 0, np.nan, 0.5, 1], (len(TIME), 1))
    assert [FAULTS[index] for index in last_detail(noise(30), contact).faults] == [
        "ok",
        "contact",
        *["ok"] * 3,
    ]


def test_the_signal_to_noise_estimate_falls_with_added_noise():
    samples = noise(30)
    samples[:, :2] += np.random.default_rng(0).normal(0, [8, 4], (len(TIME), 2))
    noisy, fair, clean = last_detail(samples).snr[:3]
    assert noisy + 2 < fair < clean - 2


def test_a_clench_is_invalid_while_it_lasts():
    samples = noise(30)
    samples[:, [1, 3]] += (20 * np.sin(2 * np.pi * 37 * TIME) * LATE)[:, None]
    scores = Pipeline(INSIGHT, 128).push(samples)
    assert {score.reason for score in between(scores, 26.2, 30)} == {"2 of 5 channels: muscle"}


@pytest.mark.parametrize(
    ("artifact", "least_valid"),
    [
        (artifacts.blinks, 0.3),
        (artifacts.clenches, 0.3),
        (artifacts.tension, 0.9),
        (artifacts.loosening(["T7"]), 0.95),
    ],
)
def test_artifacts_added_to_real_eeg_earn_little_or_no_reward(data, artifact, least_valid):
    shifts, shares, rewarded = [], [], []
    for seed, path in enumerate(sorted(data.glob("eegmat/*_rest.edf"))[:4]):
        channels, rate, samples = real(path)
        channels, samples = INSIGHT, samples[:, [channels.index(n) for n in ("Fp1", "T7", "Pz", "T8", "Fp2")]]
        start, clean = round(30 * rate), samples[: round(90 * rate)]
        spoiled = clean.copy()
        spoiled[start:] += artifact(data, channels, rate, len(clean) - start, np.random.default_rng(seed))
        before, after = (
            numbers(between(Pipeline(channels, rate, baseline=30).push(each), 32, 90))[:, 1]
            for each in (clean, spoiled)
        )
        shifts.append(np.nanmean(after - before))
        shares.append(np.isfinite(after).mean())
        rewarded.append([(sign * (after - np.nanmedian(before)) > 0).mean() for sign in (1, -1)])
    assert np.mean(rewarded, axis=0).max() < 0.6  # 0.5 with no artifact
    assert abs(np.mean(shifts)) < 0.2
    assert np.mean(shares) > least_valid
