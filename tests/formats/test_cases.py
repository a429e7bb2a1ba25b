"""Files that were once misread or refused, each with its right value. Every remedy is followed."""

import csv
import re
import shutil

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from tests.formats.making import gaps, marks, opened, warnings

CROWN = ("counter", "CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4", "marker", "time")
MADE_UP = [19995.14, 20004.78, 20003.63, 19997.10]
MUSE, PHASES = [1.2167, -5.4881], [(5, "rest", 0), (12, "task", 0)]

# Options; then the number of channels and the first one's name, the rate, the first values and the markers.
RIGHT = {
    "analog_trigger_flood/trigger.bdf": ({}, 12, "A1", 125, [6524.43], []),
    "bank_labels_as_electrodes/banks.edf": ({}, 48, "A1", 512, [-15, -9, -21], []),
    "edf_labels_with_reference/dsi.edf": ({}, 20, "P3", 300, [-84.6, -86.7, -24.9], []),
    "index_as_fp1/sd.txt": ({"device": "cyton"}, 8, "Fp1", 250, [-5758.949, 5407.6245], []),
    "channels_leading_dash/epocx.csv": ({"device": "epoc", "rate": 128}, 14, "AF3", 128, [4297.05], []),
    "more_cells_than_header/muse_late_marker_col.csv": ({}, 4, "TP9", 256, MUSE, [(2, "1", 0), (5, "2", 0)]),
    "more_cells_than_header/daisy_label.csv": ({"device": "cyton-daisy"}, 16, "Fp1", 125, [-59760.32], []),
    "non_eeg_kept/sleep.edf": ({}, 6, "Fpz", 100, [28.86, 42.62, 57.29], []),
    "non_eeg_kept/unicorn.csv": ({"rate": 250}, 8, "EEG 1", 250, MADE_UP, []),
    "non_eeg_kept/gtec.csv": ({}, 4, "Ch 1 EEG", 250, MADE_UP, []),
    "nv_advice_on_mains_hum/crown.csv": ({"channels": CROWN}, 8, "CP3", 250, [4809.27, -18825.49], []),
    "openbci_decimal_comma/obci_comma.txt": ({"device": "openbci"}, 8, "Fp1", 250, MADE_UP, []),
    "openbci_short_title/obci_v4_daisy.txt": ({}, 16, "Ch1", 125, MADE_UP, []),
    "openvibe_events_dropped/openvibe.csv": (
        {"device": "epoc"}, 14, "AF3", 128, [4211.9, 4183.01], [(2, "769", 0), (5, "770", 0), (5, "781", 0)]
    ),
    "other_formats/egi.raw": (
        {}, 256, "E1", 250, [-14262.1, -13067.87], [(0.076, "TRSP", 0), (0.228, "XXX1", 0)]
    ),
    "quoted_line_break/table.csv": (
        {}, 5, "AF3", 128, [4250.77], [(0.023, "eyes closed\nsecond line", 0), (0.156, "eyes open", 0)]
    ),
    "remedy_not_named/r_names.csv": ({"device": "epoc", "rate": 128}, 14, "AF3", 128, [4329.23, 4009.23], []),
}  # fmt: skip


@pytest.fixture
def cases(data):
    return data.parent / "cases"


def first_row(recording):
    return next(recording.chunks()).samples[0]


def valid_share(cli, tmp_path, *words):
    result = cli("score", *words, "-o", tmp_path / "scores.csv")
    assert result.returncode == 0, result.stderr
    with (tmp_path / "scores.csv").open() as stream:
        return np.mean([row["valid"] == "true" for row in csv.DictReader(stream)])


@pytest.mark.parametrize("name", RIGHT)
def test_a_file_is_read_right_and_without_a_warning(name, cases, caplog):
    options, count, channel, rate, values, markers = RIGHT[name]
    recording = opened(cases / name, **options)
    assert (len(recording.info.channels), recording.info.channels[0]) == (count, channel)
    assert (recording.info.rate, marks(recording), warnings(caplog)) == (rate, markers, [])
    np.testing.assert_allclose(first_row(recording)[: len(values)], values, rtol=0, atol=0.006)


def test_pins_are_scored_only_once_they_are_named(cases, cli, tmp_path):
    path = cases / "bank_labels_as_electrodes/banks.edf"
    result = cli("score", path, "-o", tmp_path / "scores.csv")
    assert result.returncode == 2
    assert "amplifier's inputs" in result.stderr
    assert valid_share(cli, tmp_path, path, "--channels", "Fp1,Fp2" + ",-" * 46) > 0


def test_labels_with_a_shared_reference_are_chosen_by_either_name(cases):
    path = cases / "edf_labels_with_reference/dsi.edf"
    assert opened(path, channels=("Fp1", "EEG F3-Pz", "X1")).info.channels == ("Fp1", "F3", "X1")
    assert opened(path, channels=("Fp1", "Fp2", *["-"] * 22)).info.channels == ("Fp1", "Fp2")


def test_a_missing_marker_file_is_named(cases, caplog, tmp_path):
    folder = shutil.copytree(cases / "brainvision_missing_vmrk", tmp_path / "copy")
    assert first_row(opened(folder / "old.vhdr"))[0] == pytest.approx(3.54, abs=0.01)
    assert "old.vmrk is missing" in caplog.text
    head = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    (folder / "old.vmrk").write_text(f"{head}Mk1=Stimulus,S  1,many,1,0\n")
    with pytest.raises(InputError, match=r"damaged \.vmrk"):
        opened(folder / "old.vhdr")
    (folder / "old.vmrk").write_text(f"{head}Mk1=Stimulus,S  1,129,1,0\n")
    assert marks(opened(folder / "old.vhdr")) == [(1, "Stimulus/S  1", 0.008)]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("edf_empty_physical_range/physeq.edf", "Fp1, Fp2, C3, C4 have an empty physical range"),
        (
            "edf_impossible_digital_range/epoc.edf",
            "F7, FC5, P7, O2, T8, F4, AF4 have a digital range .* 16 bits",
        ),
    ],
)
def test_an_impossible_range_is_named_with_its_channels(name, said, cases, caplog):
    opened(cases / name)
    assert re.search(said, caplog.text)


@pytest.mark.parametrize(
    ("name", "options", "value"),
    [
        ("edf_says_mv_holds_uv/unit_mV.edf", {}, 3.55),
        ("nv_advice_on_mains_hum/crown.csv", {"channels": CROWN, "unit": "nV"}, 4809.27),
    ],
)
def test_a_wrong_unit_is_pointed_out(name, options, value, cases, caplog):
    opened(cases / name, **options)
    unit = re.search(r"pass --unit (\w+)", caplog.text)[1]
    caplog.clear()
    assert first_row(opened(cases / name, **options | {"unit": unit}))[0] == pytest.approx(value, abs=0.01)
    assert not warnings(caplog)


@pytest.mark.parametrize(("name", "stated"), [("rate_half.xdf", 128), ("rate_double.xdf", 512)])
def test_the_timestamps_win_over_a_false_rate(name, stated, cases, caplog):
    recording = opened(cases / "xdf_wrong_nominal_rate" / name)
    assert (recording.info.rate, gaps(recording), marks(recording)) == (256, [], PHASES)
    assert f"states {stated} Hz, but its samples come at 256 Hz" in caplog.text
    forced = opened(cases / "xdf_wrong_nominal_rate" / name, rate=stated)
    assert (forced.info.rate, gaps(forced)) == (stated, [])


def test_a_pause_in_an_old_openbci_file_is_a_gap(cases):
    times, _ = opened(cases / "openbci_pause_joined/pause.txt").load()
    assert np.diff(times).max() == pytest.approx(22.3, abs=0.2)


def test_an_xdf_file_is_read_on_after_damage(cases, caplog):
    recording = opened(cases / "xdf_damage_mid_file/hole.xdf")
    assert (recording.n_samples, gaps(recording), marks(recording)) == (4992, [(4, 128)], PHASES)
    assert "0.50 s of EEG" in caplog.text


def test_unconnected_inputs_are_named_with_the_option_that_leaves_them_out(cases, cli, tmp_path, caplog):
    words = [cases / "remedy_not_named/two_leads.txt", "--device", "cyton"]
    assert valid_share(cli, tmp_path, *words) == 0
    remedy = re.search(r"no signal on C3, C4, P7, P8, O1, O2.* give (--channels \S+)\.", caplog.text)[1]
    assert valid_share(cli, tmp_path, *words, *remedy.split()) > 0.5


def test_a_montage_without_a_frontal_pair_is_not_told_to_rename(cases, cli, tmp_path):
    options = ["--rate", 250, "--channels", "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8,marker", "-o", tmp_path / "s.csv"]
    said = cli("score", cases / "remedy_not_named/unicorn.csv", *options).stderr
    assert "cannot be scored" in said
    assert "--channels" not in said


def test_a_gdf_file_of_one_channel_opens_once_that_is_named(cases):
    with pytest.raises(InputError, match=r"no EEG channel among ECG.*--channels"):
        opened(cases / "other_formats/one.gdf")
    recording = opened(cases / "other_formats/one.gdf", channels=("Cz",))
    assert (recording.info.channels, recording.info.rate, recording.n_samples) == (("Cz",), 150, 4500)


def test_a_newer_matlab_file_is_called_so(cases):
    with pytest.raises(InputError, match=r"version 7\.3.*version 6 or 7"):
        opened(cases / "other_formats/v73_head.set")


def test_a_damaged_eeglab_file_is_refused_before_it_can_crash_scipy(cases):
    assert opened(cases / "damaged_files/intact.set").n_samples
    with pytest.raises(InputError, match="is damaged"):
        opened(cases / "damaged_files/segv-byte440.set")


def test_a_carriage_return_stays_in_its_cell(cases, cli, tmp_path):
    source = cases / "damaged_files/cr-marker.edf"
    labels = [marker.label for marker in opened(source).markers]
    assert any("\r" in label for label in labels)
    cli("convert", source, "-o", tmp_path / "x.csv")
    with (tmp_path / "x.markers.csv").open(newline="") as stream:
        assert [row["label"] for row in csv.DictReader(stream)] == labels
    assert [marker.label for marker in opened(tmp_path / "x.csv").markers] == labels
