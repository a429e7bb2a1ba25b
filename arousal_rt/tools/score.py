"""The live pipeline on a recording, at full speed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.score import Score
from arousal_rt.core.settings import InputSettings, input_settings_from
from arousal_rt.core.stream import Recording
from arousal_rt.dsp.clipping import clipped_whole
from arousal_rt.formats import open_recording
from arousal_rt.formats.xdf.own import OwnXdf, is_own
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.factory import factory_from


def score_recording(
    source: Path | Recording, options: Mapping[str, Any], rest: Recording | None = None
) -> Iterator[Score]:
    """The scores of a file or an opened recording, given the options of `score`.

    One of our own recordings is scored as it was live, wherever no option says otherwise. `rest` is an opened
    recording to take the baseline from.
    """
    inputs = input_settings_from(options)
    own = OwnXdf(source) if isinstance(source, Path) and source.is_file() and is_own(source) else None
    factory = factory_from(options, own.header.scorer if own else None, rest)
    settings = factory.settings
    if whole := options.get("clip_whole"):
        factory = replace(factory, settings=settings.model_copy(update={"clip": 100.0, "smooth": 0.0}))
    scores: Iterator[Score]
    if own and inputs == InputSettings():
        from arousal_rt.recording.rescore import rescore

        own_baselines = not (options.get("baseline") or rest)
        scores = (score for some in rescore(own, factory, baselines=own_baselines) for score in some)
    else:
        scores = _scores(open_recording(source, inputs) if isinstance(source, Path) else source, factory)
    with threadpool_limits(1):
        scores = clipped_whole(scores, settings) if whole else scores
        if (first := next(scores, None)) is None:
            raise InputError(
                f"{source if isinstance(source, Path) else 'The recording'} has no unbroken stretch as long "
                f"as the window of {settings.window:g} s, so it gives no score. Use a longer recording, or a "
                "shorter --window."
            )
        yield first
        yield from scores


def _scores(recording: Recording, factory: PipelineFactory) -> Iterator[Score]:
    pipeline = factory.pipeline(recording.info)
    with progress("Scoring", recording.n_samples) as advance:
        for chunk in recording.chunks():
            yield from pipeline.feed(chunk).scores
            advance(len(chunk))
