import time
from contextlib import closing
from dataclasses import replace
from itertools import count

import numpy as np
import pylsl
import pytest

from arousal_rt.core.auxiliary import LONGEST_WINDOW, AuxiliarySettings, AuxiliaryStream, of_kind
from arousal_rt.core.messages import ScoreMessage
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Chunk
from arousal_rt.formats import open_recording
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.recording.rescore import rescore
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources import open_source
from arousal_rt.sources.auxiliary import History, WithAuxiliary
from arousal_rt.sources.sim.participant import Participant
from arousal_rt.sources.sim.source import SimSource
from tests.person import CHANNELS, skin_model, write_eeg, write_table


def outlet(name, kind, width, rate):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, width, rate, "double64", name))


def until(events, condition, each=lambda event: None):
    """Reads on until the condition holds of a chunk. The deadline only ends a hang."""
    deadline = time.monotonic() + 60
    for event in events:
        assert time.monotonic() < deadline
        each(event)
        if isinstance(event, Chunk) and condition(event):
            return event
    raise AssertionError("the source ended")


def test_a_stream_comes_drops_and_returns_and_the_recording_scores_as_live(tmp_path):
    scorer = PipelineFactory.load(Settings(clean="r-car", clip=100), [skin_model(tmp_path / "model.json")])
    source = WithAuxiliary(SimSource(Participant(CHANNELS)), AuxiliarySettings(("lsl",)))
    processor = RecordingProcessor(scorer, "P1", pylsl.local_clock, tmp_path / "live.xdf")
    outlets, scores, ticks = {"gaze": outlet("tracker", "Gaze", 3, 64)}, [], count()

    def serve(event):
        if isinstance(event, Chunk):
            scores.extend(m for m in processor.feed(event)[0] if isinstance(m, ScoreMessage))
            outlets["gaze"].push_sample([5.0 * (next(ticks) // 20 % 2), 0, 3])
            if "eda" in outlets:
                outlets["eda"].push_sample([1 + np.sin(event.times[0])], pylsl.local_clock() - 0.5)
        elif hasattr(event, "channels"):
            processor.connect(event)

    def last_says(reason):
        return lambda _: scores and scores[-1].valid and scores[-1].reason == reason

    with closing(source.events()) as events:
        outlets["eda"] = outlet("wrist", "GSR", 1, 64)
        chunk = until(events, last_says(None), serve)
        eda = of_kind(chunk.auxiliary, "eda")
        assert processor.problem is None
        assert np.max(eda.arrived - eda.times) > 0  # it keeps its own stamps, though they come late
        del outlets["eda"]
        until(events, last_says("EEG alone: no eda"), serve)
        assert processor.problem == "Scoring on EEG alone: no eda."
        outlets["eda"] = outlet("wrist", "GSR", 1, 64)
        until(events, lambda chunk: of_kind(chunk.auxiliary, "eda").times[-1] > eda.times[-1] + 3, serve)
    processor.close()

    own = OwnXdf(tmp_path / "live.xdf")
    again = [score for some in rescore(own, PipelineFactory.restore(own.header.scorer)) for score in some]
    assert [score.reason for score in again] == [score.reason for score in scores]
    assert [score.arousal for score in again] == pytest.approx([score.arousal for score in scores], abs=1e-6)
    assert {stream.kind for stream in next(own.recording().chunks()).auxiliary} == {"gaze", "eda"}

    (tmp_path / "e4").mkdir()  # a wristband that logged by itself is placed by the time of day
    np.savetxt(tmp_path / "e4" / "TEMP.csv", [own.header.started.timestamp() - 60, 4, *[33] * 999], "%.6f")
    inputs = InputSettings(extras=AuxiliarySettings((str(tmp_path / "e4"),)))
    auxiliary = next(open_recording(own.path, inputs).chunks()).auxiliary
    assert len(auxiliary) == 3
    assert of_kind(auxiliary, "temperature").times[0] == pytest.approx(
        own.header.clock - own.origin - 60, abs=1e-3
    )


def test_odd_streams_are_placed_or_named_in_the_status():
    source = WithAuxiliary(
        SimSource(Participant(CHANNELS)), AuxiliarySettings(("ppg=lsl:band", "lsl:pixels", "lsl:absent"))
    )
    band, pixels = outlet("band", "Other", 1, pylsl.IRREGULAR_RATE), outlet("pixels", "Gaze", 2, 64)
    sent = pylsl.local_clock()

    def send(_):
        nonlocal sent
        while sent < pylsl.local_clock():
            band.push_sample([1.0], sent + 1.7e9)
            pixels.push_sample([900.0, 500.0])
            sent += 1 / 64

    def ready(chunk):
        return chunk.auxiliary and all(word in (source.problem or "") for word in ("--screen", "lsl:absent"))

    with closing(source.events()) as events:
        (ppg,) = until(events, ready, send).auxiliary
    assert (ppg.kind, ppg.rate) == ("ppg", 64)
    assert abs(ppg.times[-1] - pylsl.local_clock()) < 1000  # its stamps were Unix time


@pytest.mark.parametrize("eeg", ["sim", "file"])
def test_a_file_is_played_beside_the_eeg(tmp_path, eeg):
    skin = write_table(tmp_path / "skin.csv", ["eda"], 4, np.arange(40))
    spec = "sim" if eeg == "sim" else str(write_eeg(tmp_path / "eeg.csv", 10))
    with closing(
        open_source(spec, InputSettings(extras=AuxiliarySettings((str(skin),), start=1))).events()
    ) as events:
        chunk = until(events, len)
    assert chunk.auxiliary[0].times[4] - chunk.times[0] == pytest.approx(2 - chunk.missing / 128)


def test_history_is_bounded_and_never_rewrites_what_it_handed_out():
    times = np.arange(4.0) / 4
    second = AuxiliaryStream("eda", ("eda",), 4, times, times[:, None], times)
    history, seen = History(second), []
    for start in range(1000):
        history.append(replace(second.shifted(start), values=second.values + start), start + 0.5)
        seen.append(history.recent)
    assert all(np.array_equal(past.times, past.values[:, 0]) for past in seen)
    assert all(LONGEST_WINDOW <= np.ptp(past.times) < 3 * LONGEST_WINDOW for past in seen[200:])
    assert history.recent.arrived[-4:].tolist() == [999.5, 999.5, 999.5, 999.75]
