import errno
import json
import signal
import tempfile
from dataclasses import astuple, replace

import numpy as np
import pytest
import pyxdf

from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.core.errors import InputError
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.core.stream import Chunk, Marker
from arousal_rt.formats import open_recording
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.loader import load_session
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.recording.rescore import rescore
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources.sim.participant import Participant
from tests.session.running import INSIGHT, Run, block, protocol, scorer
from tests.support import wait_until

START = 5000.0


class Live:
    """A recording processor, and all that went into it and came out."""

    def __init__(self, path):
        self.processor = RecordingProcessor(scorer(smooth=0.3), "P1", lambda: self.now, path)
        self.chunks, self.scores = [], []

    now = START

    def connect(self, channels=INSIGHT, rate=128):
        self.person = Participant(channels, rate)
        self.processor.connect(self.person.info)

    def feed(self, seconds, missing=0, **fields):
        rate = self.person.info.rate
        n = round(seconds * rate)
        times = self.now + (missing + np.arange(n)) / rate
        self.now = times[-1] + 1 / rate
        whole = Chunk(
            self.person.read(n),
            times,
            missing,
            **{k: np.full((n, *np.shape(v)), v) for k, v in fields.items()},
        )
        self.chunks.append(whole)
        for start in range(0, n, 50):
            messages, _ = self.processor.feed(whole.part(start, start + 50))
            self.scores += [message for message in messages if message.type == "score"]


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """Gaps, contact values, a marker, a reconnection, another montage, and the first one again."""
    path = tmp_path_factory.mktemp("eventful") / "run.xdf"
    live = Live(path)
    live.connect()
    live.feed(4)
    live.feed(2, missing=5, contact=[1.0, 1, np.nan, 0.5, 1], battery=80.0)
    live.feed(1, contact=[0.0, 0, 0, 0, 0], battery=79.0)
    live.processor.mark(Marker(live.now, "go <&> \x00 é"))
    live.feed(4, missing=200)
    live.now += 3
    live.connect()
    live.feed(4)
    live.connect(("Fp1", "Fp2", "O1"), 250)
    live.feed(4)
    live.connect()
    live.feed(4)
    live.processor.close()
    return path, live


def test_pyxdf_reads_every_sample_score_and_marker(eventful, caplog):
    path, live = eventful
    streams, header = pyxdf.load_xdf(path, dejitter_timestamps=False)
    named = {stream["info"]["name"][0]: stream for stream in streams}
    for name, chunks in {"EEG": live.chunks[:5], "EEG 2": live.chunks[5:6], "EEG 3": live.chunks[6:]}.items():
        assert np.array_equal(named[name]["time_series"], np.concatenate([c.samples for c in chunks]))
        assert np.array_equal(named[name]["time_stamps"], np.concatenate([c.times for c in chunks]))
    sent = np.array([score.arousal for score in live.scores], dtype=float)
    for name in ("True scores", "Delivered scores"):
        assert np.array_equal(named[name]["time_series"][:, 1], sent, equal_nan=True)
    labels = [label for (label,) in named["Markers"]["time_series"]]
    assert labels == ["go <&> \x00 é", "samples lost for 1.6 s", "stream lost for 3.0 s"]
    about = json.loads(header["info"]["arousal_rt"][0])
    assert (about["version"], about["scorer"]) == (
        2,
        json.loads(json.dumps(live.processor.factory.describe())),
    )
    assert {"arousal-rt", "numpy"} <= about["versions"].keys()
    assert not caplog.messages


def test_scoring_again_gives_the_live_scores(eventful):
    path, live = eventful
    file = OwnXdf(path)
    again = [
        score for scores in rescore(file, PipelineFactory.restore(file.header.scorer)) for score in scores
    ]
    fields = ("seq", *SCORE_NAMES, "quality", "valid", "reason", "level", "corrected")
    assert [astuple(score)[1:] for score in again] == [
        tuple(getattr(s, f) for f in fields) for s in live.scores
    ]
    assert [score.time for score in again] == [score.time - START for score in live.scores]
    assert 0.3 < np.mean([score.valid for score in again]) < 1
    assert load_session(path).true["reason"].tolist() == [score.reason for score in again]


def test_the_score_command_repeats_a_session_with_its_baseline_and_settings(tmp_path, cli):
    blocks = block("check", 1), block("baseline", 10), block("calibration", 10), block("feedback", 5)
    run = Run(tmp_path / "s.xdf", protocol(*blocks), settings={"update_rate": 10, "clip": 80}).start()
    run.play(5).lose(0.125).play(2).lose(1).play(2).do("connect", run.person.info)
    run.finish()
    assert cli("score", tmp_path / "s.xdf", "-o", tmp_path / "s.csv").returncode == 0
    again = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True, usecols=SCORE_NAMES)
    true = load_session(tmp_path / "s.xdf").true
    for name in SCORE_NAMES:
        np.testing.assert_allclose(again[name], true[name], atol=1e-5)


def test_other_commands_get_the_longest_montage_with_its_gaps_and_contact(eventful):
    path, live = eventful
    recording = open_recording(path)
    chunks = list(recording.chunks())
    kept = live.chunks[:5] + live.chunks[6:]
    assert recording.info.channels == INSIGHT
    assert np.array_equal(recording.load()[1], np.concatenate([chunk.samples for chunk in kept]))
    assert [chunk.missing for chunk in chunks if chunk.missing] == [5, 200, 3 * 128, 4 * 128]
    assert [(marker.time, marker.label) for marker in recording.markers] == [(7 + 5 / 128, "go <&> \x00 é")]
    (touching,) = recording.between(5, 5.005)
    np.testing.assert_array_equal(touching.contact, [[1, 1, np.nan, 0.5, 1]])
    assert touching.battery == [80]


def test_the_body_s_signals_come_back_once_each_with_their_arrival(tmp_path):
    live = Live(tmp_path / "run.xdf")
    live.connect()
    times = START + np.arange(-8, 16) / 4
    eda = AuxiliaryStream("eda", ("eda",), 4.0, times, np.arange(24.0)[:, None], times + 0.1)
    whole = Chunk(live.person.read(5 * 128), START + np.arange(5 * 128) / 128)
    for start in range(0, len(whole), 50):
        live.processor.feed(replace(whole.part(start, start + 50), auxiliary=(eda,)))
    live.processor.close()
    (back,) = next(open_recording(tmp_path / "run.xdf").chunks()).auxiliary
    assert (back.kind, back.channels, back.rate) == ("eda", ("eda",), 4)
    for name in ("times", "values", "arrived"):
        np.testing.assert_array_equal(getattr(back, name), getattr(eda.shifted(-START), name))


def test_a_plain_recording_can_be_yoked_to(eventful, tmp_path):
    study = protocol(block("baseline", 10), block("feedback", 30))
    run = Run(tmp_path / "s.xdf", study, condition="yoked", yoke=eventful[0], settings={"update_rate": 5})
    values = [message.value for message in run.start().finish().sent("feedback", 13)]
    assert np.ptp(values[-50:]) > 0  # though the donor ran out long before


def test_a_file_cut_anywhere_gives_what_it_holds_or_a_clear_error(eventful, tmp_path):
    content, cut = eventful[0].read_bytes(), tmp_path / "cut.xdf"
    lengths = []
    for size in [*np.linspace(1, len(content) - 1, 25).astype(int), 200]:
        cut.write_bytes(content[:size])
        try:
            lengths.append(load_session(cut).eeg().n_samples)
        except InputError as error:
            lengths.append("cut.xdf" in str(error) and 0)
    assert lengths[:-1] == sorted(lengths[:-1])
    assert (lengths[-2], lengths[-1]) == (19 * 128, 0)


def test_a_later_version_is_refused(eventful, tmp_path):
    later = eventful[0].read_bytes().replace(b'{"version": 2, "participant"', b'{"version": 3, "participant"')
    (tmp_path / "later.xdf").write_bytes(later)
    with pytest.raises(InputError, match="Upgrade arousal-rt"):
        load_session(tmp_path / "later.xdf")


def test_an_existing_file_is_kept_and_an_empty_one_is_not(tmp_path):
    path = tmp_path / "run.xdf"
    Live(path).processor.close()
    assert not path.exists()
    path.write_bytes(b"an hour of work")
    with pytest.raises(InputError, match="never overwritten"):
        Live(path)
    assert path.read_bytes() == b"an hour of work"


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_after_a_kill_the_file_opens_and_is_up_to_date(spawn, tmp_path):
    path = tmp_path / "run.xdf"
    process = spawn("run", "sim", "--record", path, "--broker-port", 0, "--web-port", 0)
    wait_until(lambda: path.exists() and b"Delivered scores" in path.read_bytes())
    process.kill()
    process.wait()
    named = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    samples = named["EEG"]["time_series"]
    assert np.array_equal(samples, Participant().read(len(samples)))
    assert len(samples) >= 2 * 128
    assert len(load_session(path).true["time"]) == len(named["True scores"]["time_stamps"]) > 0


class Disk:
    """Stands between the recorder and its file, and fills up as a disk does: in the middle of a write."""

    def __init__(self, live):
        self.appender = live.processor.recorder.writer._file
        self.file, self.room = self.appender._file, np.inf
        self.appender._file = self

    def write(self, data):
        if not (fits := int(min(len(data), self.room - self.file.tell()))):
            raise OSError(errno.ENOSPC, "No space left on device")
        return self.file.write(data[:fits])

    def __getattr__(self, name):
        return getattr(self.file, name)


@pytest.mark.parametrize("freed", [True, False])
def test_a_full_disk_is_reported_while_scores_go_on_and_nothing_is_lost(tmp_path, caplog, monkeypatch, freed):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = tmp_path / "run.xdf"
    live = Live(path)
    disk = Disk(live)
    live.connect()
    live.feed(1)
    wait_until(lambda: b"microvolts" in path.read_bytes())
    disk.room = path.stat().st_size + 20_000
    live.feed(8)
    assert "No space left" in wait_until(lambda: live.processor.problem)
    before = len(live.scores)
    live.feed(1)
    assert len(live.scores) == before + 16
    if freed:
        disk.room = np.inf
        wait_until(lambda: not live.processor.problem)
    live.processor.close()
    assert "NOT RECORDING" in caplog.text
    if not freed:
        assert pyxdf.load_xdf(path)[0]
        (path,) = tmp_path.glob("*/run.xdf")
        assert str(path) in live.processor.problem
    assert np.array_equal(open_recording(path).load()[1], np.concatenate([c.samples for c in live.chunks]))
