"""Labelled recordings as a table of examples, through the causal code that serves live scores."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import Strict, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Recording, StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.features import AnyFeatureSet, bands
from arousal_rt.features.eight_bands import EightBands
from arousal_rt.features.stream import DEFAULT_WINDOW, FeatureStream
from arousal_rt.training.data.auxiliary import stream_of
from arousal_rt.training.data.classes import natural_order
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.data.picking import UPDATE_RATE, Opener, Picker, assemble, file_opener, recordings

MOST_MISSING = 0.5
"""The share of a row's features that a model does without."""
MAX_VALUES = 200_000_000

log = logging.getLogger(__name__)


class Recipe(Strict):
    """How a recording becomes rows."""

    features: tuple[AnyFeatureSet, ...] = Field(min_length=1)
    window: float = Field(default=DEFAULT_WINDOW, ge=0.25, le=60)
    step: float = Field(default=DEFAULT_WINDOW, ge=1 / UPDATE_RATE, le=3600)
    """Seconds from one row to the next."""
    mains: Literal[50, 60] | None = None
    correct: bool = True
    keep_bad: bool = False
    """Take every channel of every window as good, as the papers do. The live service never does."""
    cleaning: Cleaning | None = None

    def __str__(self) -> str:
        sets = ", ".join(features.kind.replace("_", "-") for features in self.features)
        return f"{sets}; {self.window:g} s windows every {self.step:g} s"

    def at_rate(self, rate: float) -> "Recipe":
        """With the bands cut to what this rate holds, so that a faster stream later gives the same ones."""
        with _each_notice_once():
            return self.model_copy(update={"features": tuple(_at_rate(one, rate) for one in self.features)})

    @property
    def settings(self) -> Settings:
        """Of a live pipeline that sees the same windows."""
        return Settings(window=self.window, mains=self.mains, correct=self.correct)

    def stream(self, info: StreamInfo) -> FeatureStream:
        """The features bound to a stream, which is judged at the live service's own pace."""
        return FeatureStream(info, self.features, self.settings, self.cleaning)

    def check(self, info: StreamInfo) -> None:
        """Raise now what extracting from such a stream would raise."""
        self.stream(info)


def _at_rate(features: AnyFeatureSet, rate: float) -> AnyFeatureSet:
    if isinstance(features, EightBands):
        return features.at_rate(rate)
    if own := getattr(features, "bands", None):
        return validate(type(features), dict(features) | {"bands": bands.below_nyquist(own, rate)}, "Options")
    return features


class _Rows(NamedTuple):
    names: list[str]
    values: Floats
    picked: list[tuple[int, float, bool]]


def extract(
    segments: Sequence[Segment],
    recipe: Recipe,
    inputs: InputSettings | None = None,
    classes: Sequence[str] | None = None,
    *,
    rests: Mapping[str, Segment] | None = None,
    opener: Opener | None = None,
) -> Examples:
    """A row for each window, with the features that all recordings have.

    With `rests`, each person's medians in their own rest are subtracted, as `run --baseline` does.
    """
    opener = opener or file_opener(inputs)
    with _each_notice_once():
        rows = _table(segments, recipe, opener)
        if rests is not None:
            people = np.array([segments[index].participant for index, _, _ in rows.picked])
            for person, rest in rests.items():
                rows.values[people == person] -= _medians(rest, recipe, opener, rows.names)
    examples = assemble(segments, classes or natural_order(segments), rows.picked, rows.values, rows.names)
    if np.isnan(rows.values).all():
        raise InputError(
            f"No window has a value for any feature, such as {rows.names[0]!r}. See what the recordings hold "
            "with `arousal-rt doctor FILE`, or choose other --features."
        )
    if unknown := np.flatnonzero(np.isnan(rows.values).all(axis=0)).tolist():
        log.warning(
            "%d features have no value in any window, such as %r.", len(unknown), rows.names[unknown[0]]
        )
    return replace(examples, valid=examples.valid & (np.isnan(rows.values).mean(axis=1) <= MOST_MISSING))


def _table(segments: Sequence[Segment], recipe: Recipe, opener: Opener) -> _Rows:
    parts, size = [], 0
    for recording, own, stop in recordings(segments, opener):
        try:
            parts.append(_rows(recording, own, stop, recipe, MAX_VALUES - size))
        except InputError as error:
            raise InputError(f"{next(iter(own.values())).path.name}: {error}") from None
        size += parts[-1].values.size
    shared = set.intersection(*(set(part.names) for part in parts))
    names = [name for name in parts[0].names if name in shared]
    if not names:
        raise InputError("The recordings have no channel in common. Train a model for each headset.")
    if any(len(part.names) > len(names) for part in parts):
        log.warning(
            "The recordings differ in their channels: using the %d features that all have.", len(names)
        )
    values = np.concatenate([_columns(part, names) for part in parts])
    return _Rows(names, values, [row for part in parts for row in part.picked])


def _rows(
    recording: Recording, segments: Mapping[int, Segment], stop: float, recipe: Recipe, room: int
) -> _Rows:
    for kind in {features.stream for features in recipe.features if features.stream}:
        stream_of(recording, kind)
    stream = recipe.stream(recording.info)
    names = stream.names
    duration = recording.n_samples / recording.info.rate
    if sum(min(s.stop - s.start, duration) for s in segments.values()) / recipe.step * len(names) > room:
        raise InputError(f"The table would pass the limit of {MAX_VALUES:,} values. Raise --step.")
    pick = Picker(segments, recipe.window, recipe.step, recording.info.rate)
    table = stream.table(recording.between(-np.inf, stop), pick, recipe.keep_bad)
    return _Rows(names, table.values, list(zip(pick.keys, table.times, table.valid, strict=True)))


def _medians(rest: Segment, recipe: Recipe, opener: Opener, names: Sequence[str]) -> Floats:
    recording = opener(rest)
    baseline = Baseline.of_rest(recipe.stream(recording.info), recording.between(rest.start, rest.stop))
    known = {name: value for each in baseline.sets for name, value in each.values.items()} if baseline else {}
    return np.array([known.get(name, np.nan) for name in names])


def _columns(rows: _Rows, wanted: list[str]) -> Floats:
    places = {name: index for index, name in enumerate(rows.names)}
    return rows.values[:, [places[name] for name in wanted]]


@contextmanager
def _each_notice_once() -> Iterator[None]:
    """A band that is cut in one recording is cut in all, and saying so once is enough."""
    first: dict[str, logging.LogRecord] = {}

    def is_new(record: logging.LogRecord) -> bool:
        return first.setdefault(record.getMessage(), record) is record

    bands.log.addFilter(is_new)
    try:
        yield
    finally:
        bands.log.removeFilter(is_new)
