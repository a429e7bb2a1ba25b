"""Named signals on samples, through the pipeline that runs live."""

from functools import cache
from itertools import pairwise

import numpy as np
from pydantic import TypeAdapter

from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.scoring import PipelineFactory
from arousal_rt.signals import AnyDefinition
from arousal_rt.signals.base import Context
from arousal_rt.signals.meter import SignalMeter


@cache
def _factory(**settings):
    return PipelineFactory.load(Settings(**{"update_rate": 4, "correct": False, **settings}))


def definitions(**tables):
    return TypeAdapter(dict[str, AnyDefinition]).validate_python(tables)


def pipeline(channels, rate, tables, **settings):
    factory = _factory(**settings)

    def meter(plan):
        return SignalMeter(definitions(**tables), Context(plan, factory.settings, 10.0))

    return factory.pipeline(StreamInfo(tuple(channels), rate), signals=meter)


def measure(channels, rate, samples, tables, cuts=(), **settings):
    """The number of samples before each update, and each signal's values."""
    chunk = Chunk(samples, np.arange(len(samples)) / rate)
    made = pipeline(channels, rate, tables, **settings)
    fed = [made.feed(chunk.part(*edges)) for edges in pairwise([0, *cuts, len(samples)])]
    ends = np.array([round(score.time * rate) + 1 for updates in fed for score in updates.scores])
    rows = np.concatenate([updates.signals for updates in fed if updates.scores])
    return ends, dict(zip(tables, rows.T, strict=True))
