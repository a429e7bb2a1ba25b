import io
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import arousal_rt
from tests.support import ROOT


@pytest.fixture
def stored(data):
    return data.parent / "released" / "80bcfe2"


def assert_same_table(scores, path):
    expected = pd.read_csv(path)
    found = pd.read_csv(io.StringIO(scores.to_pandas().to_csv(index=False)))
    pd.testing.assert_frame_equal(found, expected, atol=1e-6, check_dtype=False)


def test_read_gives_microvolts_and_the_same_as_mne(stored):
    recording = arousal_rt.read(stored / "rest.edf")
    raw = mne.io.read_raw_edf(stored / "rest.edf", verbose="error")
    assert (recording.channels, recording.rate) == (("Fp1", "Fp2", "T7", "T8", "Pz"), 125)
    np.testing.assert_allclose(recording.samples, raw.get_data().T * 1e6, atol=1e-6)
    np.testing.assert_allclose(recording.to_mne().get_data(), raw.get_data(), atol=1e-12)
    np.testing.assert_allclose(recording.times, raw.times)
    assert arousal_rt.read(stored / "rest.edf", channels="Fp1,Fp2").samples.shape[1] == 2


@pytest.mark.parametrize("form", [str, arousal_rt.read, lambda path: mne.io.read_raw(path, verbose="error")])
def test_every_form_of_a_recording_gives_the_commands_numbers(cli, stored, tmp_path, form):
    task, rest, table = stored / "arithmetic.edf", stored / "rest.edf", tmp_path / "scores.csv"
    flags = "--update-rate", 4, "--bands", "alpha=7-12", "--correct", "off", "--clip-whole"
    assert cli("score", task, "--baseline", rest, *flags, "-o", table).returncode == 0
    keywords = {"update_rate": 4, "bands": {"alpha": (7, 12)}, "correct": False, "clip_whole": True}
    assert_same_table(arousal_rt.score(form(task), baseline=form(rest), **keywords), table)


def test_our_own_recording_and_a_settings_file_give_the_commands_numbers(cli, stored, tmp_path):
    session, config, table = stored / "pilot.xdf", stored / "settings.toml", tmp_path / "scores.csv"
    assert cli("score", session, "--config", config, "--smooth", 1, "-o", table).returncode == 0
    assert_same_table(arousal_rt.score(arousal_rt.read(session), config=config, smooth=1), table)


def test_the_result_is_a_sequence_with_a_summary_and_a_plot(data):
    scores = arousal_rt.score(data / "insight_stress" / "p03_music.edf", update_rate=2)
    share = np.mean([score.valid for score in scores])
    assert isinstance(scores[0], arousal_rt.Score)
    assert [score.seq for score in scores[2:5]] == [2, 3, 4]
    assert f"valid {share:.0%}" in repr(scores)
    assert f"<td>{share:.0%}</td>" in scores._repr_html_()
    figure = scores.plot()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), scores.to_pandas()["arousal"])
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("recording", "options", "words"),
    [
        ("rest.edf", {"updaterate": 4}, "Did you mean update_rate?"),
        ("rest.edf", {"window": 600}, "window"),
        ("rest.edf", {"baseline": [1, 2]}, "A list is not a recording"),
        ("absent.edf", {}, "absent.edf"),
        (np.zeros((9, 2)), {}, "use Pipeline"),
    ],
)
def test_bad_input_names_its_cause(stored, recording, options, words):
    with pytest.raises(arousal_rt.InputError, match=words):
        arousal_rt.score(stored / recording if isinstance(recording, str) else recording, **options)


def test_without_pandas_the_extra_is_named(stored, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(arousal_rt.InputError, match=r"pip install .*\[pandas\]"):
        arousal_rt.score(stored / "rest.edf", update_rate=1).to_pandas()


def test_the_example_analyses_a_recording(stored, tmp_path):
    example = ROOT / "examples" / "analyse_recording.py"
    command = sys.executable, example, stored / "rest.edf", stored / "arithmetic.edf"
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Mean arousal in each 10 s" in result.stdout, result.stderr
    assert pd.read_csv(tmp_path / "arithmetic.scores.csv")["arousal"].mean() > 0.2
    assert (tmp_path / "arithmetic.scores.png").stat().st_size


def test_everything_public_is_documented():
    for name in set(arousal_rt.__all__) - {"__version__"}:
        assert getattr(arousal_rt, name).__doc__
        assert f"`{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
