"""BrainFlow's own synthetic and playback boards."""

import numpy as np
import pytest
from brainflow.board_shim import BoardShim
from pylsl import local_clock

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Chunk
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources import open_source
from arousal_rt.sources.brainflow.request import BOARDS
from tests.sources.senders import Reading


def test_the_synthetic_board_streams_named_channels_on_the_lsl_clock_and_gets_valid_scores():
    before = local_clock()
    with Reading(open_source("brainflow:SYNTHETIC_BOARD", InputSettings())) as reading:
        reading.more(125)
    (info,) = reading.infos
    assert (len(info.channels), info.rate) == (16, 250)
    assert before - 1 < reading.times[0] < reading.times[-1] <= local_clock()
    f3 = reading.samples[:125, info.channels.index("F3")]
    assert np.abs(np.fft.rfft(f3 - f3.mean(), 250)).argmax() == 55
    pipeline = PipelineFactory.load(Settings()).pipeline(info)
    laps = np.tile(reading.samples[:100], (30, 1))  # long enough for tones and repeats to be found
    scores = pipeline.feed(Chunk(laps, np.arange(len(laps)) / 250)).scores
    assert len(scores) > 100
    assert all(score.valid for score in scores)


def test_the_playback_board_gives_a_real_cyton_recording(data):
    path = data / "formats" / "brainflow_csv" / "cyton.csv"
    connect = {"file": str(path), "master_board": "cyton"}
    with Reading(open_source("brainflow:playback", InputSettings(), connect)) as reading:
        reading.more(100)
    assert reading.infos[0].device == "cyton"
    assert np.array_equal(reading.samples[:100], np.loadtxt(path)[:100, 1:9])


def play_back(path, board, microvolts, per_microvolt=1.0):
    """The first of what comes from a file of `board` that holds these values (n, n_channels)."""
    about = BoardShim.get_board_descr(BOARDS[board])
    table = np.zeros((len(microvolts), about["num_rows"]))
    table[:, about["eeg_channels"]] = microvolts * per_microvolt
    table[:, about["timestamp_channel"]] = 1.7e9 + np.arange(len(table)) / about["sampling_rate"]
    np.savetxt(path, table, "%.9f", "\t")
    connect = {"file": str(path), "master_board": board}
    with Reading(open_source("brainflow:playback", InputSettings(), connect)) as reading:
        reading.more(1)
    return reading


def test_the_volts_of_ant_neuro_become_microvolts(tmp_path):
    reading = play_back(tmp_path / "ant.csv", "ant_neuro_ee_430", np.full((2000, 8), 25.0), 1e-6)
    assert reading.samples == pytest.approx(25)


@pytest.mark.parametrize(("board", "rail"), [("muse_s_athena", 725), ("muse_s", 1000)])
def test_each_muse_has_its_own_rail(tmp_path, board, rail):
    assert play_back(tmp_path / "muse.csv", board, np.ones((1000, 4))).infos[0].rail == rail


def test_a_board_of_one_channel_opens(tmp_path):
    assert play_back(tmp_path / "one.csv", "callibri_eeg", np.ones((1000, 1))).samples.shape[1] == 1


def test_every_board_is_known_by_name_or_says_what_it_lacks():
    refused = {}
    for name in BOARDS:
        try:
            open_source(f"brainflow:{name}", InputSettings())  # nothing connects until it is read
        except InputError as error:
            refused[name] = str(error)
    assert len(refused) < len(BOARDS) / 5
    assert all("no EEG channel" in why or "master_board" in why for why in refused.values())


@pytest.mark.parametrize(
    ("spec", "connect", "words"),
    [
        ("brainflow:emotiv", {}, "no EMOTIV or Enobio board.*source lsl"),
        ("brainflow:Enobio32", {}, "no EMOTIV or Enobio board"),
        ("brainflow:cytonn", {}, "Did you mean cyton"),
        ("brainflow", {}, "The boards are .*ganglion"),
        ("brainflow:cyton", {"port": "COM3"}, "'port'.*serial_port"),
        ("brainflow:0", {"timeout": "soon"}, "whole number"),
        ("brainflow:playback", {"master_board": "cyton", "file": "absent.csv"}, "absent.csv"),
        ("brainflow:playback", {"master_board": "cyton", "file": __file__}, "rows have 24 values"),
        ("brainflow:cyton", {}, "INVALID_ARGUMENTS.*serial_port=COM3"),
    ],
)
def test_bad_requests_say_what_to_do(spec, connect, words):
    with (
        pytest.raises(InputError, match=words),
        Reading(open_source(spec, InputSettings(), connect)) as reading,
    ):
        reading.more(1)
