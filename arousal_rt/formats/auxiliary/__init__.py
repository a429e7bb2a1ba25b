"""Files with streams beside the EEG, and putting them on its clock."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliarySettings, AuxiliaryStream, Kind, is_live, split_source
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Recording
from arousal_rt.formats.auxiliary.readers import read_auxiliary

_DRIFT_SECONDS = 20.0  # long enough for jitter to cancel, and too short for a clock to drift


def read_all(settings: AuxiliarySettings) -> list[list[AuxiliaryStream]]:
    """For each of the sources that is a file or folder, its streams on its own clock."""
    found, givers = [], dict[Kind, str]()
    for source in settings.sources:
        if is_live(source):
            continue
        kind, place = split_source(source)
        found.append(read_auxiliary(Path(place), kind, settings))
        for stream in found[-1]:
            if givers.setdefault(stream.kind, source) != source:
                raise InputError(
                    f"Both {givers[stream.kind]} and {source} hold {stream.kind}. Write KIND=PATH to take "
                    "one kind from a file."
                )
    return found


def started(auxiliary: Sequence[AuxiliaryStream], start: float) -> list[AuxiliaryStream]:
    """Streams that share a clock, moved so that the earliest begins at `start`."""
    first = min(stream.times[0] for stream in auxiliary)
    return [stream.shifted(start - first) for stream in auxiliary]


def with_auxiliary(
    recording: Recording,
    settings: AuxiliarySettings,
    stamps: Floats | None = None,
    origins: Sequence[float] = (),
) -> Recording:
    """The recording with the auxiliary streams in its chunks, in the place of any of their kind that it had.

    `stamps` (n_samples,) are the EEG's times on its file's clock. `origins` are what other clocks read at its
    first sample. The streams may be on any of these, or count from that sample.
    """
    if live := next(filter(is_live, settings.sources), None):
        raise InputError(f"{live} is a live stream, which cannot go with a recording. Give a file instead.")
    times = np.concatenate([chunk.times for chunk in recording.chunks()])
    clocks = [] if stamps is None else [_drift(stamps, times)]
    clocks += [(np.zeros(1), np.array([-origin])) for origin in (*origins, 0.0)]
    added: list[AuxiliaryStream] = []
    for source, auxiliary in zip(settings.sources, read_all(settings), strict=True):
        added += _aligned(auxiliary, clocks, float(times[-1]), settings.start, source)
    kinds = {stream.kind for stream in added}

    def chunks() -> Iterator[Chunk]:
        for chunk in recording.chunks():
            kept = (own for own in chunk.auxiliary if own.kind not in kinds)
            yield replace(chunk, auxiliary=(*added, *kept))

    return replace(recording, chunks=chunks)


def _drift(stamps: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Moments on the file's clock, and what to add at each to reach the EEG's even time."""
    count = min(len(times), max(1, round(times[-1] / _DRIFT_SECONDS)))
    parts = np.array_split(np.column_stack([stamps, times - stamps]), count)
    moments, shifts = np.array([np.median(part, axis=0) for part in parts]).T
    return np.maximum.accumulate(moments), shifts


def _aligned(
    auxiliary: list[AuxiliaryStream],
    clocks: list[tuple[Floats, Floats]],
    duration: float,
    start: float | None,
    source: str,
) -> list[AuxiliaryStream]:
    def on(clock: tuple[Floats, Floats]) -> Iterator[AuxiliaryStream]:
        for stream in auxiliary:
            shift = np.interp(stream.times, *clock)
            yield replace(stream, times=stream.times + shift, arrived=stream.arrived + shift)

    def overlap(moved: list[AuxiliaryStream]) -> float:
        return max(float(min(stream.times[-1], duration) - max(stream.times[0], 0)) for stream in moved)

    options = [list(on(clock)) for clock in clocks] if start is None else [started(auxiliary, start)]
    if aligned := next((moved for moved in options if overlap(moved) > 0), None):
        return aligned
    first, last = (auxiliary[0] if start is None else options[0][0]).times[[0, -1]]
    raise InputError(
        f"{source} runs from {first:.1f} to {last:.1f} s, which is outside the EEG's {duration:.1f} s. Pass "
        "--extra-start with the seconds into the EEG at which it begins: 0 if they began together."
    )
