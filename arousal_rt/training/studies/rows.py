"""A study's rows: the headset's status beside the features, and whole segments in place of windows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.stream import Recording
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.data.picking import Opener


def per_segment(examples: Examples) -> Examples:
    """One row for each segment: the mean of its windows, but for each `sd` that of all its samples."""
    places = {name: index for index, name in enumerate(examples.names)}
    deviations = [index for name, index in places.items() if "sd" in name.split()]
    means = [places[examples.names[index].replace(" sd", " mean")] for index in deviations]
    rows, last = [], []
    for segment in np.unique(examples.segments):
        own = np.flatnonzero(examples.segments == segment)
        windows = np.ma.masked_invalid(examples.values[own])
        row = windows.mean(axis=0)
        row[deviations] = np.sqrt((windows[:, deviations] ** 2).mean(axis=0) + windows[:, means].var(axis=0))
        rows.append(row.filled(np.nan))
        last.append(own[-1])
    whole = examples.take(np.array(last))
    return replace(whole, values=np.array(rows), valid=np.ones(len(whole), dtype=bool))


def with_status(examples: Examples, segments: Sequence[Segment], opener: Opener, window: float) -> Examples:
    """With the mean and standard deviation of EMOTIV's own CQ, EQ and battery columns in each window.

    They replace the features `contact` and `battery`, which stand in where a recording lacks such columns.
    """
    first = {segment.path: segment for segment in reversed(segments)}
    paths = np.array([segment.path for segment in segments])[examples.segments]
    found: dict[str, Floats] = {}
    for path, segment in first.items():
        rows, recording = np.flatnonzero(paths == path), opener(segment)
        if not recording.status_names:
            return examples
        for name, values in _status(recording, examples.times[rows], window).items():
            found.setdefault(name, np.full(len(examples), np.nan))[rows] = values
    eeg = examples.columns([not {"contact", "battery"} & set(name.split()) for name in examples.names])
    return replace(eeg, values=np.column_stack([eeg.values, *found.values()]), names=(*eeg.names, *found))


def _status(recording: Recording, ends: Floats, window: float) -> dict[str, Floats]:
    parts = [(chunk.times, chunk.status) for chunk in recording.chunks()]
    stops = np.concatenate([times for times, _ in parts]).searchsorted(ends, side="right")
    length, features = round(window * recording.info.rate), {}
    for name in recording.status_names:
        column = np.concatenate([status[name] for _, status in parts])
        windows = [column[max(stop - length, 0) : stop] for stop in stops]
        features[f"{name} mean"] = np.array([each.mean() for each in windows])
        features[f"{name} sd"] = np.array([each.std() for each in windows])
    return features
