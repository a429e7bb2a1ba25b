"""Recordings to and from MNE's objects, and the formats that only MNE reads."""

import random

import mne
import numpy as np
import pytest
import scipy.io

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats import from_raw, to_raw, write_recording
from arousal_rt.formats.mne import matlab
from tests.formats import making
from tests.formats.making import INSIGHT, eeg, gaps, lines, marks, opened, write


def test_a_raw_gives_what_its_file_does_and_stays_as_it_was(tmp_path):
    raw = mne.io.read_raw_fif(making.fif(tmp_path), preload=True, verbose="error")
    before = raw.get_data().copy()
    recording = from_raw(raw)
    assert (recording.info.channels, marks(recording)) == (INSIGHT, [(0.5, "go", 1.25)])
    np.testing.assert_allclose(recording.load()[1], eeg(), atol=1e-4)
    assert from_raw(raw, InputSettings(channels=("Pz",))).info.channels == ("Pz",)
    np.testing.assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("through", ["memory", "a file in pieces"])
def test_samples_gaps_and_markers_survive_mne(through, tmp_path, monkeypatch):
    original = opened(making.emotivpro_csv(tmp_path))
    if through == "memory":
        copy = from_raw(to_raw(original))
    else:
        monkeypatch.setattr("arousal_rt.formats.mne.raw._PIECE_VALUES", 20)
        write_recording(original, tmp_path / "out.fif")
        copy = opened(tmp_path / "out.fif")
        assert sorted(path.name for path in tmp_path.iterdir()) == ["out.fif", "pro.md.bp.csv"]
    assert (gaps(copy), marks(copy)) == (gaps(original), marks(original))
    np.testing.assert_allclose(copy.load()[1], original.load()[1], atol=1e-6)


def test_a_nicolet_file_opens_and_text_of_the_same_suffix_does_too(tmp_path):
    head = (
        f"elec_names=[{','.join(INSIGHT)}]\nconversion_factor=0.5\nstart_ts=2020-01-01 00:00:00.000\n"
        "num_samples=512\nsample_freq=128\nnum_channels=5\nsample_bytes=2\n"
    )
    write(tmp_path / "night.head", head)
    counts = np.rint(eeg(level=300) * 2)
    recording = opened(write(tmp_path / "night.data", counts.astype("<i2").tobytes()))
    assert (recording.info.channels, recording.info.rate) == (INSIGHT, 128)
    np.testing.assert_allclose(recording.load()[1], counts / 2)
    assert opened(write(tmp_path / "table.data", lines([INSIGHT, *eeg()])), rate=128).n_samples == 512


def test_epochs_are_called_so(tmp_path):
    fields = {"nbchan": 5, "pnts": 128, "trials": 4, "srate": 128.0, "data": np.zeros((5, 128, 4))}
    scipy.io.savemat(tmp_path / "cut.set", fields, appendmat=False)
    with pytest.raises(InputError, match="holds epochs"):
        opened(tmp_path / "cut.set")


def test_a_suffix_that_mne_refuses_in_capitals_works_once_renamed(tmp_path):
    path = making.brainvision(tmp_path).rename(tmp_path / "bv.VHDR")
    with pytest.raises(InputError, match=r"End its name with \.vhdr"):
        opened(path)
    assert opened(path.rename(tmp_path / "bv.vhdr")).n_samples == 512


def test_scipy_survives_every_matlab_file_that_passes_the_check(tmp_path):
    content = {
        "EEG": {"a": np.arange(6.0), "b": "text", "c": np.array([1j, "x", []], object), "d": {"e": 1j}}
    }
    path, chance, outcomes = tmp_path / "a.set", random.Random(1), set()
    for compressed in (True, False):
        scipy.io.savemat(path, content, appendmat=False, do_compression=compressed)
        assert matlab.is_sound(path)
    whole = path.read_bytes()
    for at in range(128, len(whole), 4):
        write(path, whole[:at] + bytes([chance.choice((0, 8, 14, 15, 19, 200))]) + whole[at + 1 :])
        try:
            outcomes.add(matlab.is_sound(path) and bool(scipy.io.loadmat(path)))
        except Exception:  # an error is fine, as long as the process lives
            outcomes.add(False)
    assert outcomes == {True, False}
