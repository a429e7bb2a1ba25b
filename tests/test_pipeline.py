import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from arousal_rt import InputError, Pipeline
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.decoding.model import Model, pretrained
from arousal_rt.scoring import PipelineFactory
from tests.eeg import INSIGHT, between, noise, numbers, real


def scipy_ratios(left_right, rate, ends, power):
    def band(edges):
        filtered = signal.sosfilt(
            signal.butter(4, edges, "bandpass", fs=rate, output="sos"), left_right - left_right[0], axis=0
        )
        for hertz in (50, 60):
            filtered = signal.lfilter(*signal.iirnotch(hertz, 30, fs=rate), filtered, axis=0)
        squares = np.array([np.mean(filtered[end - round(2 * rate) : end] ** 2, axis=0) for end in ends])
        return (1 + np.log10(squares) if power == "log" else squares).T

    (alpha_left, alpha_right), (beta_left, beta_right) = band((8, 13)), band((13, 30))
    arousal = (beta_left + beta_right) / (alpha_left + alpha_right)
    return np.column_stack([arousal, alpha_right / beta_right - alpha_left / beta_left])


@pytest.mark.parametrize("power", ["log", "linear"])
@pytest.mark.parametrize(
    ("pattern", "pair"),
    [
        ("formats/edf/*.edf", ("Fp1", "Fp2")),
        ("eegmat/*.edf", ("Fp1", "Fp2")),
        ("gameemo/*.edf", ("AF3", "AF4")),
    ],
)
def test_the_ratios_equal_scipys_on_real_recordings(data, pattern, pair, power):
    channels, rate, samples = real(min(data.glob(pattern)))
    samples = samples[: round(40 * rate)]
    scores = [
        s
        for s in Pipeline(channels, rate, clip=100, power=power, correct=False).push(samples)
        if s.quality == 1
    ]
    assert len(scores) > 80
    ends = [round(score.time * rate) + 1 for score in scores]
    expected = scipy_ratios(samples[:, [channels.index(name) for name in pair]], rate, ends, power)
    np.testing.assert_allclose(numbers(scores)[:, 3:5], expected, rtol=0, atol=1e-8)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 1500), max_size=40), st.sampled_from([None, 3]))
def test_chunking_never_changes_the_scores(cuts, baseline):
    samples = noise(12, rate=125) + 4200
    samples[700:705, :4], samples[1000:1020, 1] = np.nan, 5000
    whole, pieces = (Pipeline(INSIGHT, 125, baseline=baseline, smooth=0.5) for _ in range(2))
    scores = [score for part in np.split(samples, [0, *sorted(cuts)]) for score in pieces.push(part)]
    assert scores == whole.push(samples)
    assert {score.valid for score in scores} == {True, False}


def test_the_first_score_comes_with_the_sample_that_fills_the_window():
    pipeline, samples = Pipeline(INSIGHT, 128), noise(4)
    assert pipeline.push([]) == pipeline.push(samples[:255]) == []
    (first,) = pipeline.push(samples[255:256])
    assert (first.time, first.seq, first.valid) == (255 / 128, 0, True)
    assert [score.seq for score in pipeline.push(samples[256:])] == list(range(1, 33))
    pipeline.restart()
    assert [score.seq for score in pipeline.push(samples[:256])] == [33]


def test_an_offset_does_not_ring():
    plain, raised = (numbers(Pipeline(INSIGHT, 128).push(noise(5) + level)) for level in (0, 40_000))
    np.testing.assert_allclose(plain, raised, atol=1e-6)


@pytest.mark.parametrize(
    ("rate", "channels"), [(100, ["AF7", "AF8"]), (2048, ["F3", "F4", *(f"E{n}" for n in range(254))])]
)
def test_the_extremes_of_rate_and_channels_are_scored(rate, channels):
    scores = Pipeline(channels, rate).push(noise(3, rate, len(channels)))
    assert [score.valid for score in scores] == [True] * 17


@pytest.mark.parametrize(("value", "fault"), [(np.nan, "missing"), (np.inf, "missing"), (3.0, "flat")])
def test_a_dead_frontal_channel_gives_invalid_scores_and_then_recovery(value, fault):
    samples = noise(24)
    samples[5 * 128 : 15 * 128, 4] = value
    scores = Pipeline(INSIGHT, 128).push(samples)
    assert {score.reason for score in between(scores, 10.5, 16)} == {f"AF4: {fault}"}
    assert np.isnan(numbers(between(scores, 10.5, 16))[:, 1:5]).all()
    assert all(score.valid for score in between(scores, 0, 5) + between(scores, 18, 24))


@pytest.mark.parametrize("value", [np.nan, 3.0])
def test_a_dead_channel_that_the_model_can_do_without_only_lowers_quality(value):
    samples = noise(10)
    samples[5 * 128 :, 1] = value
    scores = Pipeline(INSIGHT, 128).push(samples)
    assert all(score.valid for score in scores)
    assert scores[-1].quality < scores[0].quality == 1


@pytest.mark.parametrize(("missing", "pause"), [(16, 1 / 16), (64, 2.5)])
def test_a_short_gap_is_bridged_and_a_long_one_restarts_the_window(missing, pause):
    pipeline, samples, times = Pipeline(INSIGHT, 128), noise(10), np.arange(1280) / 128
    scores = pipeline.feed(Chunk(samples[:512], times[:512])).scores
    scores += pipeline.feed(Chunk(samples[512 + missing :], times[512 + missing :], missing)).scores
    assert np.diff([score.time for score in scores]).max() == pytest.approx(pause)
    assert scores[-1].valid
    assert (pipeline.bridged, pipeline.restarts) == ((16, 0) if missing == 16 else (0, 1))


def test_no_score_is_valid_while_the_baseline_is_collected():
    scores = Pipeline(INSIGHT, 128, baseline=5).push(noise(8))
    assert {score.reason for score in between(scores, 0, 5)} == {"collecting baseline"}
    assert all(score.valid for score in between(scores, 5, 8))


@pytest.mark.parametrize("options", [{}, {"window": 1}, {"smooth": 0.5}])
def test_the_stated_delay_is_the_mean_lag_of_a_step(options):
    time = np.arange(16 * 128)[:, None] / 128
    rhythms = 10 * np.sin(2 * np.pi * 10.5 * time) + np.where(time < 8, 4, 6) * np.sin(2 * np.pi * 25 * time)
    runs = []
    for background in (0.15, -0.15):  # bare sines are not EEG, and the two signs cancel its effect
        pipeline = Pipeline(["AF3", "AF4"], 128, clip=100, power="linear", **options)
        runs.append(numbers(between(pipeline.push(rhythms + background * noise(16, 128, 2)), 7.99, 13)))
    times, ratio = np.mean(runs, axis=0)[:, [0, 3]].T
    lag = np.trapezoid((ratio[-1] - ratio) / (ratio[-1] - ratio[0]), times)
    assert lag == pytest.approx(pipeline.delay, abs=0.15)  # which has alpha's slower filter in it too


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rate": 64}, "100 to 2048"),
        ({"rate": np.nan}, "100 to 2048"),
        ({"channels": []}, "1 to 256"),
        ({"channels": ["Ch1", "Ch2"]}, "--channels"),
        ({"channels": ["AF3", "af3", "AF4"]}, "Two channels are named AF3"),
        ({"channels": "AF3,AF4"}, "list of names"),
        ({"update_rate": 200}, "above the sampling rate"),
        ({"windw": 2}, "windw: unknown key"),
        ({"bands": {"alpha": (13, 8)}}, "0 < low < high"),
        ({"baseline": -1}, "not possible"),
        ({"model": "absent.json"}, "Cannot read absent.json"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        Pipeline(**{"channels": INSIGHT, "rate": 128, **arguments})


@pytest.mark.parametrize(("samples", "words"), [(np.zeros((5, 9)), "Transpose"), ([["a"] * 5], "numbers")])
def test_bad_samples_are_named(samples, words):
    with pytest.raises(InputError, match=words):
        Pipeline(INSIGHT, 128).push(samples)


@pytest.mark.parametrize("channels", [["Cz"], ["C3", "C4", "AF3"]])
def test_without_a_frontal_pair_the_scores_are_null_and_the_user_is_told(channels, caplog):
    scores = Pipeline(channels, 128).push(noise(4, n_channels=len(channels)))
    assert [(score.arousal, score.reason) for score in scores] == [(None, "no frontal pair")] * 33
    assert "Every score will be null" in caplog.text
    assert "frontal electrode" in caplog.text


def test_the_members_that_earlier_programs_could_call_remain():
    pipeline = Pipeline(INSIGHT, 128)
    pipeline.collect_baseline(10)
    assert len(pipeline.feed(Chunk(noise(3), np.arange(384) / 128)).scores) == pipeline.seq == 17
    pipeline.refer_to(pipeline.baseline_so_far())
    assert pipeline.baseline.channels == tuple(INSIGHT)
    assert (pipeline.bands[2], pipeline.samples_due, pipeline.notice) == ("alpha", 8, None)
    assert [name for name in vars(Pipeline) if not name.startswith("_")] == ["push"]


class AlphaAtCz:
    def __init__(self, plan):
        self.row = plan.band((9, 11))

    def measure(self, windows, scores):
        return np.column_stack([windows.power[:, self.row, 0], [score.time for score in scores]])


def test_named_signals_come_out_with_each_score(caplog):
    times = np.arange(6 * 128) / 128
    samples = noise(6, n_channels=1) / 5 + 20 * np.sin(2 * np.pi * 10 * times)[:, None]
    pipeline = PipelineFactory.load(Settings()).pipeline(StreamInfo(("Cz",), 128), signals=AlphaAtCz)
    assert not len(pipeline.feed(Chunk(samples[:9], times[:9])).signals)
    updates = pipeline.feed(Chunk(samples[9:], times[9:]))
    assert updates.signals[:, 1].tolist() == [score.time for score in updates.scores]
    assert updates.signals[-1, 0] == pytest.approx(200, rel=0.1)
    assert not caplog.text


@pytest.mark.parametrize("name", ["personal.json", "onnx.json"])
def test_a_model_that_is_swapped_in_scores_as_it_would_from_the_start(data, name):
    folder = data.parent / "released" / "80bcfe2"
    (channels, rate, samples), model = real(folder / "rest.edf"), Model.load(folder / name)
    runs = []
    for size in (50, 5000):
        pipeline = Pipeline(channels, rate, baseline=5, clip=100, correct=False)
        before = [
            score for part in np.split(samples[:1250], range(0, 1250, size)) for score in pipeline.push(part)
        ]
        pipeline.use_model(model)
        runs.append(pipeline.push(samples[1250:2500]))
    assert runs[0] == runs[1]
    assert runs[0][0].seq == len(before)
    throughout = Pipeline(channels, rate, model=[model], clip=100, correct=False).push(samples[:2500])
    assert runs[0][-1].arousal == pytest.approx(throughout[-1].arousal, abs=1e-3)


def test_a_model_that_cannot_run_is_not_swapped_in(data):
    channels, samples = ["F3", "F4"], noise(6, n_channels=2)
    pipeline = Pipeline(channels, 128)
    scores = pipeline.push(samples[:400])
    with pytest.raises(InputError, match="Use"):
        pipeline.use_model(Model.load(data.parent / "released" / "80bcfe2" / "personal.json"))
    assert scores + pipeline.push(samples[400:]) == Pipeline(channels, 128).push(samples)


def test_a_models_warning_shows_wherever_it_is_loaded(caplog):
    model = pretrained("arousal").model_copy(
        update={"about": {"verdict": "not usable", "auc": 0.47, "p": 0.6}}
    )
    factory = PipelineFactory.load(Settings(), [model])
    assert factory.pipeline(StreamInfo(tuple(INSIGHT), 128)).warnings == [model.warning]
    Pipeline(INSIGHT, 128, model=[model])
    Pipeline(INSIGHT, 128).use_model(model)
    assert caplog.messages == [model.warning] * 3


def test_a_recording_of_version_1_is_scored_again_without_correction():
    described = PipelineFactory.load(Settings()).describe()
    assert PipelineFactory.restore(described).settings.correct
    del described["settings"]["correct"]
    assert not PipelineFactory.restore(described).settings.correct


@pytest.mark.parametrize("damage", [{"models": "text"}, {"models": [3]}, {"settings": []}, {"baseline": -4}])
def test_a_damaged_header_is_named(damage):
    with pytest.raises(InputError, match="damaged"):
        PipelineFactory.restore(PipelineFactory.load(Settings()).describe() | damage)
