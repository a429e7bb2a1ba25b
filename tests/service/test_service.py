"""The live loop, with a source that plays a script and a clock that the script moves."""

import asyncio
import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Idle, Sink
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, Marker, StreamInfo
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service import service as service_module
from arousal_rt.service.service import Service
from arousal_rt.session.processor import StreamProcessor
from tests.support import wait_until

INSIGHT = StreamInfo(("AF3", "T7", "Pz", "T8", "AF4"), 128.0, name="cap")
UNUSABLE = StreamInfo(("Ch1", "Ch2", "Ch3", "Ch4", "Ch5"), 128.0)


class Stage(Sink):
    """A source, its clock, and an output that keeps every message."""

    def __init__(self, script, **options):
        self.now, self.messages, self.stopped = 0.0, [], False
        self.events = lambda: script(self)
        self._noise = np.random.default_rng(0)
        self.service = Service(
            self, StreamProcessor(PipelineFactory.load(Settings()), "P01", lambda: self.now), **options
        )

    def signal(self, seconds):
        for _ in range(seconds * 4):
            times = self.now + np.arange(1, 33) / 128
            self.now = times[-1]
            yield Chunk(self._noise.normal(0, 10, (32, 5)), times)

    def silence(self, seconds, reason=""):
        for _ in range(seconds * 4):
            self.now += 0.25
            yield Idle(reason)

    def publish(self, message):
        self.messages.append(message)

    async def stop(self):
        self.stopped = True

    def run(self):
        asyncio.run(self.service.run())
        return self

    def of(self, kind):
        return [message for message in self.messages if message.type == kind]

    def states(self):
        return [state for state, _ in itertools.groupby(status.state for status in self.of("status"))]


def test_the_status_follows_the_source_and_gaps_are_told():
    def script(stage):
        yield from stage.silence(2, "No stream yet.")
        yield INSIGHT
        yield from stage.signal(3)
        yield Marker(stage.now, "go")
        yield from stage.silence(2)
        yield replace(next(stage.signal(1)), missing=256)
        yield from stage.signal(3)

    stage = Stage(script).run()
    assert stage.states() == ["waiting", "streaming", "stalled", "streaming", "offline"]
    assert "No stream yet." in [status.detail for status in stage.of("status")]
    assert [(event.kind, event.data) for event in stage.of("event")] == [
        ("marker", {}),
        ("interruption", {"seconds": 2.0, "cause": "samples lost"}),
        ("gap", {"samples": 256}),
    ]
    last = stage.messages[-1]
    assert (last.samples, last.lost_samples, last.channels) == (800, 256, INSIGHT.channels)
    assert [score.seq for score in stage.of("score")] == list(range(len(stage.of("score"))))
    assert stage.of("score")[-1].valid


def test_a_stream_that_comes_back_unusable_is_waited_out():
    def script(stage):
        for info in (INSIGHT, UNUSABLE, INSIGHT):
            yield info
            yield from stage.signal(3)

    stage = Stage(script).run()
    assert stage.states() == ["waiting", "streaming", "stalled", "streaming", "offline"]
    assert all("--channels" in status.detail for status in stage.of("status") if status.state == "stalled")
    assert not [score for score in stage.of("score") if 3 < score.time < 8 and score.valid]
    assert stage.of("score")[-1].valid


def test_a_stream_that_is_unusable_from_the_start_is_refused():
    stage = Stage(lambda _: (event for event in [UNUSABLE]))
    with pytest.raises(InputError, match="frontal"):
        stage.run()
    assert stage.states()[-1] == "offline"


def test_a_patient_service_tries_again(monkeypatch):
    monkeypatch.setattr(service_module, "_RETRY_INTERVAL", 0.25)

    def script(stage):
        if not stage.now:
            stage.now = 5.0
            raise InputError("Two streams match.")
        yield INSIGHT
        yield from stage.signal(3)

    stage = Stage(script, patient=True).run()
    assert "Two streams match." in [status.detail for status in stage.of("status")]
    assert stage.of("score")


def test_a_dying_thread_is_announced_and_raised():
    def script(stage):
        yield INSIGHT
        raise ZeroDivisionError("a bug")

    stage = Stage(script)
    with pytest.raises(ZeroDivisionError):
        stage.run()
    assert (stage.messages[-1].state, stage.messages[-1].detail, stage.stopped) == (
        "offline",
        "Failed: a bug",
        True,
    )


def test_a_hanging_source_is_called_stalled_and_cannot_prevent_stopping(caplog):
    released = threading.Event()

    def script(stage):
        yield INSIGHT
        yield from stage.signal(1)
        stage.now += 2
        wait_until(lambda: "stalled" in stage.states())
        stage.service.stop()
        while not released.wait(0.02):
            stage.now += 1

    stage = Stage(script).run()
    released.set()
    assert stage.states()[-2:] == ["stalled", "offline"]
    assert "does not answer" in caplog.text


def test_a_failing_output_is_reported_and_spares_the_rest(caplog):
    class Broken(Sink):
        name, dropped = "broken", 3

        def publish(self, message):
            raise OSError("unplugged")

    stage = Stage(lambda stage: (event for event in [INSIGHT, *stage.signal(3)]))
    stage.service.attach(Broken())
    last = stage.run().messages[-1]
    assert len(stage.of("score")) == 17
    assert last.dropped == {"broken": 3}
    assert "unplugged" in last.problems[0]
    assert len(caplog.records) == 1


@pytest.mark.parametrize("ending", ["command", "duration"])
def test_an_endless_source_is_closed(ending):
    def script(stage):
        try:
            if ending == "command":
                stage.service.command("stop")
            while True:
                yield from stage.silence(1)
                threading.Event().wait(0.05)
        finally:
            stage.closed = True

    stage = Stage(script, duration=2 if ending == "duration" else None).run()
    assert stage.closed
    assert stage.states() == ["waiting", "offline"]
