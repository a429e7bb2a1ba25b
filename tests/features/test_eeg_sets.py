from typing import get_args

import numpy as np
import pytest
from scipy import linalg, signal

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import BANDS, Family, Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.features import BandStatistics, Battery, Contact, EightBands, LogPower, Tangent, Welch
from arousal_rt.features.stream import FeatureStream
from arousal_rt.formats import open_recording
from tests import eeg

CHANNELS = ("AF3", "AF4", "T7", "Pz")


def noise(seconds=8, rate=128):
    return 4000 + 0.5 * eeg.noise(seconds, rate, len(CHANNELS))


def with_sine(hertz, rate=128):
    samples = noise(rate=rate)
    samples[:, 0] += 20 * np.sin(2 * np.pi * hertz * np.arange(len(samples)) / rate)
    return samples


def table(samples, *sets, rate=128, channels=CHANNELS, window=2, size=10**6, **side):
    whole = Chunk(samples, np.arange(len(samples)) / rate, **side)
    chunks = [whole.part(0, 0), *(whole.part(start, start + size) for start in range(0, len(whole), size))]
    return FeatureStream(
        StreamInfo(channels, rate), sets, Settings(window=window, update_rate=1, correct=False)
    ).table(chunks)


def last(*args, **options):
    result = table(*args, **options)
    return dict(zip(result.names, result.values[-1], strict=True))


def test_chunk_sizes_change_no_set_and_names_are_unique():
    sets = (LogPower(), BandStatistics(), BandStatistics(downsample=5), Welch(), EightBands())
    sets += (Tangent(channels=CHANNELS), Contact(), Battery())
    side = {"contact": np.ones((1024, 4)), "battery": np.linspace(90, 80, 1024)}
    whole, pieces = (table(noise(), *sets, size=size, **side) for size in (1024, 7))
    assert np.array_equal(whole.values, pieces.values)
    assert np.isfinite(whole.values).all()
    assert len(set(whole.names)) == len(whole.names)


@pytest.mark.parametrize("family", get_args(Family))
@pytest.mark.parametrize("factor", [1, 10])
def test_band_statistics_give_a_sines_size_in_its_own_band(family, factor):
    values = list(last(with_sine(10), BandStatistics(filter=family, downsample=factor)).values())
    mean, sd = np.reshape(values, (2, 5, 4))[:, :, 0]
    assert sd[2] == pytest.approx(20 / np.sqrt(2), rel=0.1)
    assert abs(mean[2]) < 1.5
    assert max(sd[0], sd[4]) < 5


def test_a_band_above_nyquist_is_cut_or_left_out_with_a_notice(caplog):
    names = table(noise(), BandStatistics(bands={"gamma": (25, 100), "ripple": (80, 200)})).names
    assert {name.split()[1] for name in names} == {"gamma"}
    assert "cut at 61.4 Hz" in caplog.text
    assert "ripple band (80–200 Hz) passes Nyquist and is left out" in caplog.text


@pytest.mark.parametrize("window", [2, 8])
def test_streaming_welch_power_is_scipys_on_a_real_recording(data, window):
    recording = open_recording(data / "insight_stress" / "p01_music.edf")
    samples = recording.load()[1][: 128 * 30]
    result = table(samples, Welch(log=False), channels=recording.info.channels, window=window, size=11)
    assert np.isfinite(result.values).mean() > 0.1
    for time, values in zip(result.times, result.values, strict=True):
        end = round(time * 128) + 1
        hertz, density = signal.welch(samples[end - 128 * window : end], 128, "hann", 256, 128, axis=0)
        expected = np.ravel(
            [density[(low <= hertz) & (hertz < high)].mean(axis=0) for low, high in BANDS.values()]
        )
        assert values[np.isfinite(values)] == pytest.approx(expected[np.isfinite(values)], rel=1e-6)


def test_welch_resolves_delta_at_a_high_rate_but_not_in_a_short_window():
    values = last(with_sine(2, 2048), Welch(), rate=2048)
    assert values["AF3 delta welch"] > values["AF4 delta welch"] + 1
    with pytest.raises(InputError, match="Raise --window"):
        table(noise(), Welch(), window=0.25)


def test_eight_bands_are_ten_features_a_channel_as_scipys_periodogram_gives_them():
    samples = with_sine(5.5)
    hertz, density = signal.periodogram(samples[-256:, 0], 128, "hann")
    edges = {
        "delta": (0.5, 3), "theta": (4, 7), "alpha": (8, 12), "beta": (15, 30),
        "beta1": (7.5, 12), "beta2": (12.5, 15.5), "beta3": (16, 31), "high-beta": (32, 61.44),
    }  # fmt: skip
    power = {name: density[(low <= hertz) & (hertz < high)].mean() for name, (low, high) in edges.items()}
    power |= {f"theta/{name}": power["theta"] / power[name] for name in ("alpha", "beta")}
    values = last(samples, EightBands())
    assert len(values) == 10 * len(CHANNELS)
    assert {name: 10 ** values[f"AF3 {name} fft"] for name in power} == pytest.approx(power)
    assert power["theta"] * 3 == pytest.approx(20**2 / 2, rel=0.15)


def test_tangent_features_are_the_logarithm_of_the_covariance():
    samples = noise() @ (np.eye(4) + 0.1)
    alpha = signal.sosfilt(
        signal.butter(4, (8, 13), "bandpass", fs=128, output="sos"), samples - samples[0], axis=0
    )
    covariance = alpha[-256:].T @ alpha[-256:] / 256
    expected = linalg.logm(0.8 * covariance + 0.2 * np.trace(covariance) / 4 * np.eye(4))
    values = table(samples, Tangent(channels=CHANNELS, bands={"alpha": (8, 13)})).values[-1]
    assert values == pytest.approx(expected[np.triu_indices(4)], abs=0.01)


def test_tangent_features_ignore_channel_order_and_other_channels():
    tangent = Tangent(channels=CHANNELS[:3])
    reordered = last(noise()[:, ::-1], tangent, channels=CHANNELS[::-1])
    assert reordered == pytest.approx(last(noise()[:, :3], tangent, channels=CHANNELS[:3]))
    with pytest.raises(InputError, match="not here: T7"):
        table(noise()[:, :2], tangent, channels=CHANNELS[:2])


def test_a_bad_channel_leaves_only_its_own_features_unknown():
    samples = noise()
    samples[:, 2] = 0
    for name, value in last(
        samples, BandStatistics(), Welch(), EightBands(), Tangent(channels=CHANNELS)
    ).items():
        assert np.isnan(value) == ("T7" in name)


def test_a_brief_artifact_stays_out_of_the_covariance():
    clean, spoilt = noise(), noise()
    spoilt[-100:-90, 3] += 100 * np.random.default_rng(1).standard_normal(10)
    before, after = (last(x, Tangent(channels=CHANNELS))["Pz Pz beta tangent"] for x in (clean, spoilt))
    assert after == pytest.approx(before, abs=0.5)


def test_contact_and_battery_give_mean_and_spread_or_nothing():
    contact = np.ones((1024, 4))
    contact[-128:, 2] = 0.5
    values = last(noise(), Contact(), Battery(), contact=contact, battery=np.full(1024, 80.0))
    assert (values["T7 contact mean"], values["T7 contact sd"], values["battery mean"]) == (0.75, 0.25, 80)
    assert np.isnan(table(noise(), Contact(), Battery()).values).all()
