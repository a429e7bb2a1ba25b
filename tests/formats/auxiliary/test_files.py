import numpy as np
import pytest

from arousal_rt.core.auxiliary import AuxiliarySettings, AuxiliaryStream, Screen
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats import open_recording
from arousal_rt.formats.auxiliary.readers import read_auxiliary
from arousal_rt.formats.xdf import container as xdf
from arousal_rt.formats.xdf.own_auxiliary import auxiliary_spec

SCREEN = Screen((1000, 500), (40, 20), 20)
UNIX = 1_700_000_000


def table(path, header, row, rate=60, start=0.0, tick=1, count=120):
    path.write_text(
        "\n".join([header, *(f"{(start + i / rate) / tick:.6f},{row}" for i in range(count))]) + "\n"
    )
    return path


def read(path, kind=None, **settings):
    return read_auxiliary(path, kind, AuxiliarySettings((str(path),), **settings))


def attached(eeg, *sources, **settings):
    auxiliary = AuxiliarySettings(tuple(map(str, sources)), **settings)
    return next(open_recording(eeg, InputSettings(unit="uV", extras=auxiliary)).chunks()).auxiliary


def write_xdf(path, *streams):
    content = xdf.file_header({})
    for number, (spec, times, values) in enumerate(streams, 1):
        content += xdf.stream_header(number, spec, 0.0) + xdf.encode_numbers(number, times, values)
    path.write_bytes(content)
    return path


def test_a_real_e4_folder(data):
    found = {extra.kind: extra for extra in read(data / "multimodal/stress_predict_e4/S02")}
    assert {kind: extra.rate for kind, extra in found.items()} == {"ppg": 64, "eda": 4, "temperature": 4}
    assert (found["eda"].times[1], found["eda"].values[1, 0]) == (1644227574.25, 0.622764)
    assert found["temperature"].values[0, 0] == 34.79


@pytest.mark.parametrize("start", ["1700000000.00", "2023-11-14 22:13:20"])
def test_one_e4_file_with_either_kind_of_start(tmp_path, start):
    (tmp_path / "EDA.csv").write_text(f"{start}\n4.0\n0.5\n0.6\n0.7\n")
    (eda,) = read(tmp_path / "EDA.csv")
    assert (eda.kind, eda.times[2], eda.values[2, 0]) == ("eda", UNIX + 0.5, 0.7)


def test_real_eyelink_samples_by_column_numbers(data):
    columns = {"time": "1", "x": "2", "y": "3", "pupil": "4"}
    path = data / "multimodal/eyelink_pupil/002_rlmw_samples_short.asc"
    (gaze,) = read(path, columns=columns, screen=Screen((1280, 1024), (38, 30), 60))
    assert (gaze.rate, len(gaze), gaze.values[0, 2]) == (500, 20465, 1121)
    assert gaze.values[0, 0] == pytest.approx(np.degrees(np.arctan(15.6 / 1280 * 38 / 60)))
    assert np.nanmin(gaze.values[:, 2]) > 0


@pytest.mark.parametrize(
    ("header", "row", "tick", "settings"),
    [
        ("time,x,y,pupil", "45,0,3", 1, {}),
        ("Time (ms),X [deg],Y [deg],Pupil (mm)", "45,0,3", 1e-3, {"screen": SCREEN}),
        ("timestamp [ns],gaze x [px],gaze y [px],pupil", "1000,250,3", 1e-9, {"screen": SCREEN}),
        ("gaze_timestamp,norm_pos_x,norm_pos_y,diameter", "1,0.5,3", 1, {"screen": SCREEN}),
        ("when,size,b,a", "3,0,45", 1e-6, {"columns": {"time": "when", "x": "a", "y": "3", "pupil": "Size"}}),
    ],
)
def test_gaze_tables_give_degrees(tmp_path, header, row, tick, settings):
    (gaze,) = read(table(tmp_path / "gaze.csv", header, row, tick=tick), **settings)
    assert gaze.rate == pytest.approx(60, rel=1e-4)
    assert np.allclose(gaze.values, (45, 0, 3))


@pytest.mark.parametrize(
    ("header", "row", "options", "message"),
    [
        ("time,x,y,pupil", "800,400,3", {}, "--screen"),
        ("time,norm_pos_x,norm_pos_y", "0.5,0.5", {}, "--screen"),
        ("time,a,b", "1,2", {}, "--extra-columns"),
        ("index,x,y", "1,2", {}, "no time column"),
        ("time_s,x,y", "1,2", {"rate": 5}, "needs 20 or more"),
        ("time,x,y", "1,2", {"rate": -60}, "forward in time"),
        ("time,x,y", "1,2", {"count": 0}, "no samples"),
    ],
)
def test_bad_gaze_tables_are_refused(tmp_path, header, row, options, message):
    with pytest.raises(InputError, match=message):
        read(table(tmp_path / "gaze.csv", header, row, **options))


def test_one_table_may_hold_several_kinds(tmp_path):
    found = read(table(tmp_path / "body.csv", "time,GSR,Temp,EMG a (mV),EMG b (mV)", "2,33,1,-1", rate=1000))
    assert {extra.kind: extra.values[0].tolist() for extra in found} == {
        "eda": [2], "temperature": [33], "emg": [1000, -1000],
    }  # fmt: skip


@pytest.mark.parametrize(
    ("eeg_start", "own_start", "start", "expected"),
    [(UNIX, UNIX + 3, None, 3), (UNIX, 1, None, 1), (0, 1, None, 1), (0, UNIX, -2, -2)],
)
def test_files_are_put_on_the_eegs_clock(tmp_path, eeg_start, own_start, start, expected):
    eeg = table(tmp_path / "eeg.csv", "time,F3,F4", "1,2", 128, eeg_start, count=1280)
    (eda,) = attached(eeg, table(tmp_path / "skin.csv", "time,eda", "1", 4, own_start), start=start)
    assert eda.times[0] == pytest.approx(expected, abs=1e-4)


def test_sources_that_cannot_go_with_the_eeg_are_refused(tmp_path):
    eeg = table(tmp_path / "eeg.csv", "time,F3,F4", "1,2", 128)
    one, other = (table(tmp_path / name, "time,eda", "1", 4, UNIX) for name in ("a.csv", "b.csv"))
    for sources, message in (
        ([one], "--extra-start"),
        ([one, other], "Both"),
        (["lsl"], "live stream"),
        ([tmp_path], "BVP.csv"),
        ([f"gaze={one}"], "named as gaze"),
        ([tmp_path / "none"], "does not exist"),
    ):
        with pytest.raises(InputError, match=message):
            attached(eeg, *sources)


def test_xdf_streams_stay_with_their_samples_when_the_amplifier_drifts(tmp_path):
    stamps, slow = 500 + np.arange(20_000) / 100.1, 500 + np.arange(4000) / 20
    eeg = np.random.default_rng(0).normal(size=(len(stamps), 2))
    path = write_xdf(
        tmp_path / "lab.xdf",
        (xdf.StreamSpec("amp", "EEG", ("F3", "F4"), 100), stamps, eeg),
        (xdf.StreamSpec("gsr", "GSR", ("",), 20), slow, slow[:, None]),
        (xdf.StreamSpec("Tobii4C", "Gaze", ("", "")), slow, np.ones((len(slow), 2))),
    )
    eda, gaze = attached(path, path)
    assert (eda.kind, gaze.kind, gaze.rate) == ("eda", "gaze", 20)
    assert eda.times[3600] == pytest.approx(180 * 1.001, abs=0.002)
    assert eda.times[-1] == pytest.approx(199.95 * 1.001, abs=0.02)


def test_an_e4_file_that_a_spreadsheet_saved_keeps_its_values_and_times(tmp_path):
    (tmp_path / "EDA.csv").write_text('1700000000\n4\n1,234\n""\n1,5\n')
    (eda,) = read(tmp_path)
    assert np.array_equal(eda.values[:, 0], [1.234, np.nan, 1.5], equal_nan=True)


def test_the_emg_of_our_own_recording_has_its_electrodes_alone(tmp_path):
    times = np.arange(50) / 1000
    spec = auxiliary_spec(AuxiliaryStream("emg", ("a", "b"), 1000, times, np.ones((50, 2)), times))
    (emg,) = read(write_xdf(tmp_path / "own.xdf", (spec, times, np.ones((50, 3)))))
    assert emg.channels == ("a", "b")
