"""Bare pylsl outlets that stand in for headsets, and a way to read a source until something holds."""

import threading
import time
from itertools import count

import numpy as np
import pylsl

from arousal_rt.core.ports import Idle
from arousal_rt.core.stream import Chunk, Marker, StreamInfo
from arousal_rt.sources.sim.participant import Participant

INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")


def stream(name, labels=INSIGHT, rate=128, kind="EEG", unit="microvolts", source_id="", form="double64"):
    """The description of a stream with the usual metadata."""
    info = pylsl.StreamInfo(name, kind, len(labels), rate, form, source_id or name)
    info.set_channel_labels(list(labels))
    info.set_channel_units(unit)
    return info


def on_time(outlet, rows, times, first):
    outlet.push_chunk(rows, times.tolist())


class Sender:
    """Calls `push(outlet, rows, times, number of the first row)` for each `size` samples as they fall due.

    The rows are a simulated participant's, in a loop of 8 s. They start when an inlet connects.
    """

    def __init__(self, info, push=on_time, size=8, true_rate=None, channels=None, silent=False):
        self.outlet = pylsl.StreamOutlet(info)
        self.silent = silent
        rate = info.nominal_srate()
        self.signal = Participant(channels or INSIGHT, rate).read(round(8 * rate))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(push, size, true_rate or rate), daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        time.sleep(0.2)  # liblsl can crash if an outlet closes while it is sending
        self.outlet = None

    def _send(self, push, size, rate):
        while not self.outlet.wait_for_consumers(0.1):
            if self._stop.is_set():
                return
        start = pylsl.local_clock()
        for first in count(0, size):
            numbers = np.arange(first, first + size)
            times = start + numbers / rate
            if self._stop.wait(times[-1] - pylsl.local_clock()):
                return
            if not self.silent:
                push(self.outlet, self.signal[numbers % len(self.signal)], times, first)


class Reading:
    """What a source has yielded so far."""

    def __init__(self, source):
        self.infos, self.chunks, self.markers, self.reasons = [], [], [], []
        self._events = source.events()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._events.close()

    def until(self, condition, timeout=60):
        deadline = pylsl.local_clock() + timeout
        lists = {StreamInfo: self.infos, Chunk: self.chunks, Marker: self.markers, Idle: self.reasons}
        while not condition():
            assert pylsl.local_clock() < deadline, f"gave up; last reasons: {self.reasons[-3:]}"
            event = next(self._events)
            lists[type(event)].append(event.reason if isinstance(event, Idle) else event)

    def more(self, n_samples):
        """Read at least this many further samples."""
        goal = sum(map(len, self.chunks)) + n_samples
        self.until(lambda: sum(map(len, self.chunks)) >= goal)

    def until_told(self, words):
        """Read until the source gives a reason with these words in it."""
        self.reasons.clear()
        self.until(lambda: self.reasons and words in self.reasons[-1])

    @property
    def samples(self):
        return np.concatenate([chunk.samples for chunk in self.chunks])

    @property
    def times(self):
        return np.concatenate([chunk.times for chunk in self.chunks])
