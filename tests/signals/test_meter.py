import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk
from tests.eeg import INSIGHT, noise
from tests.signals.measuring import measure, pipeline

RATE = 128


def band(*channels, **more):
    return {"kind": "band", "band": "alpha", "channels": channels, **more}


EVERY_METHOD = {
    "window": band("Pz", window=1),
    "envelope": band("Pz", envelope_delay=0.15),
    "average": band("Pz", reference="average"),
    "coherence": {**band("Pz", "T8"), "kind": "coherence", "window": 2},
}


def popped(channel, seconds=14):
    samples = noise(seconds)
    samples[8 * RATE : 8 * RATE + 10, INSIGHT.index(channel)] += 900
    return samples


def test_chunking_changes_nothing():
    cuts = np.unique(np.random.default_rng(0).integers(1, 14 * RATE, 60))
    whole, pieces = (measure(INSIGHT, RATE, popped("Pz"), EVERY_METHOD, each)[1] for each in ((), cuts))
    for name in EVERY_METHOD:
        assert np.isfinite(whole[name]).mean() > 0.7
        np.testing.assert_allclose(pieces[name], whole[name], rtol=1e-9)


def test_an_artifact_is_left_out_or_pauses_but_never_raises_the_power():
    clean, spoiled = (measure(INSIGHT, RATE, each, EVERY_METHOD)[1] for each in (noise(14), popped("Pz")))
    for name in ("window", "envelope", "average"):
        assert np.nanmax(spoiled[name]) <= np.nanmax(clean[name]) + 1
    assert np.isnan(spoiled["envelope"]).sum() > np.isnan(clean["envelope"]).sum()


def test_only_a_signals_own_channels_pause_it():
    samples = noise(14)
    samples[:, [0, 4]] = 0
    _, values = measure(INSIGHT, RATE, samples, EVERY_METHOD | {"dead": band("AF3", "Pz")})
    assert np.isnan(values.pop("dead")).all()
    assert all(np.isfinite(each[8:]).all() for each in values.values())


def test_one_channel_gives_its_signal_and_no_scores():
    made = pipeline(["Cz"], RATE, {"x": band("Cz")})
    updates = made.feed(Chunk(noise(6, n_channels=1), np.arange(6 * RATE) / RATE))
    assert np.isfinite(updates.signals).all()
    assert all(score.arousal is None and "frontal" in score.reason for score in updates.scores)


@pytest.mark.parametrize(
    ("channels", "table", "words"),
    [
        (INSIGHT, band("Cz"), r"has Cz, but.*Nearest to Cz: Pz, .*--electrodes Cz=Pz"),
        (INSIGHT, band("F3", "F4"), "--electrodes F3=AF3,F4=AF4"),
        (INSIGHT, band("Pz", reference="ears"), "--electrodes A1=T7,A2=T8"),
        (INSIGHT, band("Pz", reference="Pz"), "its own reference"),
        (["Ch1", "Ch2"], band("Cz"), "--channels"),
        (["Cz"], band("Cz", reference="average"), "its own reference"),
        (INSIGHT, {**band("Pz"), "band": [70, 90]}, "does not fit a rate of 128"),
        (INSIGHT, {**band("Pz", "T7"), "kind": "coherence", "band": [10.2, 10.8]}, "resolve no frequency"),
    ],
)
def test_what_the_stream_cannot_give_is_refused(channels, table, words):
    with pytest.raises(InputError, match=words):
        pipeline(channels, RATE, {"x": table})


@pytest.mark.parametrize("peak", [7.6, 9.3, 12.2, None])
def test_a_band_moves_to_the_alpha_peak_of_the_rest(peak):
    random, times = np.random.default_rng(1), np.arange(40 * RATE) / RATE
    hertz = np.fft.rfftfreq(len(times), 1 / RATE)
    spectrum = 1 / (hertz + 1) + (0.3 * np.exp(-((hertz - peak) ** 2) / 0.5) if peak else 0)
    samples = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(hertz))))[:, None]
    samples *= 10 / samples.std()
    made = pipeline(["Pz"], RATE, {"x": {**band("Pz"), "band": ["peak", "peak + 2"]}})
    made.meter.begin_rest()
    made.feed(Chunk(samples, times))
    found, values = made.meter.tune()
    assert found == (pytest.approx(peak, abs=0.25) if peak else None)
    fixed = {**band("Pz"), "band": [found or 10, (found or 10) + 2]}
    np.testing.assert_allclose(values[:, 0], measure(["Pz"], RATE, samples, {"x": fixed})[1]["x"])


@pytest.mark.parametrize("delay", [0.1, 0.25])
def test_an_envelope_follows_a_modulated_rhythm_at_its_stated_delay(delay):
    time = np.arange(20 * RATE) / RATE
    amplitude = 20 + 10 * np.sin(2 * np.pi * 0.7 * time)
    samples = 4200 + (amplitude * np.sin(2 * np.pi * 10.5 * time))[:, None] + noise(20, n_channels=1) / 4
    ends, values = measure(["Pz"], RATE, samples, {"x": band("Pz", envelope_delay=delay)}, update_rate=16)
    measured = np.sqrt(2 * 10 ** (values["x"] / 10))
    errors = [np.nanmean(np.abs(measured - amplitude[ends - 1 - lag])) for lag in range(RATE // 2)]
    assert np.argmin(errors) / RATE == pytest.approx(delay, abs=0.04)
    assert min(errors) < 3
