"""A recording without holes, for formats that cannot leave any."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.progress import progress
from arousal_rt.core.stream import Marker, Recording
from arousal_rt.formats.columns.stored import SKIPPED, blocks

MAX_FILL_SECONDS = 6 * 3600


@dataclass(frozen=True, slots=True)
class Survey:
    """What a writer must know before it starts."""

    n_rows: int
    """With the holes filled."""
    low: Floats
    high: Floats
    """(n_channels,) µV, not counting values that are not finite."""
    unknown: int
    """How many values are not finite."""
    markers: list[Marker]
    """The recording's own, moved to their rows, and one over each hole."""


def survey(recording: Recording, path: Path) -> Survey:
    """Read a recording once through."""
    rate, width = recording.info.rate, len(recording.info.channels)
    low, high = np.full(width, np.inf), np.full(width, -np.inf)
    rows, unknown, holes = 0, 0, []
    places, times = [], []
    with progress(f"Preparing {path.name}", recording.n_samples) as advance:
        for chunk in filter(len, recording.chunks()):
            if chunk.missing and rows:
                holes.append(Marker(rows / rate, SKIPPED, chunk.missing / rate))
                rows += chunk.missing
            places += [rows / rate, (rows + len(chunk) - 1) / rate]
            times += [chunk.times[0], chunk.times[-1]]
            finite = np.isfinite(chunk.samples)
            low = np.minimum(low, chunk.samples.min(axis=0, where=finite, initial=np.inf))
            high = np.maximum(high, chunk.samples.max(axis=0, where=finite, initial=-np.inf))
            rows, unknown = rows + len(chunk), unknown + int(finite.size - finite.sum())
            advance(len(chunk))
    if (filled := sum(hole.duration for hole in holes)) > MAX_FILL_SECONDS:
        raise InputError(
            f"The gaps last {filled / 3600:.1f} hours, past the limit of {MAX_FILL_SECONDS // 3600} hours "
            f"that {path.suffix} files are filled for. Write .csv, which leaves gaps open."
        )
    drift = np.subtract(places, times)
    moved = [replace(m, time=m.time + float(np.interp(m.time, times, drift))) for m in recording.markers]
    low, high = (np.where(np.isfinite(bound), bound, 0.0) for bound in (low, high))
    return Survey(rows, low, high, unknown, sorted(moved + holes, key=lambda marker: marker.time))


def filled_rows(recording: Recording) -> Iterator[Floats]:
    """All rows (n_rows, n_channels) in pieces, with the last sample before each hole repeated over it."""
    last = None
    for chunk in filter(len, recording.chunks()):
        if last is not None:
            for start, stop in blocks(0, chunk.missing, len(last)):
                yield np.tile(last, (stop - start, 1))
        yield chunk.samples
        last = chunk.samples[-1]


def in_multiples(pieces: Iterable[Floats], count: int) -> Iterator[Floats]:
    """The same rows in pieces of a multiple of `count`, with the last row repeated to make up the last."""
    rest = None
    for piece in pieces:
        rows = piece if rest is None else np.concatenate([rest, piece])
        whole, rest = np.split(rows, [len(rows) - len(rows) % count])
        yield whole
    if rest is not None and len(rest):
        yield np.pad(rest, ((0, count - len(rest)), (0, 0)), mode="edge")
