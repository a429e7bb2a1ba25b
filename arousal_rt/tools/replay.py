"""A recording as LSL streams, in real time."""

import time
from collections.abc import Sequence
from itertools import count
from zlib import crc32

import pylsl

from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Marker, Recording
from arousal_rt.sources.lsl.side_streams import family
from arousal_rt.sources.pacing import paced

_BUFFER_SECONDS = 30
# Seconds. When an outlet closes, an inlet loses what it has not read, and liblsl can crash if still sending.
_LINGER = 0.5


class Publisher:
    """The EEG in µV with standard metadata, and text markers beside it. Vendors' shapes build on this."""

    DEFAULT_NAME = "replay"

    def __init__(self, recording: Recording, name: str | None = None) -> None:
        self.recording = recording
        self.name = self.DEFAULT_NAME if name is None else name
        if not self.name.strip() or not self.name.isprintable():
            raise InputError(f"{name!r} cannot be a stream's name. Give --name some printable text.")
        self.serial = f"{crc32(self.name.encode()):08X}"
        """Part of the source id, so that other programs' inlets reconnect to a replay of the same name."""
        self.codes: dict[str, int] = {}
        """The numbers that stand for text markers, where the vendor's software sends only numbers."""
        self._open()

    def play(self, speed: float = 1.0, loop: bool = False) -> None:
        """Send the recording, stamped with the time at which each sample is due. Laps join without a gap."""
        recording, rate, origin = self.recording, self.recording.info.rate, pylsl.local_clock()
        try:
            for _ in count() if loop else range(1):
                for event in paced(recording.chunks(), rate, recording.markers, speed, origin):
                    if isinstance(event, Chunk):
                        self._send(event)
                        origin = float(event.times[-1]) + 1 / rate / speed
                    elif isinstance(event, Marker):
                        self._mark(event)
                if pylsl.local_clock() > origin + _LINGER:  # the end of this lap was passed over
                    origin = pylsl.local_clock()
        finally:
            time.sleep(_LINGER)

    def _open(self) -> None:
        info, source_id = self.recording.info, f"replay-{self.serial}"
        eeg = pylsl.StreamInfo(self.name, "EEG", len(info.channels), info.rate, "double64", source_id)
        describe_channels(eeg, info.channels, ["microvolts"] * len(info.channels), "EEG")
        if info.device and info.rail:
            eeg.desc().append_child("acquisition").append_child_value("model", info.device)
        self.eeg = outlet(eeg)
        name = f"{family(self.name)}-Markers"
        self.markers = outlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", f"{source_id}-markers"))

    def _send(self, chunk: Chunk) -> None:
        self.eeg.push_chunk(chunk.samples, chunk.times.tolist())

    def _mark(self, marker: Marker) -> None:
        self.markers.push_sample([marker.label], marker.time)


def outlet(info: pylsl.StreamInfo) -> pylsl.StreamOutlet:
    """An outlet that keeps little for a reader that has stopped reading."""
    return pylsl.StreamOutlet(info, max_buffered=_BUFFER_SECONDS)


def describe_channels(info: pylsl.StreamInfo, labels: Sequence[str], units: Sequence[str], kind: str) -> None:
    """Write the usual `desc/channels/channel` metadata."""
    channels = info.desc().append_child("channels")
    for label, unit in zip(labels, units, strict=True):
        channel = channels.append_child("channel")
        channel.append_child_value("label", label).append_child_value("unit", unit)
        channel.append_child_value("type", kind)
