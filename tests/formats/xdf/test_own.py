"""Our own recordings are checked on reading like any other input."""

import re
import shutil
import struct

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.rescore import rescore
from arousal_rt.scoring import PipelineFactory

DAMAGED = [
    "clock-huge",
    "connect-position",
    "duration-text",
    "label-paused",
    "models-text",
    "no-events",
    "scorer-empty",
]


def chunks_of(path, name):
    return OwnXdf(path)._index.streams[name].places


@pytest.fixture
def pilot(data, tmp_path):
    return shutil.copyfile(data.parent / "released/80bcfe2/pilot.xdf", tmp_path / "pilot.xdf")


def overwrite(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


@pytest.mark.parametrize("name", DAMAGED)
@pytest.mark.parametrize(("command", "output"), [("score", "o.csv"), ("convert", "o.edf"), ("export", "o")])
def test_damage_gives_a_message_and_status_2(data, cli, tmp_path, name, command, output):
    result = cli(command, data.parent / f"cases/damaged_files/{name}.xdf", "-o", tmp_path / output)
    assert result.returncode == 2
    assert re.search(rf"{name}\.xdf is damaged \(.+\)\. Use another copy", result.stderr)


def test_a_recording_of_version_1_gains_the_later_columns_and_is_scored_without_correction(pilot):
    file = OwnXdf(pilot)
    assert (file.header.version, file.header.run, file.channel_faults()) == (1, None, {})
    assert not file.table("True scores")["corrected"].any()
    assert np.array_equal(file.table("Feedback")["reward"], file.table("Feedback")["rewarding"])
    factory = PipelineFactory.restore(file.header.scorer)
    assert not factory.settings.correct
    assert not any(score.corrected for some in rescore(file, factory) for score in some)


def test_reading_goes_on_after_damage_and_says_how_much_was_lost(pilot, caplog):
    whole_times, whole = OwnXdf(pilot).recording().load()
    overwrite(pilot, 101050, b"\0")
    file = OwnXdf(pilot)
    times, samples = file.recording().load()
    assert len(times) >= 4593
    assert np.array_equal(samples, whole[np.isin(whole_times, times)])
    assert sum(chunk.missing for chunk in file.recording().chunks()) == len(whole) - len(samples)
    assert f"{(len(whole) - len(samples)) / 128:.2f} s of EEG" in caplog.text
    for name in ("Delivered scores", "Feedback"):
        assert np.array_equal(file.table(name)["time"], file.table("True scores")["time"])


@pytest.mark.parametrize("stamp", [np.nan, 1e300, -5.0])
def test_an_impossible_timestamp_costs_its_chunk_and_later_steps_keep_their_place(pilot, stamp):
    def baseline_begins(file):
        steps = list(file.steps())
        return next(
            steps[i + 1].times[0] for i, step in enumerate(steps) if getattr(step, "kind", "") == "baseline"
        )

    before, place = OwnXdf(pilot), chunks_of(pilot, "EEG")[1]
    expected, width = baseline_begins(before), len(before.recording().info.channels)
    row_size = 9 + 8 * width
    overwrite(pilot, place.offset + 5 + row_size + 1, struct.pack("<d", stamp))
    after = OwnXdf(pilot)
    assert after.recording().n_samples == before.recording().n_samples - (place.size - 5) // row_size
    assert baseline_begins(after) == expected


@pytest.mark.parametrize(("column", "value"), [(0, np.nan), (1, 7.0), (7, 3.0), (6, 0.5)])
def test_an_impossible_score_is_damage(pilot, column, value):
    overwrite(pilot, chunks_of(pilot, "True scores")[3].offset + 5 + 9 + 8 * column, struct.pack("<d", value))
    with pytest.raises(InputError, match=r"is damaged.*impossible value"):
        OwnXdf(pilot).table("True scores")
