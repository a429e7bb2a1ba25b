"""Columns, rates, units and markers are judged by the data, in whatever file they come."""

import re
import sys

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import find_frontal_pair
from tests.formats import making
from tests.formats.making import INSIGHT, START, eeg, gaps, lines, marks, opened, warnings, write, xdf

ROWS = np.arange(1024)
EEG = eeg(1024, 8, 20_000)
NOISE = np.random.default_rng(0).normal(0, 1, (1024, 3))
OTHER_COLUMNS = {
    "counter": ROWS % 256,
    "counter by twos": 2 * ROWS % 256,
    "counter in pairs": ROWS // 2 % 100,
    "row numbers": ROWS + 1,
    "counter with a blank": np.where(ROWS == 300, np.nan, ROWS % 256),
    "seconds": 7 + ROWS / 250,
    "Unix time": START + ROWS / 250,
    "Unix ms in bursts": 1000 * START + ROWS // 10 * 40,
    "accelerometer": (NOISE * 0.01 + [0, 0, 1]).round(3),
    "battery": 93.3 - ROWS // 700 * 6.7,
    "flag": np.ones(1024),
    "events": 769.0 * (ROWS % 200 == 50),
}


def bare(folder, *columns, header=()):
    return write(
        folder / "bare.csv", lines([*([header] if header else []), *np.column_stack(columns).tolist()])
    )


def stream(times, rate, values=None, labels=INSIGHT):
    values = eeg(len(times)) if values is None else values
    return xdf.StreamSpec("amp", "EEG", labels, rate, unit="uV"), times, values


@pytest.mark.parametrize("other", OTHER_COLUMNS.values(), ids=OTHER_COLUMNS)
@pytest.mark.parametrize("place", [0, 3, 8])
def test_a_column_without_a_name_is_judged_by_its_values(other, place, tmp_path):
    if place == 3 and np.ptp(other) == 0:
        place = 8  # between two channels it would be a dead input
    recording = opened(bare(tmp_path, EEG[:, :place], other, EEG[:, place:]), device="cyton")
    assert recording.info.rate == 250
    np.testing.assert_array_equal(recording.load()[1], EEG)


def test_numbered_columns_are_judged_too(tmp_path):
    others = [OTHER_COLUMNS[name] for name in ("accelerometer", "battery", "row numbers", "flag")]
    recording = opened(bare(tmp_path, EEG, *others, header=[f"Ch{n}" for n in range(1, 15)]), rate=250)
    assert recording.left_out == tuple(f"Ch{n}" for n in range(9, 15))


@pytest.mark.parametrize("off", [[0], [3], [6, 7]])
def test_an_input_that_is_switched_off_keeps_its_place(off, tmp_path, caplog):
    values = np.where(np.isin(np.arange(8), off), 0, EEG)
    path = bare(tmp_path, ROWS % 256, values)
    np.testing.assert_array_equal(opened(path, device="cyton").load()[1], values)
    kept = re.search(r"give --channels (\S+)\.", caplog.text)[1].split(",")
    recording = opened(path, device="cyton", channels=kept)
    np.testing.assert_array_equal(recording.load()[1], np.delete(EEG, off, axis=1))


def test_a_counter_under_an_electrodes_name_is_pointed_out(tmp_path, caplog):
    path = bare(tmp_path, ROWS % 256, EEG[:, :2], header=["Fp1", "Fp2", "Cz"])
    opened(path, rate=250)
    assert "Fp1 holds a counter" in caplog.text
    np.testing.assert_array_equal(opened(path, rate=250, channels=("-", "Fp1", "Fp2")).load()[1], EEG[:, :2])


@pytest.mark.parametrize(
    "label", ["Attention", "Signal Quality", "SpO2", "Low Alpha", "HR", "ax", "Level (%)"]
)
def test_a_vendors_own_measure_is_no_eeg(label, tmp_path):
    assert opened(bare(tmp_path, EEG[:, :2], header=["Raw", label]), rate=250).info.channels == ("Raw",)


@pytest.mark.parametrize(
    ("labels", "names", "scorable"),
    [
        ("Fp1-Cz Fp2-Cz T3-Cz", "Fp1 Fp2 T7", True),
        ("F3:Pz F4:Pz", "F3 F4", True),
        ("Fp1-F3 Fp2-F4 F3-C3", "Fp1-F3 Fp2-F4 F3-C3", False),
        ("F1 F2 F3 F4 T1 T2 T3 T4", "F1 F2 F3 F4 T1 T2 T3 T4", False),
        ("F1 F2 F3 F4 C1 C2 C3 C4", "F1 F2 F3 F4 C1 C2 C3 C4", True),
        ("Fz F3 F4 T1 T2 T3 T4", "Fz F3 F4 T1 T2 T7 T8", True),
    ],
)
def test_references_and_pins(labels, names, scorable, tmp_path):
    labels = labels.split()
    channels = opened(bare(tmp_path, EEG[:, : len(labels)], header=labels), rate=250).info.channels
    assert (channels, find_frontal_pair(channels) is not None) == (tuple(names.split()), scorable)


@pytest.mark.parametrize(("stated", "true"), [(250, 500), (250, 125), (256, 250), (500, 333.3)])
@pytest.mark.parametrize("burst", [1, 12])
def test_a_stated_rate_is_held_against_the_timestamps(stated, true, burst, tmp_path, caplog):
    rows = np.arange(8192)
    times = 50 + (rows // burst * burst + 5 * true * (rows >= 4800)) / true
    recording = opened(making.xdf_file(tmp_path / "a.xdf", stream(times, stated)))
    assert recording.info.rate == true
    assert [lost for _, lost in gaps(recording)] == [pytest.approx(5 * true, abs=1)]
    assert f"states {stated} Hz" in caplog.text


@pytest.mark.parametrize("stated", [128, 512])
def test_a_false_rate_by_which_lsl_has_stamped_the_samples_within_each_chunk(stated, tmp_path):
    rows = np.arange(5120)
    recording = opened(
        making.xdf_file(tmp_path / "a.xdf", stream(rows // 16 / 16 + rows % 16 / stated, stated))
    )
    assert (recording.info.rate, gaps(recording)) == (256, [])


def test_a_small_shortfall_is_named_and_left_to_the_user(tmp_path, caplog):
    path = making.xdf_file(tmp_path / "a.xdf", stream(np.arange(2048) / 117, 128))
    assert opened(path).info.rate == 128
    assert "pass --rate 117." in caplog.text
    caplog.clear()
    assert (opened(path, rate=117).info.rate, warnings(caplog)) == (117, [])


def test_samples_that_a_counter_shows_as_lost_are_no_false_rate(tmp_path, caplog):
    places = np.flatnonzero(np.arange(5000) % 20 >= 3)
    values = np.column_stack([places % 256, eeg(len(places))])
    path = making.xdf_file(
        tmp_path / "a.xdf", stream(places // 20 * 0.08, 250, values, ["Counter", *INSIGHT])
    )
    assert ({lost for _, lost in gaps(opened(path))}, warnings(caplog)) == ({3}, [])


def test_a_false_rate_in_a_vendors_title_or_a_plain_one(tmp_path, caplog):
    for path, stated in (
        (making.emotivpro_csv(tmp_path), "eeg_128"),
        (making.plain_csv(tmp_path), "Subject:"),
    ):
        write(
            path, path.read_text().replace(stated, "eeg_256" if "_" in stated else "Sampling rate: 256 Hz\n#")
        )
        assert opened(path).info.rate == 128
        assert f"{path.name} states 256 Hz" in caplog.text


@pytest.mark.parametrize(
    "ending", [lambda t: [making.iso(t)[11:23], round(1000 * (START + t))], lambda t: [making.iso(t)[11:23]]]
)
def test_a_pause_in_openbcis_last_columns_is_a_gap(ending, tmp_path):
    rows = [[n % 256, *v, 0.0, 0.0, 0.0, *ending(n / 250 + 30 * (n >= 512))] for n, v in enumerate(EEG)]
    title = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
    assert gaps(opened(write(tmp_path / "raw.txt", title + lines(rows, ", ")))) == [(32.048, 7500)]


def test_a_pause_in_an_edf_that_calls_itself_continuous_is_a_gap(tmp_path):
    path = making.edf(tmp_path)
    write(path, path.read_bytes().replace(b"+3\x14\x14", b"+8\x14\x14"))
    assert gaps(opened(path)) == [(8, 5 * 128)]


@pytest.mark.parametrize(("factor", "unit"), [(1, "uV"), (1e-6, "V"), (1e-3, "mV"), (1e3, "nV")])
@pytest.mark.parametrize("stated", ["uV", "mV", "V", "nV"])
def test_scale_is_judged_in_both_directions_whatever_the_hum_and_drift(
    factor, unit, stated, tmp_path, caplog
):
    spoilt = EEG[:, :2] + (9000 * np.sin(2 * np.pi * 50 * ROWS / 250) + 40 * ROWS)[:, None]
    opened(bare(tmp_path, spoilt * factor, header=[f"Fp1 ({stated})", f"Fp2 ({stated})"]), rate=250)
    assert re.findall(r"pass --unit (\w+)", caplog.text) == ([] if stated == unit else [unit])


@pytest.mark.parametrize(
    ("trigger", "count"),
    [
        (NOISE[:, 0] + 900, 0),
        (np.rint(50 * NOISE[:, 0]), 0),
        (5.0 * (ROWS % 25 == 3), 41),
        (ROWS // 256 / 2, 3),
    ],
)
def test_only_codes_give_markers(trigger, count, tmp_path):
    path = bare(tmp_path, EEG[:, 0], trigger, header=["Cz", "Trigger"])
    assert len(opened(path, rate=250).markers) == count


def test_a_marker_stream_with_a_steady_rate_gives_its_changes(tmp_path):
    codes = (
        xdf.StreamSpec("box", "Triggers", ["code"], 128),
        100 + ROWS / 128,
        7.0 * (ROWS[:, None] // 8 == 16),
    )
    assert marks(opened(making.xdf_file(tmp_path / "a.xdf", making.eeg_stream(), codes))) == [(1, "7", 0)]


def brainflow_rows(width, clock, scale=1.0):
    rows = np.zeros((1024, width))
    rows[:, 0], rows[:, 1:9], rows[:, clock] = ROWS % 256, EEG * scale, START + ROWS / 250
    return rows


def test_a_brainflow_table_saved_through_pandas(tmp_path):
    rows = [["", *range(24), "label"], *([n, *row, "left"] for n, row in enumerate(brainflow_rows(24, 22)))]
    recording = opened(write(tmp_path / "board.csv", lines(rows)))
    assert recording.info.device == "cyton"
    np.testing.assert_array_equal(recording.load()[1], EEG)


def test_a_file_from_an_ant_neuro_board_is_in_volts(tmp_path):
    from arousal_rt.headsets.boards import load_brainflow

    library = load_brainflow()
    board = library.BoardShim.get_board_descr(library.BoardIds.ANT_NEURO_EE_411_BOARD)
    rows, microvolts = np.zeros((1024, board["num_rows"])), eeg(1024, len(board["eeg_channels"]))
    rows[:, 0], rows[:, board["eeg_channels"]] = ROWS, microvolts / 1e6
    rows[:, board["timestamp_channel"]] = START + ROWS / board["sampling_rate"]
    np.testing.assert_allclose(opened(bare(tmp_path, rows)).load()[1], microvolts, atol=1e-6)


def test_without_brainflow_a_table_is_still_read(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    recording = opened(bare(tmp_path, brainflow_rows(24, 22)), device="cyton")
    np.testing.assert_array_equal(recording.load()[1], EEG)
    assert "pip install brainflow" in caplog.text


@pytest.mark.parametrize("start", [0, 12, 900])
def test_a_last_column_without_a_name_holds_markers(start, tmp_path):
    rows = [[n / 250, *v[:2], *([3 * (n == 1000)] if n >= start else [])] for n, v in enumerate(EEG)]
    recording = opened(write(tmp_path / "t.csv", lines([["time", "Fp1", "Fp2"], *rows])))
    assert (recording.n_samples, marks(recording)) == (1024, [(4, "3", 0)])


def test_the_row_numbers_that_r_writes_without_a_name(tmp_path):
    rows = [['"Fp1"', '"Fp2"'], *([f'"{n}"', *v[:2]] for n, v in enumerate(EEG, 1))]
    recording = opened(write(tmp_path / "t.txt", lines(rows, " ")), rate=250)
    np.testing.assert_array_equal(recording.load()[1], EEG[:, :2])


def test_a_cell_too_many_is_refused_until_its_column_has_a_name(tmp_path):
    rows = [[*v[:2], *[7] * (n == 500)] for n, v in enumerate(EEG)]
    with pytest.raises(InputError, match=r"line 502: 3 cells.*give every column a name"):
        opened(write(tmp_path / "t.csv", lines([["Fp1", "Fp2"], *rows])), rate=250)
    path = write(tmp_path / "t.csv", lines([["Fp1", "Fp2", "marker"], *rows]))
    assert marks(opened(path, rate=250)) == [(2, "7", 0)]


@pytest.mark.parametrize("header", [[], [["Fp1", "Fp2", "Cz"]]])
def test_commas_as_both_decimal_mark_and_delimiter_are_refused(header, tmp_path):
    rows = [*header, *([f"{value:.2f}".replace(".", ",") for value in row[:3]] for row in EEG)]
    with pytest.raises(InputError, match="semicolons"):
        opened(write(tmp_path / "t.csv", lines(rows)), rate=250)
    for delimiter in (";", ", "):
        recording = opened(write(tmp_path / "t.csv", lines(rows, delimiter)), rate=250)
        np.testing.assert_allclose(recording.load()[1], EEG[:, :3], atol=0.006, rtol=0)


@pytest.mark.parametrize("label", ["a\rb", "a\r\n\r\n2, b", 'say ""go""\n# now', "x\n" * 30 + "y"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_quoted_cell_keeps_its_line_breaks_wherever_a_block_ends(label, end, tmp_path, monkeypatch):
    monkeypatch.setattr("arousal_rt.formats.text.lines._BLOCK", 97)
    rows = [[*v[:5], f'"{label}"' * (n % 10 == 9)] for n, v in enumerate(EEG[:100])]
    text = "".join(",".join(map(str, row)) + end for row in [[*INSIGHT, "marker"], *rows])
    recording = opened(write(tmp_path / "t.csv", text.removesuffix(end)), rate=250)
    assert (recording.n_samples, [m.label for m in recording.markers]) == (
        100,
        [label.replace('""', '"')] * 10,
    )


def test_a_stray_quote_swallows_no_rows(tmp_path):
    rows = [[*v[:5], '"go' * (n in (10, 20))] for n, v in enumerate(EEG)]
    assert opened(write(tmp_path / "t.csv", lines([[*INSIGHT, "marker"], *rows])), rate=250).n_samples == 1024


def test_a_recording_of_one_channel_opens(tmp_path):
    values = eeg(channels=1)
    files = {
        making.edf(tmp_path, values, ["Cz"]): {},
        making.xdf_file(tmp_path / "a.xdf", making.eeg_stream(labels=["Cz"], values=values)): {},
        write(
            tmp_path / "timed.csv", lines([["time", "Cz"], *([n / 128, *v] for n, v in enumerate(values))])
        ): {},
        write(tmp_path / "named.csv", lines([["Cz"], *values])): {"rate": 128},
        write(tmp_path / "bare.csv", lines(values)): {"rate": 128, "channels": ["Cz"]},
    }
    for path, options in files.items():
        recording = opened(path, **options)
        assert (recording.info.channels, recording.info.rate) == (("Cz",), 128)
        np.testing.assert_allclose(recording.load()[1], values, atol=0.002)
