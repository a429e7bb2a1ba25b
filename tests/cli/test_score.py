import csv
import shutil

import numpy as np
import pytest

from arousal_rt import Pipeline
from arousal_rt.core.score import SCORE_NAMES
from tests.eeg import INSIGHT, noise, numbers


@pytest.fixture
def score(cli, tmp_path):
    """Scores samples at 128 Hz through a CSV file. The result's `numbers` are as `tests.eeg.numbers`."""

    def run(samples, *options):
        path, output = tmp_path / "eeg.csv", tmp_path / "scores.csv"
        np.savetxt(path, samples, delimiter=",", header=",".join(INSIGHT), comments="")
        result = cli("score", path, "--rate", 128, "-o", output, *options)
        if result.returncode == 0:
            result.rows = list(csv.DictReader(output.read_text().splitlines()))
            names = ("time", *SCORE_NAMES, "quality", "seq")
            result.numbers = np.array([[float(row[name] or "nan") for name in names] for row in result.rows])
        return result

    return run


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("unit", "factor"), [("V", 1e-6), ("uV", 1), ("nV", 1e3)])
def test_any_unit_gives_the_pipelines_scores(score, unit, factor, seed):
    samples = noise(6, seed=seed) + 2000 * seed
    expected = numbers(Pipeline(INSIGHT, 128).push(samples))
    np.testing.assert_allclose(score(samples * factor, "--unit", unit).numbers, expected, atol=1e-4)


def test_an_invalid_row_has_empty_scores_and_a_reason(score):
    samples = noise(6)
    samples[512:, [0, 4]] = np.nan
    result = score(samples)
    assert [result.rows[-1][name] for name in (*SCORE_NAMES, "valid", "reason")] == [
        *[""] * 4,
        "false",
        "AF3: missing, AF4: missing",
    ]
    assert "Most often invalid for: AF3: missing" in result.stderr


def test_clipping_over_the_whole_recording(score):
    free = score(noise(20), "--clip", 100).numbers[:, 1:5]
    limits = np.percentile(np.abs(free), 95, axis=0)
    np.testing.assert_allclose(score(noise(20), "--clip-whole").numbers[:, 1:5], free.clip(-limits, limits))


def test_a_recording_as_baseline_gives_its_first_thirty_seconds(score, tmp_path):
    from_file = score(noise(35), "--clip", 100, "--baseline", tmp_path / "eeg.csv").numbers
    from_start = score(noise(35), "--clip", 100, "--baseline", 30).numbers
    np.testing.assert_allclose(from_file[-70:], from_start[-70:])


def test_a_settings_file_applies_and_the_command_line_wins(score, tmp_path):
    config = tmp_path / "lab.toml"
    config.write_text('update_rate = 4\nwindow = 4\nparticipant = "P01"\n[bands]\nalpha = [7, 12]\n')
    expected = Pipeline(INSIGHT, 128, update_rate=4, window=1, bands={"alpha": (7, 12)}).push(noise(6))
    result = score(noise(6), "--config", config, "--window", 1)
    np.testing.assert_allclose(result.numbers, numbers(expected), atol=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("updat_rate = 4", "Did you mean update_rate?"),
        ('window = "long"', "--window"),
        ("version = 99", "Upgrade"),
        ("window = ", "not valid TOML"),
    ],
)
def test_a_bad_settings_file_is_named(score, tmp_path, text, words):
    (tmp_path / "lab.toml").write_text(text)
    result = score(noise(3), "--config", tmp_path / "lab.toml")
    assert (result.returncode, "lab.toml" in result.stderr, words in result.stderr) == (2, True, True)


def test_a_failure_keeps_the_earlier_output_and_the_input(score, tmp_path):
    (tmp_path / "scores.csv").write_text("earlier")
    result = score(noise(1))
    assert (result.returncode, "shorter --window" in result.stderr) == (2, True)
    assert (tmp_path / "scores.csv").read_text() == "earlier"
    assert score(noise(3), "-o", tmp_path / "eeg.csv").returncode == 2
    assert (tmp_path / "eeg.csv").read_text().startswith("AF3")


def test_a_folder_gives_a_table_for_each_recording_and_a_bad_one_spares_the_others(cli, data, tmp_path):
    stored, folder = data.parent / "released" / "80bcfe2", tmp_path / "in"
    folder.mkdir()
    for name in ("rest.edf", "arithmetic.edf", "manifest.csv", "key.json", "expected/linear.csv"):
        shutil.copy(stored / name, folder)
    (folder / "broken.edf").write_text("no EDF")
    result = cli("score", folder, "-o", tmp_path / "out", "--update-rate", 2)
    assert (result.returncode, "1 of 3 recordings" in result.stderr) == (2, True)
    tables = sorted((tmp_path / "out").iterdir())
    assert [table.name for table in tables] == ["arithmetic.scores.csv", "rest.scores.csv"]
    cli("score", stored / "rest.edf", "-o", tmp_path / "alone.csv", "--update-rate", 2)
    assert tables[1].read_text() == (tmp_path / "alone.csv").read_text()


def test_a_list_of_channels_may_begin_with_a_dash(cli, data, tmp_path):
    names = "-,-,-,AF3,F7,F3,FC5,T7,P7,O1,O2,P8,T8,FC6,F4,F8,AF4,-,-,-"
    table = data.parent / "cases" / "channels_leading_dash" / "epocx.csv"
    assert (
        cli("convert", table, "--rate", 128, "--channels", names, "-o", tmp_path / "eeg.csv").returncode == 0
    )
    first = next(csv.DictReader((tmp_path / "eeg.csv").read_text().splitlines()))
    assert (len(first), float(first["AF3"])) == (15, pytest.approx(4297.05, abs=0.01))
