"""A table as people really save it gives the same result as a clean one, or a question."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arousal_rt.core.errors import InputError
from arousal_rt.sources.sim.participant import Participant
from tests.formats import making
from tests.formats.making import INSIGHT, PERSON, START, eeg, gaps, iso, lines, marks, opened, write

VALUES = eeg(300, level=4200)
LABELS = {
    "clean": INSIGHT,
    "lower case": ("af3", "t7", "pz", "t8", "af4"),
    "EmotivPRO": tuple(f"EEG.{name}" for name in INSIGHT),
    "clinical": ("EEG AF3-Ref", "EEG T3-Ref", "EEG PZ-Ref", "EEG T4-Ref", "EEG AF4-Ref"),
    "with units": tuple(f"{name} (µV)" for name in INSIGHT),
}
CLOCKS = {
    "seconds": ("time", lambda t: f"{t:.6f}"),
    "named ms": ("Time (ms)", lambda t: f"{t * 1000:.3f}"),
    "unnamed ms": ("time", lambda t: f"{t * 1000:.3f}"),
    "Unix s": ("Timestamp", lambda t: f"{START + t:.3f}"),
    "Unix ms": ("timestamp", lambda t: f"{(START + t) * 1000:.0f}"),
    "ISO": ("datetime", iso),
    "time of day": ("Time", lambda t: iso(t + 6399)[11:23]),  # passes midnight
}
ABOVE = ("", "Resting state, eyes closed\n\n", f"# Participant: {PERSON}\n# Exported 2024-03-05\n", "sep=;\n")


def table(labels=INSIGHT, clock=CLOCKS["seconds"], values=VALUES):
    """At 128 Hz, with 20 samples lost after the first 150."""
    name, written = clock
    rows = ([written((n + 20 * (n >= 150)) / 128), *row] for n, row in enumerate(values.tolist()))
    return [[name, *labels], *rows]


def check(recording):
    assert (recording.info.channels, recording.info.rate) == (INSIGHT, 128)
    np.testing.assert_array_equal(recording.load()[1], VALUES)
    assert gaps(recording) == [(round(170 / 128, 4), 20)]


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_spellings_of_electrodes(labels, tmp_path):
    check(opened(write(tmp_path / "t.csv", lines(table(labels)))))


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
@given(
    labels=st.sampled_from(list(LABELS.values())),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (", ", ".")]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    above=st.sampled_from(ABOVE),
    quote=st.sampled_from(["", '"']),
    spare_column=st.booleans(),
)
def test_ways_of_saving(clock, tmp_path_factory, labels, encoding, marks, end, above, quote, spare_column):
    (delimiter, decimal), (header, *rows) = marks, table(labels, clock)
    rows = [header, *([str(cell).replace(".", decimal) for cell in row] for row in rows)]
    rows = [[quote + cell + quote for cell in row] + [""] * spare_column for row in rows]
    rows.insert(40, [""] * len(header))
    text = (above + lines(rows, delimiter)).replace("\n", end)
    check(opened(write(tmp_path_factory.getbasetemp() / "saved.csv", text.encode(encoding))))


@pytest.mark.parametrize("units", [["s", *["uV"] * 5], ["-"] * 6])
def test_a_row_of_units(units, tmp_path):
    header, *rows = table()
    check(opened(write(tmp_path / "t.csv", lines([header, units, *rows]))))


def test_row_numbers_and_other_columns_are_left_out(tmp_path):
    header, *rows = table()
    rows = [["", *header, "subject", "heart rate"], *([n, *row, PERSON, 60] for n, row in enumerate(rows))]
    check(opened(write(tmp_path / "t.csv", lines(rows))))


def test_a_title_with_a_name_is_never_taken_for_the_header(tmp_path):
    text = f"subject: {PERSON},age: 30,hand: left,cap: 56,room: 2\n" + lines(VALUES)
    assert opened(write(tmp_path / "t.csv", text), rate=128).info.channels[0] == "Ch1"


@given(
    unit=st.sampled_from([("V", 1e-6), ("mV", 1e-3), ("µV", 1.0), ("nV", 1e3)]),
    stated=st.sampled_from(["in the header", "by option", "in an EDF"]),
    level=st.sampled_from([0, 4200, -8000]),
    size=st.floats(0.1, 10),
)
def test_the_unit_does_not_change_the_samples(tmp_path_factory, unit, stated, level, size):
    (name, factor), folder, microvolts = unit, tmp_path_factory.getbasetemp(), eeg(256) * size + level
    if stated == "in an EDF":
        path, precision = making.edf(folder, microvolts * factor, unit=name.replace("µ", "u")), 0.05
    else:
        labels = [f"{label} [{name}]" if stated == "in the header" else label for label in INSIGHT]
        path, precision = write(folder / "unit.csv", lines(table(labels, values=microvolts * factor))), 1e-9
    samples = opened(path, unit=name if stated == "by option" else None).load()[1]
    np.testing.assert_allclose(samples, microvolts, rtol=0, atol=precision)


@pytest.mark.parametrize(("factor", "unit"), [(1e-6, "V"), (1e-3, "mV"), (1e3, "nV")])
def test_an_unstated_unit_is_asked_for(factor, unit, tmp_path):
    with pytest.raises(InputError, match=f"for example --unit {unit}\\."):
        opened(write(tmp_path / "t.csv", lines(table(values=VALUES * factor))))


def test_microvolts_are_not_assumed_silently(tmp_path, cli):
    result = cli("convert", write(tmp_path / "t.csv", lines(table())), "-o", tmp_path / "out.csv")
    assert "states no unit. Reading it as uV" in result.stderr


@pytest.mark.parametrize("clock", [None, lambda row: row, lambda row: 0], ids=["none", "counts", "stands"])
def test_an_unclear_rate_is_asked_for(clock, tmp_path):
    rows = [INSIGHT, *VALUES]
    if clock:
        rows = [["time", *INSIGHT], *([clock(n), *row] for n, row in enumerate(VALUES))]
    path = write(tmp_path / "t.csv", lines(rows))
    with pytest.raises(InputError, match="--rate"):
        opened(path)
    assert opened(path, rate=250).load()[0][-1] == 299 / 250


def test_a_rate_in_the_title_is_used(tmp_path):
    path = write(tmp_path / "t.csv", "Sampling rate: 256 Hz\n" + lines([INSIGHT, *VALUES]))
    assert opened(path).info.rate == 256


def test_a_table_without_a_header_takes_its_names_from_options(tmp_path):
    path = write(tmp_path / "t.txt", lines(table()[1:], " "))
    check(opened(path, channels=("time", *INSIGHT)))
    bare = opened(write(tmp_path / "bare.txt", lines(VALUES, " ")), device="insight")
    assert (bare.info.channels, bare.info.rate) == (INSIGHT, 128)


@pytest.mark.parametrize("with_header", [True, False])
@pytest.mark.parametrize("column", [0, 2])
@pytest.mark.parametrize("row", [1, 200])
def test_a_spoilt_cell_is_named_and_its_row_never_dropped(with_header, column, row, tmp_path):
    rows = table()
    rows[row][column] = "#DIV/0!"
    with pytest.raises(InputError, match=f"line {row + with_header}, column {column + 1}: '#DIV/0!'"):
        opened(write(tmp_path / "t.csv", lines(rows[not with_header :])), rate=128)


def test_an_electrode_full_of_text_is_not_passed_over(tmp_path):
    header, *rows = table()
    with pytest.raises(InputError, match="line 2, column 6"):
        opened(write(tmp_path / "t.csv", lines([header, *([*row[:5], f"({row[5]})"] for row in rows)])))


def test_an_empty_cell_is_not_a_number(tmp_path):
    rows = table()
    rows[5][1] = ""
    assert np.argwhere(np.isnan(opened(write(tmp_path / "t.csv", lines(rows))).load()[1])).tolist() == [
        [4, 0]
    ]


def test_mixed_decimal_marks_are_not_read_a_thousand_times_too_large(tmp_path):
    rows = [["time", "AF3", "AF4"], *([n / 128, "58,105", f"{n + 1},320"] for n in range(100))]
    with pytest.raises(InputError, match="58,105 can be read in two ways"):
        opened(write(tmp_path / "t.csv", lines(rows, ";")))


def test_text_in_another_encoding_comes_with_a_warning(tmp_path, caplog):
    header, *rows = table()
    text = lines([[*header, "marker"], *([*row, "café" * (n == 64)] for n, row in enumerate(rows))])
    assert marks(opened(write(tmp_path / "t.csv", text.encode("cp1252")))) == [(0.5, "café", 0)]
    assert caplog.text.count("is not UTF-8") == 1


def test_a_marker_that_looks_like_a_title_costs_no_rows(tmp_path):
    header, *rows = table()
    text = lines([[*header, "marker"], *([*row, "name: face" * (n == 64)] for n, row in enumerate(rows))])
    check(recording := opened(write(tmp_path / "t.csv", text)))
    assert marks(recording) == [(0.5, "name: face", 0)]


def test_the_unit_does_not_change_the_scores(tmp_path, cli):
    scores, signal = [], Participant(INSIGHT, 128).read(1280)
    for unit, factor in (("V", 1e-6), ("uV", 1), ("nV", 1e3)):
        path = write(tmp_path / f"{unit}.csv", lines(table(values=signal * factor)))
        assert cli("score", path, "--unit", unit, "-o", tmp_path / "scores.csv").returncode == 0
        with (tmp_path / "scores.csv").open() as stream:
            scores.append([float(row["arousal_ratio"] or "nan") for row in csv.DictReader(stream)])
    assert np.isfinite(scores[1]).sum() > 50
    np.testing.assert_allclose([scores[0], scores[2]], [scores[1]] * 2, atol=1e-4)
