"""The rule for outputs, through the commands that write files."""

import csv
import io
import shutil

import pytest

from arousal_rt.core.files import csv_writer


@pytest.fixture
def folder(data, tmp_path, monkeypatch):
    """A user's folder, with one of each thing that cannot be made again."""
    for path in (data.parent / "released" / "80bcfe2").glob("*.*"):
        shutil.copyfile(path, tmp_path / path.name)
    shutil.copyfile(data / "insight_stress" / "p03_music.edf", tmp_path / "vendor.edf")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "name", ["arithmetic.edf", "P01.xdf", "key.json", "personal.json", "manifest.csv", "protocol.toml"]
)
def test_what_cannot_be_made_again_is_refused_unless_forced(cli, folder, name):
    before = contents(folder)
    result = cli("score", "rest.edf", "--update-rate", 1, "-o", name)
    assert (result.returncode, "--force" in result.stderr, contents(folder)) == (2, True, before)
    assert cli("score", "rest.edf", "--update-rate", 1, "-o", name, "--force").returncode == 0
    assert (folder / name).read_text().startswith("time,seq")


@pytest.mark.parametrize(
    "words",
    [
        ("rest.edf", "-o", "rest.edf"),
        ("rest.edf", "--config", "settings.toml", "-o", "settings.toml"),
        ("rest.edf", "--baseline", "baseline.json", "-o", "baseline.json"),
        ("pilot.csv", "-o", "pilot.markers.csv"),
    ],
)
def test_an_input_is_never_replaced_even_by_force(cli, folder, words):
    cli("convert", "rest.edf", "-o", "pilot.csv")
    (folder / "pilot.markers.csv").write_text("time,duration,label\n1,0,cue\n")
    before = contents(folder)
    result = cli("score", *words, "--force")
    assert (result.returncode, "also an input" in result.stderr, contents(folder)) == (2, True, before)


def test_a_recording_in_a_table_is_refused(cli, folder):
    cli("convert", "arithmetic.edf", "-o", "eeg.csv")
    assert "perhaps a recording" in cli("score", "rest.edf", "-o", "eeg.csv").stderr


def test_a_command_replaces_its_own_output_and_keeps_what_it_cannot_tell(cli, folder):
    (folder / "out.csv").write_text("my notes")
    assert "is now out.1.csv" in cli("score", "rest.edf", "--update-rate", 1, "-o", "out.csv").stderr
    assert cli("score", "arithmetic.edf", "--update-rate", 1, "-o", "out.csv").returncode == 0
    assert [path.read_text() for path in folder.glob("out.*.csv")] == ["my notes"]


def test_a_carriage_return_stays_in_its_cell():
    stream = io.StringIO(newline="")
    csv_writer(stream).writerows([["x\r=2+2", 1], ["a\r\nb", 2]])
    assert stream.getvalue() == '"x\r=2+2",1\n"a\r\nb",2\n'
    assert next(csv.reader(io.StringIO(stream.getvalue(), newline=""))) == ["x\r=2+2", "1"]
