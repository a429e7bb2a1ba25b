"""Turns one participant's live input into the messages that go out."""

import time
from collections.abc import Callable
from typing import Any

from arousal_rt.core.messages import EventMessage, Message, ScoreMessage
from arousal_rt.core.ports import Control, Recorder, Request
from arousal_rt.core.score import Detail, Score
from arousal_rt.core.stream import Chunk, Marker, StreamInfo
from arousal_rt.decoding.model import Model
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.pipeline import ScoringPipeline, SignalMeter
from arousal_rt.scoring import PipelineFactory

STALL = 1.0
"""Seconds without samples that count as an interruption."""
_SCORE_FIELDS = ScoreMessage.model_fields.keys() & Score.__dataclass_fields__.keys()


class StreamProcessor:
    """Delivers every score as computed, and tells the recorder. `SessionRunner` builds on this.

    The service calls all methods from the one thread that reads the source, and publishes what they return.
    """

    finished = False
    """Once true, the service stops."""
    unattended = False
    """For a session at full speed, with no operator or outputs: wait for each fit, take each question's
    default at once, and log warnings."""

    def __init__(
        self,
        factory: PipelineFactory,
        participant: str,
        clock: Callable[[], float],
        recorder: Recorder | None = None,
    ) -> None:
        self.factory = factory
        self.participant = participant
        self.clock = clock
        self.recorder = recorder or Recorder()
        self.signals: Callable[[WindowPlan], SignalMeter] | None = None
        """Makes the meter of a protocol's named signals for each new pipeline."""
        self._newest: float | None = None  # time of the newest sample
        self._reconnected = False
        self._info: StreamInfo | None = None
        self._pipeline: ScoringPipeline | None = None

    @property
    def problem(self) -> str | None:
        """What needs the operator now."""
        return self.recorder.problem or (self._pipeline.notice if self._pipeline else None)

    @property
    def pipeline(self) -> ScoringPipeline:
        """The pipeline of the connected stream."""
        assert self._pipeline is not None, "a source yields StreamInfo before its first chunk"
        return self._pipeline

    @property
    def info(self) -> StreamInfo:
        """The connected stream."""
        assert self._info is not None, "a source yields StreamInfo before its first chunk"
        return self._info

    @property
    def now(self) -> float:
        """The time of the newest sample, or the clock's before the first."""
        return self.clock() if self._newest is None else self._newest

    def samples_due(self) -> int:
        """Fewer samples than this lead to no message."""
        return self._pipeline.samples_due if self._pipeline else 1

    def connect(self, info: StreamInfo) -> list[Message]:
        """Begin a stream. The same headset coming back keeps its baseline; `seq` always counts on."""
        if info == self._info:
            self.pipeline.restart()
        else:
            self._pipeline = self.factory.pipeline(info, after=self._pipeline, signals=self.signals)
        self._info, self._reconnected = info, True
        self.recorder.connect(info, self.clock())
        return []

    def feed(self, chunk: Chunk) -> tuple[list[Message], Detail | None]:
        """Score a chunk. Also returns the newest window's measurements, if they may be shown."""
        messages = self._interruption(chunk)
        self._newest = float(chunk.times[-1])
        self.recorder.chunk(chunk)
        updates = self.pipeline.feed(chunk)
        if not updates.scores:
            return messages, None
        delivered = [self.message(score) for score in updates.scores]
        self.recorder.scores(updates.scores, delivered, [windows.faults for windows in updates.batches])
        return [*delivered], updates.detail(-1)

    def mark(self, marker: Marker) -> list[Message]:
        """Pass on a marker from the source."""
        return [self.event(marker.time, "marker", marker.label)]

    def idle(self) -> list[Message]:
        """No samples came for a moment."""
        return []

    def command(self, request: Request) -> list[Message]:
        """Obey the operator, who can stop the run and add notes to it."""
        control = Control(command=request) if isinstance(request, str) else request
        if not isinstance(control, Control):
            return []
        self.finished = self.finished or control.command == "stop"
        if control.command == "note" and control.text:
            return [self.event(self.clock(), "control", control.text, command="note")]
        return []

    def close(self) -> list[Message]:
        """The service is stopping."""
        self.recorder.close()
        return []

    def collect_baseline(self, at: float, seconds: float) -> None:
        """Take the scores' baseline from the next samples, the first of which has the time `at`."""
        self.pipeline.collect_baseline(seconds)
        self.recorder.pipeline_step(at, "baseline", seconds=seconds)

    def use_model(self, model: Model) -> None:
        """Score with this model from the next sample on, through any reconnection."""
        self.pipeline.use_model(model)
        self.factory = self.factory.with_model(model)
        self.recorder.pipeline_step(
            self.now, "model", model=model.model_dump(mode="json"), sha256=model.sha256
        )

    def event(self, at: float, kind: str, label: str, /, **data: Any) -> EventMessage:
        """Record what happened at time `at`, and return it for publishing."""
        self.recorder.event(at, kind, label, data, published=True)
        return EventMessage(
            participant=self.participant, unix_time=time.time(), time=at, kind=kind, label=label, data=data
        )

    def message(self, score: Score) -> ScoreMessage:
        """Stamp a score for publishing now."""
        age = self.clock() - score.time
        return ScoreMessage(
            participant=self.participant,
            unix_time=time.time() - age,
            latency_ms=max(age, 0.0) * 1000,
            delay_ms=self.pipeline.delay * 1000,
            baseline=self.pipeline.baseline is not None,
            **{name: getattr(score, name) for name in _SCORE_FIELDS},
        )

    def _interruption(self, chunk: Chunk) -> list[Message]:
        """The event for a hole before this chunk, if it is long enough to matter."""
        cause, self._reconnected = "stream lost" if self._reconnected else "samples lost", False
        if self._newest is None:
            return []
        seconds = float(chunk.times[0]) - self._newest - 1 / self.info.rate
        if seconds < STALL:
            return []
        return [
            self.event(
                self._newest, "interruption", f"{cause} for {seconds:.1f} s", seconds=seconds, cause=cause
            )
        ]
