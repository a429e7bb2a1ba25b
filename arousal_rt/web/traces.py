"""Raw EEG and channel measurements, thinned and batched for the operator's page."""

import math
import time
from collections.abc import Sequence
from typing import Literal

import numpy as np

from arousal_rt.core.messages import Message
from arousal_rt.core.montage import POSITIONS, head_map_position
from arousal_rt.core.score import FAULTS, Detail
from arousal_rt.core.stream import Chunk, StreamInfo

MAX_RATE = 128
"""Samples a second that a trace keeps, which is about one for each pixel."""


class LayoutMessage(Message):
    """What the signal messages that follow describe."""

    type: Literal["layout"] = "layout"
    channels: tuple[str, ...]
    positions: list[tuple[float, float] | None]
    """On the head map; None for a channel that is no known electrode."""
    bands: tuple[str, ...]
    rate: float
    """Of the traces."""


class SignalMessage(Message):
    """What came since the last batch."""

    type: Literal["signal"] = "signal"
    hidden: bool
    """Blinding has emptied the traces."""
    count: int
    """Samples in each trace."""
    traces: list[list[float]]
    """For each channel, in µV."""
    time: float
    """Of the newest sample."""
    faults: list[str] | None
    corrections: list[tuple[float, float, str]]
    """The start, end and kind of each recent stretch in which an artifact was corrected."""
    power: list[float] | None
    """For each band, the median over the good channels in µV². None while it is withheld."""


class Traces:
    """Turns the chunks of one stream into messages."""

    def __init__(self, participant: str, info: StreamInfo, bands: tuple[str, ...]) -> None:
        self._step = math.ceil(info.rate / MAX_RATE - 0.01)
        self._left_over = np.empty((0, len(info.channels)))
        self.layout = LayoutMessage(
            participant=participant,
            unix_time=time.time(),
            channels=info.channels,
            positions=[head_map_position(name) if name in POSITIONS else None for name in info.channels],
            bands=bands,
            rate=info.rate / self._step,
        )

    def batch(
        self, chunks: Sequence[Chunk], detail: Detail | None, hidden: bool, with_power: bool
    ) -> SignalMessage:
        """One message for consecutive chunks. Runs of samples are averaged, which also damps aliasing."""
        samples = np.concatenate([self._left_over, *(chunk.samples for chunk in chunks)])
        count = len(samples) // self._step
        whole, self._left_over = np.split(samples, [count * self._step])
        with np.errstate(all="ignore"):  # what is not finite goes out as null
            thinned = whole.reshape(count, self._step, samples.shape[1]).mean(axis=1).round(1)
        return SignalMessage(
            participant=self.layout.participant,
            unix_time=time.time(),
            hidden=hidden,
            count=count,
            traces=[] if hidden else thinned.T.tolist(),
            time=chunks[-1].times[-1],
            corrections=[] if detail is None else list(detail.corrections),
            faults=None if detail is None else [FAULTS[fault] for fault in detail.faults],
            power=_typical_power(detail) if detail and with_power else None,
        )


def _typical_power(detail: Detail) -> list[float] | None:
    good = detail.power[:, detail.faults == 0]
    return np.median(good, axis=1).tolist() if good.size else None
