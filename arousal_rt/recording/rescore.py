"""Scoring a recording again, step for step as it was scored live."""

from collections.abc import Iterator

from arousal_rt.core.score import Score
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.processor import StreamProcessor


def rescore(recording: OwnXdf, factory: PipelineFactory, baselines: bool = True) -> Iterator[list[Score]]:
    """The scores of each stretch of a recording, through its gaps, reconnections and changes of montage.

    With `PipelineFactory.restore(recording.header.scorer)` they are the true scores of the live run.
    `baselines=False` passes over a session's baseline blocks, so that the factory's own baseline stays in
    force.
    """
    processor = StreamProcessor(factory, recording.header.participant, clock=float)
    for step in recording.steps():
        if isinstance(step, StreamInfo):
            processor.connect(step)
        elif isinstance(step, Chunk):
            yield processor.pipeline.feed(step).scores
        elif step.kind == "baseline" and baselines:
            processor.pipeline.collect_baseline(step.data["seconds"])
