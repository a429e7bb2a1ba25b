from types import SimpleNamespace

import numpy as np
import pytest

from arousal_rt import Pipeline
from arousal_rt.core.auxiliary import GAZE_CHANNELS, AuxiliaryStream
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk
from arousal_rt.decoding.model import Model
from arousal_rt.dsp.ocular.events import FIXATION, SACCADE
from arousal_rt.dsp.ocular.ica import fit_et_ica
from arousal_rt.dsp.ocular.live import Switching
from arousal_rt.dsp.ocular.offline import variance_by_event
from arousal_rt.dsp.ocular.reference import RevisedCar, neighbours
from arousal_rt.formats import open_recording
from arousal_rt.training.data import eyes
from tests.dsp.ocular.eyes import alpha_change, long_gaze, ocular_activity, power_removed
from tests.eeg import noise

EIGHT = ("Fp1", "Fp2", "F7", "F8", "C3", "C4", "O1", "O2")
NOISE = np.random.default_rng(0).normal(size=(2000, 8)) * 10


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=",".join(header), comments="")
    return path


@pytest.fixture(scope="module")
def mixed(data, trials, tmp_path_factory):
    """A minute of real EEG with the activity of real gaze added, as arrays and as files."""
    recording, folder = open_recording(data / "eegmat" / "s00_rest.edf"), tmp_path_factory.mktemp("mixed")
    channels, rate = recording.info.channels, recording.info.rate
    times, truth = (values[: round(60 * rate)] for values in recording.load())
    gaze_times, gaze, labels = long_gaze(trials, 60)
    added = ocular_activity(gaze, labels, channels, rate, len(truth))
    return SimpleNamespace(
        channels=channels, rate=rate, times=times, truth=truth, added=added,
        gaze=AuxiliaryStream("gaze", GAZE_CHANNELS, 500, gaze_times, gaze[:, [0, 1, 1]], gaze_times),
        eeg_file=write(folder / "eeg.csv", ["time", *channels], times, truth + added),
        gaze_file=write(folder / "gaze.csv", ["time", "x", "y"], gaze_times, gaze),
    )  # fmt: skip


def test_clean_meets_both_targets_with_real_gaze(cli, mixed, tmp_path):
    done = cli(
        "clean", mixed.eeg_file, "--gaze", mixed.gaze_file, "--method", "et-ica", "-o", tmp_path / "c.csv"
    )
    assert "Eye events from gaze" in done.stderr
    result = open_recording(tmp_path / "c.csv")
    times, cleaned = result.load()
    assert result.info.channels == mixed.channels
    assert np.allclose(times, mixed.times)
    assert power_removed(cleaned, mixed.truth, mixed.added, mixed.rate) >= 0.8
    assert abs(alpha_change(cleaned, mixed.truth, mixed.channels, mixed.rate)) <= 0.1


@pytest.mark.parametrize("method", ["et-ica", "r-car", "car"])
def test_a_long_recording_is_cleaned_in_pieces(cli, mixed, tmp_path, monkeypatch, method):
    def cleaned(name):
        assert not cli(
            "clean", mixed.eeg_file, "--gaze", mixed.gaze_file, "--method", method, "-o", tmp_path / name
        ).returncode
        return open_recording(tmp_path / name).load()[1]

    whole = None if method == "et-ica" else cleaned("whole.fif")
    monkeypatch.setattr(eyes, "MAX_VALUES", mixed.truth.size * 2 // 3)
    in_pieces = cleaned("pieces.fif")
    if method == "et-ica":
        assert power_removed(in_pieces, mixed.truth, mixed.added, mixed.rate) >= 0.8
    else:
        assert np.mean(np.abs(in_pieces - whole) < 1e-6) > 0.95


def test_a_stored_et_ica_scores_as_the_cleaned_signal_does(cli, mixed, tmp_path):
    assert not cli(
        "clean", mixed.eeg_file, "--gaze", mixed.gaze_file, "--save-model", tmp_path / "m.json"
    ).returncode
    samples, matrix = (
        (mixed.truth + mixed.added)[:2500],
        np.array(Model.load(tmp_path / "m.json").cleaning.matrix),
    )
    order = slice(None, None, -1)
    live = Pipeline(mixed.channels[order], mixed.rate, model=tmp_path / "m.json").push(samples[:, order])
    before = Pipeline(mixed.channels, mixed.rate).push(samples @ matrix)
    assert [score.arousal for score in live] == pytest.approx([score.arousal for score in before])
    raw = Pipeline(mixed.channels, mixed.rate).push(samples)
    assert [score.arousal for score in live] != [score.arousal for score in raw]
    with pytest.raises(InputError, match="ET-ICA needs Fp1"):
        Pipeline(mixed.channels[1:], mixed.rate, model=tmp_path / "m.json")
    with pytest.raises(InputError, match="with et-ica, not car"):
        Pipeline(mixed.channels, mixed.rate, model=tmp_path / "m.json", clean="car")


def test_clean_finds_the_eog_of_a_real_recording(cli, data, tmp_path):
    path = data / "multimodal" / "eeglab_eog" / "eeglab_data.set"
    assert "from EOG1, EOG2" in cli("clean", path, "-o", tmp_path / "c.fif").stderr
    before, after = (open_recording(one).load()[1][480:570, 0] for one in (path, tmp_path / "c.fif"))
    assert np.ptp(after) < 0.4 * np.ptp(before)  # the blink at 4.1 s


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--channels", "Fp1,Fp2,O1,O2,Pz"], "at least 8 EEG channels"),
        (["--channels", "Fp1,Fp2,O1,O2,Pz", "--method", "r-car"], "at least 8 EEG channels"),
        (["--channels", "Fp1,Fp2,O1", "--method", "car"], "at least 4 EEG channels"),
        (["--gaze", "still.csv"], "at least 10 saccades"),
        (["--gaze", "still.csv", "--method", "r-car"], "no saccade or blink"),
        (["--gaze", "still.csv", "-o", "still.csv"], "also an input"),
        (["--gaze", "still.csv", "--eog", "Fp1"], "either --gaze or --eog"),
        (["--eog", "Fp1,VEOG"], "Give --eog some of Fp1"),
        (["--channels", "Fp1,Fp2,O1", "--method", "correct"], "at least 4 EEG channels"),
        (["--method", "car", "--literal"], "only one form"),
        (["--method", "car", "--save-model", "m.json"], "Only ET-ICA"),
    ],
)
def test_clean_refuses(cli, mixed, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "still.csv", ["time", "x", "y"], np.arange(3600) / 60, np.ones((3600, 2)))
    done = cli("clean", mixed.eeg_file, "-o", "out.csv", *options)
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "out.csv").exists()


def test_only_a_component_past_the_ratio_is_removed():
    random = np.random.default_rng(1)
    events = np.tile(np.repeat([FIXATION, SACCADE], 100), 100)
    sources, mixing = random.laplace(size=(len(events), 8)), random.normal(size=(8, 8))
    sources[events == SACCADE, 0] *= 1.2
    fit = fit_et_ica(sources @ mixing, events, EIGHT, 100, tracked=True)
    assert fit.ratios[fit.removed] == pytest.approx([1.44], abs=0.1)
    assert np.linalg.norm(mixing[0] @ fit.matrix) < 0.15 * np.linalg.norm(mixing[0])


def test_without_gaze_a_noisy_frontal_electrode_is_not_taken_for_the_eyes(mixed):
    events = np.tile(np.repeat([FIXATION, SACCADE], 50), len(mixed.truth) // 100)
    burst = 40 * np.random.default_rng(2).normal(size=len(events)) * (events == SACCADE)
    at_f7 = np.array([name == "F7" for name in mixed.channels], dtype=float)
    samples = mixed.truth + np.outer(burst, at_f7)
    left = [
        np.linalg.norm(
            at_f7 @ fit_et_ica(samples, events, mixed.channels, mixed.rate, tracked=tracked).matrix
        )
        for tracked in (True, False)
    ]
    assert left == pytest.approx([0, 1], abs=0.1)
    with pytest.raises(InputError, match="no 10-10 names"):
        fit_et_ica(NOISE, events[:2000], tuple("abcdefgh"), 100, tracked=False)


def test_a_glitch_is_left_out_of_the_variances():
    events, glitched = np.tile(np.repeat([FIXATION, SACCADE], 50), 20), NOISE.copy()
    glitched[1000, 0] = 3000
    before, after = variance_by_event(glitched, [NOISE], events, 100)
    assert before == pytest.approx(after, rel=0.02)


def test_revised_car_changes_reference_without_a_step():
    drift = np.cumsum(NOISE[:400], axis=0) / 10
    samples, moving = drift + np.arange(8) * 5000, (np.arange(400) >= 100) & (np.arange(400) < 150)
    result, near = RevisedCar(EIGHT, 200).push(samples, moving), neighbours(EIGHT)
    common = samples - samples.mean(axis=1, keepdims=True)
    local = samples - samples @ (near / near.sum(axis=1, keepdims=True)).T
    assert np.allclose(result[:100], common[:100])
    assert np.allclose(np.diff(result[99:150], axis=0), np.diff(local[99:150], axis=0))
    assert np.allclose(result[170:], common[170:])
    assert np.abs(np.diff(result, axis=0)).max() < 1.5 * np.abs(np.diff(drift, axis=0)).max()
    assert {EIGHT[i] for i in np.flatnonzero(near[0])} == {"Fp2", "F7", "F8", "C3"}


@pytest.mark.parametrize(("lag", "switches"), [(0.0, True), (1.0, False)])
def test_live_revised_car_follows_gaze_only_while_it_is_fresh(lag, switches):
    times = np.arange(400) / 100
    gaze = AuxiliaryStream("gaze", GAZE_CHANNELS, 100, times, np.outer(times > 2, [10, 0, 0]), times + lag)
    samples, cleaner = NOISE[:400] / 10, Switching(EIGHT, 100)
    result = np.vstack([cleaner.clean(samples[i : i + 8], times[i + 7], [gaze]) for i in range(0, 400, 8)])
    local = ~np.isclose(result, samples - samples.mean(axis=1, keepdims=True)).all(axis=1)
    assert times[local][:1].tolist() == ([2.01] if switches else [])


@pytest.mark.parametrize("clean", ["car", "r-car"])
def test_live_cleaning_does_not_depend_on_the_chunks(mixed, clean):
    chunk = Chunk((mixed.truth + mixed.added)[:1000], mixed.times[:1000], auxiliary=(mixed.gaze,))
    whole, cut, plain = (Pipeline(mixed.channels, mixed.rate, clean=how) for how in (clean, clean, None))
    scores = whole.feed(chunk).scores
    assert scores == [
        s for start in range(0, 1000, 13) for s in cut.feed(chunk.part(start, start + 13)).scores
    ]
    assert scores != plain.feed(chunk).scores


@pytest.mark.parametrize("clean", ["car", "r-car"])
def test_cleaning_does_not_hide_a_dead_electrode(clean):
    samples = np.column_stack([np.full(2000, 4200.0), noise(2000 / 128, n_channels=7)])
    assert "Fp1: flat" in Pipeline(EIGHT, 128, clean=clean).push(samples)[-1].reason


def test_a_baseline_taken_without_cleaning_is_refused():
    plain = Pipeline(EIGHT, 128, baseline=4)
    plain.push(NOISE / 2)
    with pytest.raises(InputError, match="taken with no cleaning"):
        Pipeline(EIGHT, 128, baseline=plain.baseline, clean="car")
