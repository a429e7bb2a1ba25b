"""The streams that our recordings keep beside the EEG: the headset's reports, and auxiliary signals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import GAZE_CHANNELS, AuxiliaryStream, Kind
from arousal_rt.core.stream import Chunk
from arousal_rt.formats.xdf.container import StreamSpec


def status_spec(index: int, channels: Sequence[str]) -> StreamSpec:
    """The stream that holds battery and contact values for EEG stream `index`."""
    return StreamSpec(f"Headset {index + 1}", "Quality", ("sample", "battery", *channels))


def with_status(chunk: Chunk, status: dict[str, Floats], position: int) -> Chunk:
    """Spread battery and contact values, which are stored only where they change, over the samples."""
    if not status:
        return chunk
    _, changes, *columns = status.values()
    rows = np.searchsorted(changes, np.arange(position, position + len(chunk)), side="right")
    values = np.column_stack([np.append(np.nan, column)[rows] for column in columns])
    battery, contact = (None if np.isnan(part).all() else part for part in (values[:, 0], values[:, 1:]))
    return replace(chunk, contact=contact, battery=battery)


def auxiliary_name(kind: Kind) -> str:
    """The name of the stream that holds an auxiliary signal."""
    return f"Body {kind}"


def auxiliary_spec(stream: AuxiliaryStream) -> StreamSpec:
    """Its last channel is the time at which each sample had arrived."""
    return StreamSpec(auxiliary_name(stream.kind), stream.kind, (*stream.channels, "arrived"), stream.rate)


def stored_auxiliary(
    kind: Kind, labels: Sequence[str], rate: float, times: Floats, rows: Floats
) -> AuxiliaryStream:
    """The signal in a stream of `auxiliary_spec`. Raises ValueError if no recorder wrote it so."""
    width = {"gaze": len(GAZE_CHANNELS), "emg": max(len(labels) - 1, 1)}.get(kind, 1)
    if len(labels) != width + 1 or not np.isfinite(rows[:, -1]).all():
        raise ValueError(f"its stream {auxiliary_name(kind)} is not as it was written")
    return AuxiliaryStream(kind, tuple(labels[:-1]), rate, times, rows[:, :-1], rows[:, -1])
