import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arousal_rt.core import progress
from arousal_rt.core.stream import Chunk, Marker, Recording, StreamInfo
from arousal_rt.formats import write_recording
from tests.formats import making
from tests.formats.making import INSIGHT, PERSON, eeg, gaps, marks, opened, write

SUFFIXES = (".csv", ".edf", ".fif")


def recording_of(samples, rate=128.0, channels=INSIGHT, markers=()):
    chunk = Chunk(samples, np.arange(len(samples)) / rate)
    return Recording(StreamInfo(channels, rate), len(samples), lambda: iter([chunk]), markers)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("make", making.EVERY_FORMAT)
def test_a_converted_file_reads_back_without_options_and_names_nobody(make, suffix, tmp_path, cli):
    source, folder = make(tmp_path), tmp_path / "out"
    folder.mkdir()
    result = cli("convert", source, "-o", folder / f"copy{suffix}")
    assert result.returncode == 0, result.stderr
    original, copy = opened(source), opened(folder / f"copy{suffix}")
    assert (copy.info.channels, copy.info.rate) == (original.info.channels, original.info.rate)
    for mine, theirs in zip(copy.load(), original.load(), strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=0, atol=0.002 if suffix == ".edf" else 0.0001)
    assert (marks(copy), gaps(copy)) == (marks(original), gaps(original))
    written = b"".join(path.read_bytes() for path in folder.iterdir()) + repr(result).encode()
    assert PERSON.split()[1].encode() not in written


@given(
    suffix=st.sampled_from(SUFFIXES),
    rate=st.sampled_from([10.0, 127.1, 128.0, 160.0, 497.5, 499.5, 500.0, 2048.0, 16384.0]),
    rows=st.integers(130, 3000),
    size=st.sampled_from([0.0, 0.01, 1.0, 1000.0]),
    channels=st.sampled_from([INSIGHT[:3], ("1", "2", "3"), ("Ch1", "Ch2", "Ch3")]),
)
def test_any_length_rate_and_size_survives(tmp_path_factory, suffix, rate, rows, size, channels):
    path, samples = tmp_path_factory.getbasetemp() / f"any{suffix}", eeg(rows, 3) * size
    write_recording(recording_of(samples, rate, channels), path)
    copy = opened(path)
    expected = 500.0 if (suffix, rate) == (".csv", 499.5) else rate
    assert (copy.info.channels, copy.info.rate) == (channels, pytest.approx(expected, rel=2e-6))
    np.testing.assert_allclose(copy.load()[1], samples, rtol=0, atol=0.0001 + size * 0.002)


@pytest.mark.parametrize(("suffix", "expected"), [(".csv", 500.0), (".edf", 499.5), (".fif", 499.5)])
def test_only_a_rate_that_is_measured_is_taken_for_the_usual_one_beside_it(suffix, expected, tmp_path):
    write_recording(recording_of(eeg(1000, 3), 499.5, INSIGHT[:3]), path := tmp_path / f"near{suffix}")
    assert opened(path).info.rate == pytest.approx(expected, rel=2e-6)


def test_the_csv_is_a_time_column_and_then_microvolts(tmp_path, cli):
    cli("convert", making.easy(tmp_path), "-o", tmp_path / "out.csv", "--channels", "AF3,AF4")
    first = eeg(512, 8, 20_000)[0]
    expected = ["time,AF3,AF4", f"0.000000,{first[0]:.4f},{first[4]:.4f}"]
    assert (tmp_path / "out.csv").read_text().splitlines()[:2] == expected


@pytest.mark.parametrize("suffix", [".edf", ".fif"])
def test_mne_reads_the_output_with_the_gap_marked(suffix, tmp_path, cli):
    import mne

    cli("convert", making.emotivpro_csv(tmp_path), "-o", tmp_path / f"out{suffix}")
    raw = mne.io.read_raw(tmp_path / f"out{suffix}", verbose="error")
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (INSIGHT, 128)
    np.testing.assert_allclose(raw.get_data()[:, :200].T * 1e6, eeg(level=4200)[:200], rtol=0, atol=0.002)
    assert list(raw.annotations.description) == ["7", "BAD_ACQ_SKIP"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_eog_is_left_out_unless_it_is_chosen(suffix, tmp_path, cli):
    source, output = making.fif(tmp_path), tmp_path / f"out{suffix}"
    assert "Left out as not EEG: VEOG." in cli("convert", source, "-o", output).stdout
    assert cli("convert", source, "-o", output, "--channels", "AF3,veog").returncode == 0
    assert opened(output).info.channels == ("AF3",)
    np.testing.assert_allclose(opened(output, channels=("VEOG",)).load()[1], 1, atol=0.001)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_markers_stay_text(suffix, tmp_path):
    labels = ["=1+1", 'a, "b"; c', "Ruhe ü 休息", "-5", "007"]
    markers = tuple(Marker(n / 2, label) for n, label in enumerate(labels))
    write_recording(recording_of(eeg(), markers=markers), tmp_path / f"out{suffix}")
    assert [marker.label for marker in opened(tmp_path / f"out{suffix}").markers] == labels
    if suffix == ".csv":
        assert ",'=1+1" in (tmp_path / "out.markers.csv").read_text(encoding="utf-8")


def test_a_copy_beside_emotivs_marker_file_has_each_marker_once(tmp_path, cli):
    cli("convert", making.emotivpro_intervals(tmp_path), "-o", tmp_path / "pro.edf")
    assert marks(opened(tmp_path / "pro.edf")) == [(2, "phase/task", 0.5)]


@pytest.mark.parametrize(
    ("source", "output", "message"),
    [
        ("plain.csv", "plain.csv", "also an input"),
        ("plain.csv", "out.xlsx", ".csv, .edf or .fif"),
        ("plain.csv", "nowhere/out.csv", "does not exist"),
        ("absent.edf", "old.csv", "not a file that exists"),
        (".", "old.csv", "is a folder"),
        ("huge.csv", "old.edf", "too large for EDF"),
    ],
)
def test_bad_input_changes_no_file(source, output, message, tmp_path, cli):
    making.plain_csv(tmp_path)
    write_recording(recording_of(eeg() * 1e7), tmp_path / "huge.csv")
    write(tmp_path / "old.csv", "kept"), write(tmp_path / "old.edf", "kept")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = cli("convert", tmp_path / source, "-o", tmp_path / output, "--force")
    assert result.returncode == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_convert_loses_no_file(tmp_path, cli):
    source, markers = making.edf(tmp_path), tmp_path / "out.markers.csv"
    for _ in range(2):
        assert cli("convert", source, "-o", tmp_path / "out.csv").returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "out.markers.csv", "plain.edf"]
    kept = markers.read_text()
    for arguments in ([tmp_path / "out.csv", "-o", markers], [markers, "-o", tmp_path / "out.csv"]):
        assert "also an input" in cli("convert", *arguments, "--force").stderr
    unmarked = making.old_openbci(tmp_path)
    assert cli("convert", unmarked, "-o", tmp_path / "out.csv").returncode == 0
    assert (markers.exists(), (tmp_path / "out.1.markers.csv").read_text()) == (False, kept)
    assert marks(opened(tmp_path / "out.1.csv")) == [(0.5, "go", 1.25)]
    assert "--force" in cli("convert", unmarked, "-o", source).stderr
    assert cli("convert", unmarked, "-o", source, "--force").returncode == 0


def test_only_long_work_shows_progress(tmp_path, cli, monkeypatch):
    source = tmp_path / "long.csv"
    write_recording(recording_of(eeg(60_000)), source)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    assert cli("convert", source, "-o", tmp_path / "out.edf").stderr == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    shown = cli("convert", source, "-o", tmp_path / "out.edf").stderr
    assert "Reading long.csv: " in shown
    assert "Writing out.edf: 87%" in shown


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_gap_of_whole_seconds_reads_back_once(suffix, tmp_path):
    chunks = [Chunk(eeg(), np.arange(512) / 128), Chunk(eeg(), 5 + np.arange(512) / 128, missing=128)]
    write_recording(Recording(StreamInfo(INSIGHT, 128), 1024, lambda: iter(chunks)), tmp_path / f"a{suffix}")
    copy = opened(tmp_path / f"a{suffix}")
    assert (gaps(copy), marks(copy)) == ([(5, 128)], [])
    np.testing.assert_allclose(copy.load()[1], np.tile(eeg(), (2, 1)), rtol=0, atol=0.002)
