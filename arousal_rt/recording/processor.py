"""The processor of `run --record` and `serve`: delivers every score as computed, and records it all."""

from collections.abc import Callable
from pathlib import Path

from arousal_rt.recording.recorder import XdfRecorder
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.processor import StreamProcessor


class RecordingProcessor(StreamProcessor):
    """Creates its file at once, so `close` must be called even if the service never starts."""

    def __init__(
        self, factory: PipelineFactory, participant: str, clock: Callable[[], float], path: Path
    ) -> None:
        super().__init__(
            factory, participant, clock, XdfRecorder(path, participant, clock, factory.describe())
        )
