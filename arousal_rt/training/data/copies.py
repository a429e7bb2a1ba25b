"""Finding the same EEG under two names, which would let a model be tested on what it was trained on."""

from collections.abc import Collection

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Recording
from arousal_rt.training.data.manifest import Segment

_SECONDS = 30
_POINTS_A_SECOND = 4
_FEWEST_POINTS = 8
_TOLERANCE = 0.05  # of a typical step between points, which allows for the rounding of another format


class CopyFinder:
    """Knows recordings by their samples, so a copy is found under any name, header or format."""

    def __init__(self, n_recordings: int) -> None:
        self._outlines = np.full((n_recordings, _SECONDS * _POINTS_A_SECOND), np.nan)
        self._seen: list[Collection[Segment]] = []

    def check(self, recording: Recording, segments: Collection[Segment]) -> None:
        """Refuse a copy of an earlier recording, unless it gives other seconds of the same person."""
        outline, earlier = _outline(recording), self._outlines[: len(self._seen)]
        if np.isfinite(outline).sum() >= _FEWEST_POINTS:
            gaps = np.abs(earlier[:, : len(outline)] - outline)
            close, known = gaps < _TOLERANCE * np.nanmedian(np.abs(outline)), np.isfinite(gaps)
            for index in np.flatnonzero((close == known).all(axis=1) & (known.sum(axis=1) >= _FEWEST_POINTS)):
                _refuse(self._seen[index], segments)
        self._outlines[len(self._seen), : len(outline)] = outline
        self._seen.append(segments)


def _outline(recording: Recording) -> Floats:
    """The steps between evenly spaced samples at the start, summed over the channels."""
    sums = [chunk.samples.sum(axis=1) for chunk in recording.between(-np.inf, _SECONDS)]
    points = np.concatenate([np.empty(0), *sums])[:: max(round(recording.info.rate / _POINTS_A_SECOND), 1)]
    return np.diff(points[: _SECONDS * _POINTS_A_SECOND])


def _refuse(originals: Collection[Segment], copies: Collection[Segment]) -> None:
    for one in originals:
        for other in copies:
            if one.participant != other.participant or max(one.start, other.start) < min(
                one.stop, other.stop
            ):
                raise InputError(
                    f"{one.path} ({one.participant}) and {other.path} ({other.participant}) hold identical "
                    "EEG, so a model would be tested on what it was trained on. Remove or replace one."
                )
