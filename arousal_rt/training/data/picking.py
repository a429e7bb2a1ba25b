"""Which of a stream's windows become rows."""

import logging
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Recording
from arousal_rt.formats import open_recording
from arousal_rt.training.data.auxiliary import inputs_of
from arousal_rt.training.data.copies import CopyFinder
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import Segment, with_trials

UPDATE_RATE = Settings().update_rate
"""Recordings are played at the live service's own pace, so that quality is judged just as it is there."""

_EARLY = 0.5 / UPDATE_RATE
_LATE = 1 / UPDATE_RATE

Opener = Callable[[Segment], Recording]

log = logging.getLogger(__name__)


class Picker:
    """Picks a window every `step` seconds from each segment's start, to the nearest update."""

    def __init__(self, segments: Mapping[int, Segment], window: float, step: float, rate: float) -> None:
        self._segments = sorted(segments.items(), key=lambda item: item[1].start)
        self._starts = [segment.start for _, segment in self._segments]
        self._window, self._step, self._period = window, step, 1 / rate
        self._taken = (-1, -1)
        self.keys: list[int] = []
        """For each window picked so far, the key of its segment."""

    def __call__(self, time: float) -> bool:
        """Whether a segment wants the window whose newest sample is at `time`. Times must rise."""
        begin = time + self._period - self._window
        place = bisect_right(self._starts, begin + _EARLY) - 1
        if place < 0:
            return False
        key, segment = self._segments[place]
        count = math.floor((begin + _EARLY - segment.start) / self._step)
        due = segment.start + count * self._step
        outside = begin > due + _LATE or due + self._window > segment.stop + self._period
        if outside or self._taken == (key, count):
            return False
        self._taken = key, count
        self.keys.append(key)
        return True


def file_opener(inputs: InputSettings | None) -> Opener:
    """Opens the recording that a segment names."""
    return lambda segment: open_recording(segment.path, inputs_of(segment, inputs))


def recordings(
    segments: Sequence[Segment], opener: Opener
) -> Iterator[tuple[Recording, dict[int, Segment], float]]:
    """Each recording once, with its segments by their index, and the time after which nothing is wanted."""
    by_path: dict[Path, dict[int, Segment]] = {}
    for index, segment in enumerate(segments):
        by_path.setdefault(segment.path, {})[index] = segment
    copies = CopyFinder(len(by_path))
    with progress("Reading recordings", len(by_path)) as advance:
        for own in by_path.values():
            recording = opener(next(iter(own.values())))
            copies.check(recording, own.values())
            yield recording, own, max(segment.stop for segment in own.values()) + 2 * _LATE
            advance(1)


def assemble(
    segments: Sequence[Segment],
    classes: Sequence[str],
    picked: Sequence[tuple[int, float, bool]],
    values: Floats,
    names: Sequence[str] = (),
) -> Examples:
    """Examples from each row's index into `segments`, time and validity."""
    if not picked:
        raise InputError(
            "No segment holds a whole window. Check start and stop, in seconds, or lower --window."
        )
    indices, times, valid = map(np.array, zip(*picked, strict=True))
    if empty := sorted(set(range(len(segments))) - set(indices.tolist())):
        first = segments[empty[0]]
        log.warning(
            "Segments that hold no whole window are left out: %d, such as %s from %g s.",
            *(len(empty), first.path.name, first.start),
        )
    numbered = with_trials(segments)
    return Examples(
        values=values,
        names=tuple(names),
        labels=np.array([classes.index(segment.label) for segment in segments])[indices],
        classes=tuple(classes),
        participants=np.array([segment.participant for segment in segments])[indices],
        trials=np.array([segment.trial for segment in numbered])[indices],
        segments=indices,
        times=times,
        valid=valid,
    )
