import numpy as np
import pytest
from scipy import signal

from arousal_rt import Pipeline
from arousal_rt.core.score import FAULTS
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.stream import WindowStream
from arousal_rt.dsp.windows import WindowPlan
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


def test_a_new_baseline_accepts_a_headset_that_was_fitted_again(data):
    first, second = (real(data / "insight_stress" / f"{who}_music.edf")[2] for who in ("p03", "p10"))
    shares = []
    for new_baseline in (False, True):
        pipeline = Pipeline(INSIGHT, 128, update_rate=4)
        pipeline.push(first[: 30 * 128])
        pipeline.restart()
        if new_baseline:
            pipeline.collect_baseline(15)
        shares.append(np.mean([score.valid for score in pipeline.push(second[: 60 * 128])[-120:]]))
    assert shares[0] < 0.5 < 0.85 < shares[1]


def test_a_blink_that_is_not_corrected_is_called_a_blink():
    blink = 200 * np.sin(np.pi * np.clip((TIME - 29.6) / 0.35, 0, 1)) ** 2
    detail = last_detail(noise(30) + np.outer(blink, [1, 0.1, 0, 0.1, 1]), correct=False)
    assert [FAULTS[index] for index in detail.faults] == ["blink", "ok", "ok", "ok", "blink"]


@pytest.mark.parametrize(("lost", "reasons"), [(1, {None}), (12, {"5 of 5 channels: missing"})])
def test_frequent_gaps_pause_only_if_they_are_long_enough_to_matter(lost, reasons):
    pipeline, samples, scores = Pipeline(INSIGHT, 128), noise(30), []
    for start in range(0, 1280, 64):
        rows = slice(start + lost, start + 64)
        scores += pipeline.feed(Chunk(samples[rows], TIME[rows], lost)).scores
    assert {score.reason for score in between(scores, 4, 10)} == reasons


@pytest.mark.parametrize("correct", [True, False])
@pytest.mark.parametrize("spike", [4000, 187_500])
def test_scores_are_invalid_until_the_filters_have_rung_out(data, spike, correct):
    channels, rate, samples = real(data.parent / "released" / "80bcfe2" / "arithmetic.edf")
    samples = samples[: round(30 * rate)]
    spiked = samples.copy()
    spiked[round(20 * rate)] = spike
    clean, found = (
        numbers(between(Pipeline(channels, rate, clip=100, correct=correct).push(each), 22, 28.5))[:, [1, 5]]
        for each in (samples, spiked)
    )
    whole = found[:, 1] > 0.9  # a part of a window differs from the whole by chance alone
    assert whole[-1]
    assert np.abs(found - clean)[whole, 0].max() < 0.1


@pytest.mark.parametrize("montage", [INSIGHT, ["AF3", "Pz", "AF4"]])
def test_validity_agrees_across_rates_windows_and_update_rates(data, montage):
    channels, _, samples = real(data / "insight_stress" / "p10_music.edf")
    samples = samples[60 * 128 : 90 * 128, [channels.index(name) for name in montage]]

    def valid(rate, window, update_rate):
        resampled = signal.resample_poly(samples - samples[0], rate, 128, axis=0) + samples[0]
        scores = Pipeline(montage, rate, window=window, update_rate=update_rate).push(resampled)
        return np.mean([score.valid for score in scores])

    for window in (1, 2):
        shares = [
            valid(rate, window, updates) for rate, updates in ((128, 16), (128, 100), (250, 4), (500, 30))
        ]
        assert 0.3 < min(shares) <= max(shares) < min(shares) + 0.05


def theta_at_cz(samples, rate):
    plan = WindowPlan(StreamInfo(("Cz",), rate), 2.0, 4.0, correct=True)
    row = plan.band((4.0, 8.0))
    batches = list(WindowStream(plan).feed(Chunk(samples, np.arange(len(samples)) / rate)))
    return np.concatenate([np.where(w.usable, w.clean_power[:, row], np.nan) for w in batches])[20:, 0]


def test_cz_alone_gains_no_theta_from_blinks_but_from_a_rhythm(data):
    channels, rate, samples = real(min(data.glob("eegmat/*_rest.edf")))
    cz = samples[: round(60 * rate), [channels.index("Cz")]]
    blinks = 0.25 * artifacts.varied_blinks(data, ["Fp1"], rate, len(cz), np.random.default_rng(0))
    rhythm = 15 * np.sin(2 * np.pi * 6 * np.arange(len(cz)) / rate)[:, None]
    clean, blinking, raised = (theta_at_cz(cz + added, rate) for added in (0, blinks, rhythm))
    assert min(np.isfinite(blinking).mean(), np.isfinite(raised).mean()) > 0.9
    assert abs(np.nanmean(np.log(blinking / clean))) < 0.05
    assert np.nanmedian(raised - clean) == pytest.approx(15**2 / 2, rel=0.15)
