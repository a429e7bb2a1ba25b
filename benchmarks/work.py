"""The sizes of work that speed is measured at, and a signal for each."""

from dataclasses import dataclass

import numpy as np

from arousal_rt.core.montage import POSITIONS
from arousal_rt.core.settings import BANDS
from arousal_rt.core.stream import Chunk, Recording, StreamInfo
from arousal_rt.sources.sim.participant import CHANNELS, Participant
from benchmarks.peers.job import Job
from tests.eeg import noise

WINDOW = 2.0


@dataclass(frozen=True)
class Work:
    """One headset, and how often its scores are updated."""

    n_channels: int
    rate: int
    update_rate: int

    @property
    def hop(self):
        return self.rate // self.update_rate

    @property
    def channels(self):
        """10-10 names for as long as they last."""
        names = dict.fromkeys(("AF3", "T7", "Pz", "T8", "AF4", *CHANNELS, *POSITIONS))
        return [*names, *(f"E{number}" for number in range(len(names), self.n_channels))][: self.n_channels]

    def signal(self, seconds):
        """(n_samples, n_channels) in µV from the simulated participant, with blinks and a DC offset."""
        electrodes = self.channels[: len(POSITIONS)]
        samples = Participant(electrodes, self.rate).read(round(seconds * self.rate))
        return np.ascontiguousarray(samples[:, np.arange(self.n_channels) % len(electrodes)])

    def clean_signal(self, seconds):
        """The same shape, with a 1/f background and alpha, and no artifact."""
        return noise(seconds, self.rate, self.n_channels)

    def recording(self, seconds, clean=False):
        """A minute of the signal, over and over, for this many whole seconds."""
        minute = (self.clean_signal(60) if clean else self.signal(60)).reshape(60, self.rate, -1)

        def chunks():
            for second in range(seconds):
                yield Chunk(minute[second % 60], second + np.arange(self.rate) / self.rate)

        return Recording(StreamInfo(tuple(self.channels), self.rate), seconds * self.rate, chunks)

    def job(self):
        """This work as the peers are told it."""
        return Job(self.channels, self.rate, self.hop, WINDOW, BANDS)

    def __str__(self):
        return f"{self.n_channels} channels, {self.rate} Hz, {self.update_rate} updates/s"


STANDARD = Work(32, 500, 50)
