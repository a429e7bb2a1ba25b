"""The processor of `run --record` and `serve`: delivers every score as computed, and records it all."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from arousal_rt.core.messages import EventMessage, Message
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, Marker, StreamInfo
from arousal_rt.recording.recorder import Recorder
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.processor import StreamProcessor


class RecordingProcessor(StreamProcessor):
    """Creates its file at once, so `close` must be called even if the service never starts."""

    def __init__(
        self,
        scorer: PipelineFactory,
        participant: str,
        clock: Callable[[], float],
        path: Path,
        session: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(scorer, participant, clock)
        self.recorder = Recorder(path, participant, clock, scorer.describe(), session)

    @property
    def problem(self) -> str | None:
        return self.recorder.writer.problem or super().problem

    def connect(self, info: StreamInfo) -> list[Message]:
        messages = super().connect(info)
        self.recorder.connect(info, self.clock())
        return messages

    def feed(self, chunk: Chunk) -> tuple[list[Message], Detail | None]:
        self.recorder.chunk(chunk)
        updates = self.pipeline.feed(chunk)
        if not updates.scores:
            return [], None
        delivered = [self.message(score) for score in updates.scores]
        self.recorder.scores(updates.scores, delivered)
        return [*delivered], updates.detail(-1)

    def mark(self, marker: Marker) -> list[Message]:
        messages = super().mark(marker)
        for message in messages:
            if isinstance(message, EventMessage):
                self.recorder.published(message)
        return messages

    def close(self) -> list[Message]:
        self.recorder.close()
        return []
