"""Scoring a recording again, step for step as it was scored live."""

from collections.abc import Iterator

from arousal_rt.core.score import Score
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.decoding.model import Model
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.processor import StreamProcessor


def rescore(recording: OwnXdf, factory: PipelineFactory, baselines: bool = True) -> Iterator[list[Score]]:
    """The scores of each stretch of a recording, through its gaps, reconnections and changes of montage.

    With `PipelineFactory.restore(recording.header.scorer)` they are the true scores of the live run.
    `baselines=False` passes over a session's baseline blocks, so that the factory's own baseline stays in
    force. Likewise a session's change of model is followed only if the factory has the model it began with.
    """
    processor = StreamProcessor(factory, recording.header.participant, clock=float)
    recorded = PipelineFactory.restore(recording.header.scorer).models
    given = {model.target for model in factory.models if model not in recorded}
    for step in recording.steps():
        if isinstance(step, StreamInfo):
            processor.connect(step)
        elif isinstance(step, Chunk):
            yield processor.pipeline.feed(step).scores
        elif step.kind == "baseline" and baselines:
            processor.pipeline.collect_baseline(step.data["seconds"])
        elif step.kind == "model":
            model = Model.model_validate(step.data["model"])
            if model.target not in given:
                processor.use_model(model)
