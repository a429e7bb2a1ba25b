"""Each format's samples, markers, gaps, contact quality and battery."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.formats import write_recording
from tests.formats import making
from tests.formats.making import INSIGHT, PERSON, eeg, eeg_stream, gaps, marks, opened, write

NUMBERED = tuple(f"Ch{n}" for n in range(1, 9))
MUSE = ("TP9", "AF7", "AF8", "TP10")
RAW, LOST = eeg(level=4200), [(1.6406, 10)]
EXPECTED = {
    making.plain_csv: (INSIGHT, 128, "insight", eeg(), [(0.5, "go", 0)], []),
    making.edf: (INSIGHT, 128, "insight", eeg(), [(0.5, "go", 1.25)], []),
    making.bdf: (INSIGHT, 128, "insight", eeg(), [(0.5, "go", 1.25)], []),
    making.emotivpro_csv: (INSIGHT, 128, "insight", RAW, [(0.5, "7", 0.25)], LOST),
    making.emotivpro_json: (INSIGHT, 128, "insight", RAW, [(1, "phase/rest", 2)], LOST),
    making.emotivpro_intervals: (INSIGHT, 128, "insight", RAW, [(2, "phase/task", 0.5)], LOST),
    making.emotiv_legacy_csv: (INSIGHT, 128, "insight", RAW, [(0.5, "3", 0)], []),
    making.easy: (
        (*INSIGHT, "F3", "F4"), 500, "enobio8", eeg(512, 8, 20_000)[:, :7], [(0.2, "5", 0)], [(0.5, 50)]
    ),
    making.nedf: (INSIGHT, 500, "enobio8", eeg(), [(0.2, "5", 0)], []),
    making.openbci: (NUMBERED, 250, "cyton", eeg(512, 8), [(0.2, "2", 0)], []),
    making.old_openbci: (NUMBERED, 250, "cyton", eeg(512, 8), [], []),
    making.brainflow_csv: (NUMBERED, 250, "cyton", eeg(512, 8), [(0.2, "4", 0)], []),
    making.muselsl_csv: (MUSE, 256, "muse", eeg()[:, :4], [(0.25, "9", 0)], []),
    making.mind_monitor: (MUSE, 256, "muse", eeg(512, 4, 800), [(0.5, "/muse/elements/blink", 0)], []),
    making.lab_recorder: (INSIGHT, 128, "insight", RAW, [(0.5, "go", 0)], []),
    making.brainvision: (INSIGHT, 128, "insight", eeg(), [(0.5, "Stimulus/S  1", 0.008)], []),
    making.eeglab: (INSIGHT, 128, "insight", eeg(), [(0.5, "go", 0), (1, "stop", 0)], []),
    making.fif: (INSIGHT, 128, "insight", eeg(), [(0.5, "go", 1.25)], []),
}  # fmt: skip


@pytest.mark.parametrize("make", making.EVERY_FORMAT)
def test_a_format_is_read_whole_and_without_the_participants_name(make, tmp_path, caplog):
    channels, rate, device, samples, markers, holes = EXPECTED[make]
    recording = opened(make(tmp_path))
    assert (recording.info.channels, recording.info.rate, recording.info.device) == (channels, rate, device)
    np.testing.assert_allclose(recording.load()[1], samples, rtol=0, atol=0.025)
    assert (marks(recording), gaps(recording)) == (markers, holes)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    assert PERSON.split()[1] not in repr(recording) + caplog.text


@pytest.mark.parametrize(
    ("make", "contact", "battery"),
    [
        (making.emotivpro_csv, [1, 0, 0.5, 1, 1], 80),
        (making.lab_recorder, [1, 0, 0.5, 1, 1], 80),
        (making.mind_monitor, [1, 1, 0, 1], 85),
    ],
)
def test_contact_and_battery_are_kept(make, contact, battery, tmp_path):
    for chunk in opened(make(tmp_path)).chunks():
        assert np.all(chunk.contact == contact)
        assert np.all(chunk.battery == battery)


def test_contact_follows_the_chosen_channels(tmp_path):
    chunk = next(opened(making.emotivpro_csv(tmp_path), channels=("pz", "T3")).chunks())
    assert chunk.contact[0].tolist() == [0.5, 0]


def test_the_files_own_clock_is_kept_as_the_origin(tmp_path):
    assert opened(making.emotivpro_csv(tmp_path)).origin == making.START
    assert opened(making.edf(tmp_path)).origin is None


def test_a_discontinuous_edf_shows_its_gap(tmp_path):
    path = making.edf(tmp_path)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    write(path, content.replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14"))
    assert gaps(opened(path)) == [(7, 5 * 128)]


def test_an_edf_is_known_by_its_content(tmp_path):
    assert opened(making.edf(tmp_path).rename(tmp_path / "night.rec")).n_samples == 512


def test_opening_an_edf_loads_no_heavy_library(tmp_path):
    program = (
        "import sys, pathlib; from arousal_rt.formats import open_recording;"
        "open_recording(pathlib.Path(sys.argv[1])).load(); print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program, making.edf(tmp_path)], text=True)
    heavy = {"mne", "scipy", "pandas", "sklearn", "matplotlib", "pyxdf", "brainflow", "pylsl"}
    assert "numpy" in output.split()
    assert heavy.isdisjoint(output.split())


def test_memory_does_not_grow_with_the_length_of_an_edf(tmp_path):
    peaks = []
    for minutes in (15, 60):
        path = making.edf(tmp_path, np.tile(eeg(128 * 60), (minutes, 1)))
        tracemalloc.start()
        assert sum(map(len, opened(path).chunks())) == minutes * 60 * 128
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("suffix", [".csv", ".xdf"])
def test_the_samples_of_text_and_xdf_are_not_held_in_memory(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr("arousal_rt.formats.columns.spool._IN_MEMORY_BYTES", 1)
    values, labels = np.tile(eeg(512, 64), (12, 1)), [f"Ch{n + 1}" for n in range(64)]
    spec = making.xdf.StreamSpec("amp", "EEG", labels, 128, unit="uV")
    path = making.xdf_file(tmp_path / "a.xdf", (spec, np.arange(len(values)) / 128, values))
    if suffix == ".csv":
        write_recording(opened(path), path := tmp_path / "a.csv")
    opened(making.lab_recorder(tmp_path)), opened(making.plain_csv(tmp_path))  # what they import stays
    tracemalloc.start()
    recording = opened(path)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < values.nbytes / 10
    np.testing.assert_array_equal(recording.load()[1], values)


def test_all_of_emotivs_quality_and_battery_columns_are_kept(data):
    sites = [f"{kind}_{site}" for kind in ("CQ", "EQ") for site in (*INSIGHT, "OVERALL")]
    names = {*sites, "EQ_SampleRateQuality", "BATTERY", "BATTERY_PERCENT"}
    for name in ("formats/emotivpro_edf/insight_31sig.edf", "insight_stress/p19_math.edf"):
        recording = opened(data / name)
        chunk = next(recording.chunks()).part(100, 300)
        assert set(recording.status_names) == set(chunk.status) == names
        np.testing.assert_allclose(chunk.status["CQ_T7"] / 4, chunk.contact[:, 1], atol=0.001)
    table = opened(data / "formats/emotivpro_csv/epocx_v2.2_2026.md.mc.pm.fe.bp.csv")
    assert names - {"CQ_Pz", "EQ_Pz"} <= set(table.status_names)


def test_one_of_several_eeg_streams_must_be_chosen(tmp_path, cli):
    path = making.xdf_file(tmp_path / "two.xdf", eeg_stream("left"), eeg_stream("right", values=eeg() + 5))
    with pytest.raises(InputError, match=r"several EEG streams.*--stream.*1 \(left.*2 \(right"):
        opened(path)
    with pytest.raises(InputError, match="no stream 'middle'"):
        opened(path, stream="middle")
    np.testing.assert_array_equal(opened(path, stream="1").load()[1], eeg())
    assert cli("convert", path, "--stream", "right", "-o", tmp_path / "out.csv").returncode == 0
    np.testing.assert_allclose(opened(tmp_path / "out.csv").load()[1], eeg() + 5)


@pytest.mark.parametrize(
    ("make", "suffix", "message"),
    [(making.brainvision, ".eeg", r"needs its \.eeg"), (making.eeglab, ".fdt", r"needs its \.fdt")],
)
def test_a_missing_part_is_named(make, suffix, message, tmp_path):
    path = make(tmp_path)
    path.with_suffix(suffix).unlink()
    with pytest.raises(InputError, match=message):
        opened(path)


def test_an_easy_file_opens_without_its_info(tmp_path, caplog):
    path = making.easy(tmp_path)
    path.with_suffix(".info").rename(tmp_path / "nic.INFO")
    assert opened(path).info.channels[0] == "AF3"
    (tmp_path / "nic.INFO").unlink()
    assert opened(path).info.channels == NUMBERED
    assert "no readable .info" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,AF3,AF4\n", "holds no samples"),
        (b"PK\x03\x04....", "save the sheet as CSV"),
        (b"\x1f\x8b....", "Unpack it"),
        (bytes(range(256)) * 8, "neither text nor"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_what_is_no_recording_is_called_what_it_is(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        opened(write(tmp_path / "file.csv", content))


def test_limits_are_refused_from_the_header_alone(tmp_path):
    header = making.edf(tmp_path).read_bytes()[:252]
    wide = making.xdf.StreamSpec("amp", "EEG", [""] * 5000, 128)
    cases = {
        write(tmp_path / "line.csv", "1," * 2_000_000): "limit of 1048576 characters",
        write(tmp_path / "columns.csv", "1.5," * 5000 + "\n"): "limit of 4096",
        write(tmp_path / "signals.edf", header + b"9999"): "limits of 1 to 4096",
        making.xdf_file(tmp_path / "wide.xdf", (wide, [], [])): "limit of 4096",
    }
    for path, message in cases.items():
        with pytest.raises(InputError, match=message):
            opened(path)


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ([f"Ch{n}" for n in range(1100)], {"rate": 128}, "limit of 1024"),
        (INSIGHT, {"rate": 1e6}, "limits of 0.01 to 100000 Hz"),
    ],
)
def test_a_table_past_a_limit_is_refused_before_its_rows_are_read(
    header, settings, message, tmp_path, monkeypatch
):
    monkeypatch.setattr("arousal_rt.formats.text.table._HEAD_LINES", 20)
    rows = making.lines([header, *[[1.5] * len(header)] * 30, ["never read"] * len(header)])
    with pytest.raises(InputError, match=message):
        opened(write(tmp_path / "big.csv", rows), **settings)


@pytest.mark.parametrize(("count", "rate"), [(4, 200), (8, 250), (16, 125)])
def test_the_oldest_openbci_files_state_no_number_of_channels(count, rate, tmp_path):
    rows = [[n % 200, *values, 0.0, 0.0, 0.0] for n, values in enumerate(eeg(channels=count))]
    title = f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {rate}.0 Hz\n%First Column = SampleIndex\n"
    recording = opened(write(tmp_path / "raw.txt", title + making.lines(rows, ", ")))
    np.testing.assert_array_equal(recording.load()[1], eeg(channels=count))
