"""A connection to one LSL stream of any kind, on which no call waits without a limit."""

import ctypes
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pylsl
from pylsl.lib import lib
from pylsl.util import LostError, handle_error
from pylsl.util import TimeoutError as LslTimeout

from arousal_rt.sources.lsl.discovery import VisibleStream
from arousal_rt.sources.reader import Batch
from arousal_rt.timing.liblsl import instant

_BUFFER_SECONDS = 30
_ROWS = 1024
_PULL = (ctypes.c_ulong, *[ctypes.c_void_p] * 3, *[ctypes.c_ulong] * 2, ctypes.c_double, ctypes.c_void_p)
_pull = ctypes.CFUNCTYPE(*_PULL)(("lsl_pull_chunk_d", lib))
_available = instant("lsl_samples_available", ctypes.c_uint32, ctypes.c_void_p)
_pull_arrived = instant("lsl_pull_chunk_d", *_PULL)


@dataclass(frozen=True)
class Description:
    """A stream's metadata, with one label, unit and type per column, each empty if unknown."""

    labels: list[str]
    units: list[str]
    types: list[str]
    hints: list[str]
    """Text that may name the device."""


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
        if len(channels) != self.stream.n_columns:
            channels = [desc.child("channel-unknown")] * self.stream.n_columns
        nodes = (desc, desc.child("acquisition"))
        device = [node.child_value(key) for node in nodes for key in ("manufacturer", "model")]
        return Description(
            [(channel.child_value("label") or channel.child_value("name")).strip() for channel in channels],
            [channel.child_value("unit") for channel in channels],
            [channel.child_value("type") for channel in channels],
            [self.stream.name, self.stream.source_id, *device],
        )

    def correction(self) -> float | None:
        """Our clock minus the sender's, or None while liblsl has no measurement. It does not wait."""
        with suppress(LslTimeout):
            return float(self._inlet.time_correction(0.0))
        return None

    def pull(self, timeout: float, wanted: int = 1) -> Batch | None:
        """Wait for `wanted` samples of a numeric stream, and return all that have come, as float64."""
        buffers, handle, width = self._buffers, self._inlet.obj, self.stream.n_columns
        rows_at, stamps_at, error_at = buffers.addresses
        wanted = min(wanted, _ROWS)
        buffers.stamps[:wanted] = 0.0
        count = _pull(handle, rows_at, stamps_at, wanted * width, wanted, timeout, error_at) // width
        if count == wanted:
            rest, behind = _ROWS - count, (rows_at + 8 * count * width, stamps_at + 8 * count)
            count += _pull_arrived(handle, *behind, rest * width, rest, 0.0, error_at) // width
        elif buffers.error.value and not (count := np.count_nonzero(buffers.stamps[:wanted])):
            handle_error(buffers.error)  # samples that came before the stream ended are delivered first
        return (buffers.rows[:count].copy(), buffers.stamps[:count].copy()) if count else None

    def available(self) -> int:
        """How many samples are waiting."""
        return int(_available(self._inlet.obj))

    def sample(self, timeout: float) -> tuple[Any, float | None]:
        """The next sample of a slow stream and its timestamp, or None for both. Text comes as bytes."""
        values, stamp = self._inlet.pull_sample(timeout)
        return values, stamp

    def open(self) -> None:
        """Ask for samples from now on, without waiting. If the stream has ended, the next call says so."""
        with suppress(LslTimeout, LostError):
            self._inlet.open_stream(0.0)

    @cached_property
    def _buffers(self) -> "_Buffers":
        return _Buffers(self.stream.n_columns)


class _Buffers:
    """Memory that liblsl fills, with its addresses found once: pylsl's pull_chunk finds them at each call."""

    def __init__(self, n_columns: int) -> None:
        self.rows = np.empty((_ROWS, n_columns))
        self.stamps = np.empty(_ROWS)
        self.error = ctypes.c_int()
        self.addresses = self.rows.ctypes.data, self.stamps.ctypes.data, ctypes.addressof(self.error)


def _children(node: Any, name: str) -> list[Any]:
    children, child = [], node.child(name)
    while not child.empty():
        children.append(child)
        child = child.next_sibling(name)
    return children
