import numpy as np
import pytest
from scipy import signal, stats

from arousal_rt.core.auxiliary import GAZE_CHANNELS, AuxiliarySettings, AuxiliaryStream
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.peripheral import emg
from arousal_rt.dsp.peripheral.descriptors import DESCRIPTORS, describe
from arousal_rt.features.band_relations import BandRelations
from arousal_rt.features.emg import Emg
from arousal_rt.features.peripheral import Eda, Heart, Ppg, Pupil, Temperature
from arousal_rt.features.stream import FeatureStream
from arousal_rt.formats.auxiliary.readers import read_auxiliary
from benchmarks.wristband import heart_windows


def stream(kind, rate, values, lag=0.0):
    values = np.reshape(values, (len(values), -1))
    times = np.arange(len(values)) / rate
    channels = GAZE_CHANNELS if kind == "gaze" else tuple(map(str, range(values.shape[1])))
    return AuxiliaryStream(kind, channels, rate, times, values, times + lag)


def sine(hertz, rate, seconds):
    return np.sin(2 * np.pi * hertz * np.arange(round(rate * seconds)) / rate + 0.1)


def named(features, extra, time):
    return dict(zip(features.names(), features.at(extra, time), strict=True))


def test_descriptors_of_a_sine_have_their_closed_forms():
    step = 2 * np.pi * 1.01 / 64
    found = dict(zip(DESCRIPTORS, describe(3 * sine(1.01, 64, 100), 64, (0.5, 2)), strict=True))
    assert found == pytest.approx(
        {
            "power": 4.5,
            "relative power": 1,
            "mean energy": 4.5,
            "log energy entropy": np.log(9 / 4),
            "Shannon entropy": np.log2(6400 * 2 / np.e),
            "mean": 0,
            "variance": 4.5,
            "skewness": 0,
            "kurtosis": 1.5,
            "activity": 4.5,
            "mobility": 2 * np.sin(step / 2),
            "complexity": 1,
            "first difference": 4 * 2**0.5 / np.pi * np.sin(step / 2),
            "second difference": 4 * 2**0.5 / np.pi * np.sin(step),
        },
        abs=2e-3,
    )


def test_descriptors_of_noise_match_scipy():
    values = np.random.default_rng(0).gamma(2, size=640)
    found = dict(zip(DESCRIPTORS, describe(values, 64, (1, 8)), strict=True))
    hertz, power = signal.periodogram(values, 64, scaling="spectrum")
    within = power[(hertz >= 1) & (hertz < 8)].sum()
    expected = {
        "power": within,
        "relative power": within / power.sum(),
        "Shannon entropy": stats.entropy(values**2, base=2),
        "mean": stats.tmean(values),
        "variance": stats.moment(values, 2),
        "skewness": stats.skew(values),
        "kurtosis": stats.kurtosis(values, fisher=False),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert (found["mobility"], found["complexity"]) == pytest.approx((2**0.5, 1.5**0.5), abs=0.06)


@pytest.mark.parametrize("level", [0, 34.79])
def test_a_constant_has_finite_descriptors(level):
    found = named(Temperature(), stream("temperature", 4, np.full(200, level)), 49)
    assert np.isfinite(list(found.values())).all()
    assert found["temperature mean"] == pytest.approx(level)
    assert found["temperature kurtosis"] == 0


def test_features_do_not_depend_on_the_sensors_rate():
    slow, fast = (Ppg().at(stream("ppg", rate, 5 + sine(1.2, rate, 31)), 30) for rate in (64, 500))
    assert fast == pytest.approx(slow, abs=1e-3)


def test_features_use_only_what_had_arrived_and_only_while_it_is_fresh():
    ramp = np.arange(200) / 4
    assert named(Eda(), stream("eda", 4, ramp), 30)["eda mean"] == pytest.approx(20.125)
    assert named(Eda(), stream("eda", 4, ramp, lag=1), 30)["eda mean"] == pytest.approx(19.125)
    for extra, time in [
        (None, 30),
        *((stream("eda", 4, ramp, lag), t) for lag, t in ((3, 30), (0, 10), (0, 53))),
    ]:
        assert np.isnan(Eda().at(extra, time)).all()


def test_a_blink_leaves_the_pupils_features_alone():
    gaze = np.column_stack([np.zeros((1200, 2)), 4 + 0.2 * sine(0.4, 120, 10)])
    blinking = gaze.copy()
    blinking[700:720], blinking[[698, 699, 720, 721], 2] = np.nan, 1
    before, after = (named(Pupil(), stream("gaze", 120, values), 9.5) for values in (gaze, blinking))
    assert before["pupil variance"] == pytest.approx(0.02, rel=0.01)
    assert after["pupil variance"] == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("polarity", [1, -1])
def test_heart_rate_and_rmssd_of_known_beats(polarity):
    since = np.arange(64 * 30)[:, None] / 64 - np.cumsum(np.tile([0.78, 0.82], 20))
    pulse = np.where(since > 0, since * np.exp(-np.abs(since) / 0.12), 0).sum(axis=1)
    rate, rmssd = Heart().at(stream("ppg", 64, polarity * pulse), 29)
    assert (rate, rmssd) == (pytest.approx(75, abs=0.3), pytest.approx(40, abs=5))
    assert np.isnan(Heart().at(stream("ppg", 64, np.zeros(2000)), 29)).all()


def test_the_heart_agrees_with_the_e4s_own(data):
    rate, rmssd, averaged, their_rate, their_rmssd = heart_windows(
        data / "multimodal/stress_predict_e4/S05"
    ).T
    sure = np.isfinite(their_rate + rate)
    assert sure.sum() >= 10
    assert np.abs(rate - their_rate)[sure].mean() < 1
    assert np.abs(rate - averaged)[sure].mean() < 5
    assert np.median(np.abs(rmssd - their_rmssd)[sure]) < 10


@pytest.mark.parametrize(("hertz", "gain"), [(2, 0), (10, 0.707), (60, 0), (150, 1), (500, 0.707), (900, 0)])
def test_the_emg_filter(hertz, gain):
    passed = emg.filtered(sine(hertz, 2000, 3)[:, None], 2000, (60,))[4000:]
    assert passed.std() * 2**0.5 == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize(("derivation", "size"), [("car", 50), ("bipolar", 100)])
def test_emg_sums_of_a_sine_have_their_closed_forms(derivation, size):
    shared = 500 * sine(300, 2000, 2)
    extra = stream("emg", 2000, np.column_stack([shared + 100 * sine(130, 2000, 2), shared]))
    found = named(Emg(electrodes=2, derivation=derivation), extra, 2)
    # Under a Hann window, a sine of size a falls into three bins of a/8, a/4 and a/8.
    assert found["emg 1 magnitude 92-174"] == pytest.approx(np.log10(size / 2), abs=0.01)
    assert found["emg 1 power 92-174"] == pytest.approx(np.log10(size**2 * 6 / 64), abs=0.01)
    assert found["emg 1 power 255-337"] < -6
    assert np.isnan(Emg(electrodes=4).at(extra, 2)).all()


def test_real_emg_rises_with_the_movement(data):
    settings = AuxiliarySettings(columns={"emg": "EMG1+EMG2+EMG3+EMG4"}, rate=2000)
    (extra,) = read_auxiliary(data / "multimodal/emg_shoulder/analogs.csv", "emg", settings)
    assert extra.values[0, 0] == pytest.approx(-26.1)
    power = [named(Emg(electrodes=4), extra, time)["emg 1 power 10-92"] for time in (2.0, 5.8)]
    assert power[0] > power[1] + 1


def test_band_relations_of_four_sines():
    sizes = {"theta": (6, 8), "alpha": (10.3, 4), "beta": (20.1, 4), "gamma": (37.1, 2)}
    wave = sum(size * sine(hertz, 256, 8) for hertz, size in sizes.values())
    chunk = Chunk(np.column_stack([wave, wave]), np.arange(len(wave)) / 256)
    table = FeatureStream(StreamInfo(("F3", "F4"), 256), [BandRelations()], Settings(window=4)).table(
        [chunk], keep_bad=True
    )
    found = dict(zip(table.names, table.values[-1], strict=True))
    assert len(found) == 2 * 4 * 7
    for band, (_, size) in sizes.items():
        assert found[f"F4 {band} mean energy"] == pytest.approx(size**2 / 2, rel=0.04)
        assert found[f"F4 {band} log energy entropy"] == pytest.approx(np.log(size**2 / 4), abs=0.1)
        assert found[f"F4 {band} mean"] == pytest.approx(2 * size / np.pi, rel=0.03)
        assert found[f"F4 {band} relative mean"] == pytest.approx(size / 18, rel=0.03)
        for other in sizes.keys() - {band}:
            assert found[f"F4 {band}/{other}"] == pytest.approx((size / sizes[other][1]) ** 2, rel=0.06)
