"""A connection to one LSL stream of any kind, on which no call waits without a limit."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from arousal_rt.sources.lsl.discovery import VisibleStream
from arousal_rt.sources.reader import Batch, joined

_BUFFER_SECONDS = 30
_MOST_ROWS = 1024  # in one pull


@dataclass(frozen=True)
class Description:
    """A stream's metadata, with one label, unit and type per column, each empty if unknown."""

    labels: list[str]
    units: list[str]
    types: list[str]
    hints: list[str]
    """Text that may name the device."""
    n_described: int
    """How many of the first columns the stream itself describes."""


class Inlet:
    """A read raises pylsl's LostError once the stream has ended. Samples are sent from the first read on.

    liblsl's own recovery is off, because it would take a restarted stream's labels and rate to be the old.
    """

    def __init__(self, stream: VisibleStream) -> None:
        self.stream = stream
        self._inlet = pylsl.StreamInlet(stream.handle, _BUFFER_SECONDS, recover=False, as_numpy=True)

    def describe(self, timeout: float) -> Description | None:
        """The metadata, or None if it has not come yet."""
        try:
            info = self._inlet.info(timeout)
        except LslTimeout:
            return None
        desc = info.desc()
        channels = _children(desc.child("channels"), "channel") or _children(desc, "channel")  # NIC's layout
        n_described = min(len(channels), width := self.stream.n_columns)
        channels = channels[:width] + [desc.child("channel-unknown")] * (width - n_described)
        nodes = (desc, desc.child("acquisition"))
        device = [node.child_value(key) for node in nodes for key in ("manufacturer", "model")]
        return Description(
            [(channel.child_value("label") or channel.child_value("name")).strip() for channel in channels],
            [channel.child_value("unit") for channel in channels],
            [channel.child_value("type") for channel in channels],
            [self.stream.name, self.stream.source_id, *device],
            n_described,
        )

    def correction(self) -> float | None:
        """Our clock minus the sender's, or None while liblsl has no measurement. It does not wait."""
        with suppress(LslTimeout):
            return float(self._inlet.time_correction(0.0))
        return None

    def pull(self, timeout: float, wanted: int = 1) -> Batch | None:
        """Wait for `wanted` samples of a numeric stream, and return all that have come, as float64."""
        # One pull of the right size is mostly enough, while pylsl's `min_samples` always makes two.
        rows, stamps = self._inlet.pull_chunk(timeout, min(wanted, _MOST_ROWS))
        if not len(stamps):
            return None
        if behind := min(self.available(), _MOST_ROWS):
            with suppress(LostError):  # the next pull raises it again
                rows, stamps = joined([(rows, stamps), self._inlet.pull_chunk(0.0, behind)])
        return rows.astype(np.float64, copy=False), stamps

    def available(self) -> int:
        """How many samples are waiting."""
        return int(self._inlet.samples_available())

    def sample(self, timeout: float) -> tuple[Any, float | None]:
        """The next sample of a slow stream and its timestamp, or None for both. Text comes as bytes."""
        values, stamp = self._inlet.pull_sample(timeout)
        return values, stamp

    def open(self) -> None:
        """Ask for samples from now on, without waiting. If the stream has ended, the next call says so."""
        with suppress(LslTimeout, LostError):
            self._inlet.open_stream(0.0)

    def close(self) -> None:
        """End liblsl's threads, which pylsl does when the last reference to its inlet goes."""
        self._inlet = None


def _children(node: Any, name: str) -> list[Any]:
    children, child = [], node.child(name)
    while not child.empty():
        children.append(child)
        child = child.next_sibling(name)
    return children
