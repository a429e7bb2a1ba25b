"""A recording in the shape in which EmotivPRO or NIC publishes a live headset."""

import math
import re
import time
from itertools import count

import numpy as np
import pylsl

from arousal_rt.core.arrays import Floats
from arousal_rt.core.stream import Chunk, Marker, Recording
from arousal_rt.headsets import Profile, find_profiles
from arousal_rt.sources.lsl.side_streams import family
from arousal_rt.tools.replay import Publisher, describe_channels, outlet


class EmotivPublisher(Publisher):
    """Counters and markers among the EEG columns, a level near 4200 µV, and contact quality at 2 Hz."""

    DEFAULT_NAME = "EmotivDataStream-EEG"

    def _open(self) -> None:
        info, profile = self.recording.info, _profile(self.recording, "emotiv")
        sensors = list(info.channels)
        source_id = f"{profile.models[-1].upper()}-{self.serial}"
        labels = ["Timestamp", "Counter", "Interpolate", *sensors, "HardwareMarker", "Markers"]
        eeg = pylsl.StreamInfo(self.name, "EEG", len(labels), info.rate, "double64", source_id)
        eeg.desc().append_child_value("manufacturer", "Emotiv")
        describe_channels(eeg, labels, ["seconds", "", "", *["microvolts"] * len(sensors), "", ""], "EEG")
        labels, kind = ["Timestamp", "BatteryPercent", "Overall", "Signal", *sensors], "Contact-Quality"
        contact = pylsl.StreamInfo(f"{family(self.name)}-{kind}", kind, len(labels), 2, "double64", source_id)
        describe_channels(contact, labels, [""] * len(labels), kind)
        self.eeg, self._contact = outlet(eeg), outlet(contact)
        self.codes = _codes(self.recording)
        self._shift = _shift(self.recording, profile, np.full(len(sensors), 4200.0))
        self._counter = 0
        self._report_due = -math.inf
        self._waiting: list[Marker] = []

    def _send(self, chunk: Chunk) -> None:
        first = self._counter + chunk.missing
        self._counter = first + len(chunk)
        rows = np.zeros((len(chunk), self.eeg.channel_count))
        rows[:, 0] = chunk.times + (time.time() - pylsl.local_clock())
        rows[:, 1] = np.arange(first, self._counter) % math.ceil(self.recording.info.rate)
        rows[:, 3:-2] = chunk.samples + self._shift
        row = -1
        while self._waiting:  # one marker to a sample; the rest wait for the next chunk
            row = max(row + 1, int(chunk.times.searchsorted(self._waiting[0].time - 1e-6)))
            if row >= len(chunk):
                break
            label = self._waiting.pop(0).label
            rows[row, -1] = self.codes.get(label) or int(label)
        self.eeg.push_chunk(rows, chunk.times.tolist())
        if chunk.times[-1] >= self._report_due:
            self._report_due = chunk.times[-1] + 0.5
            contact = _contact(chunk)
            battery = 100.0 if chunk.battery is None else chunk.battery[-1]
            self._contact.push_sample([rows[-1, 0], battery, 100 * contact.mean(), 1, *np.rint(4 * contact)])

    def _mark(self, marker: Marker) -> None:
        self._waiting.append(marker)


class EnobioPublisher(Publisher):
    """NIC's own metadata layout, offsets of tens of mV, a quality index at 1 Hz, and whole-number markers."""

    DEFAULT_NAME = "LSLOutletStreamName-EEG"

    def _open(self) -> None:
        info, profile = self.recording.info, _profile(self.recording, "enobio")
        source_id, stem, n = f"{profile.name.upper()}-{self.serial}", family(self.name), len(info.channels)
        eeg = pylsl.StreamInfo(self.name, "EEG", n, info.rate, "float32", source_id)
        eeg.desc().append_child_value("manufacturer", "NeuroElectrics")
        for name in info.channels:
            eeg.desc().append_child("channel").append_child_value("name", name).append_child_value(
                "unit", "uV"
            )
        self.eeg = outlet(eeg)
        self._quality = outlet(pylsl.StreamInfo(f"{stem}-Quality", "Quality", n, 1, "float32", source_id))
        self.markers = outlet(pylsl.StreamInfo(f"{stem}-Markers", "Markers", 1, 0, "int32", source_id))
        self.codes = _codes(self.recording)
        self._shift = _shift(self.recording, profile, np.linspace(-30_000, 40_000, n))
        self._report_due = -math.inf

    def _send(self, chunk: Chunk) -> None:
        self.eeg.push_chunk(chunk.samples + self._shift, chunk.times.tolist())
        if chunk.times[-1] >= self._report_due:
            self._report_due = chunk.times[-1] + 1
            self._quality.push_sample(1 - 0.9 * _contact(chunk))

    def _mark(self, marker: Marker) -> None:
        self.markers.push_sample([self.codes.get(marker.label) or int(marker.label)], marker.time)


PUBLISHERS = {None: Publisher, "emotiv": EmotivPublisher, "enobio": EnobioPublisher}


def _profile(recording: Recording, vendor: str) -> Profile:
    profiles = find_profiles(vendor)
    return next((profile for profile in profiles if profile.fits(recording.info.channels)), profiles[-1])


def _shift(recording: Recording, profile: Profile, levels: Floats) -> Floats:
    """What moves each channel to its level in µV. The vendor's own raw recordings stay as they are."""
    first = next(recording.chunks(), None)
    if first is None or (recording.info.device == profile.name and recording.info.rail):
        return np.zeros_like(levels)
    shift: Floats = levels - np.median(np.nan_to_num(first.samples), axis=0)
    return shift


def _codes(recording: Recording) -> dict[str, int]:
    labels = dict.fromkeys(marker.label for marker in recording.markers)
    free = (number for number in count(1) if str(number) not in labels)
    return {label: next(free) for label in labels if not re.fullmatch(r"-?[1-9][0-9]{0,8}", label)}


def _contact(chunk: Chunk) -> Floats:
    """(n_channels,) the newest contact values. A recording without any has good contact."""
    if chunk.contact is None:
        return np.ones(chunk.samples.shape[1])
    known: Floats = np.nan_to_num(chunk.contact[-1], nan=1.0)
    return known
