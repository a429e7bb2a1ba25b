"""EEG on its way in, from a live source or a file. Everything is µV, seconds and 10-10 names."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.auxiliary import AuxiliaryStream


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """What the columns of the chunks that follow are."""

    channels: tuple[str, ...]
    """10-10 names where they are known, otherwise the source's own labels."""
    rate: float
    device: str | None = None
    """The name of the headset profile that matched."""
    rail: float | None = None
    """The magnitude in µV at which the amplifier saturates."""
    name: str = ""
    """What to call the source on screen. Never a person's name."""


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples with no hole among them."""

    samples: Floats
    """(n_samples, n_channels) in µV."""
    times: Floats
    """(n_samples,) rising seconds: on the LSL clock when live, from the start in a file."""
    missing: int = 0
    """How many samples were lost, or passed over as stale, just before the first one."""
    contact: Floats | None = None
    """(n_samples, n_channels) the headset's own contact quality, 0 (none) to 1 (good), NaN if unknown."""
    battery: Floats | None = None
    """(n_samples,) charge in percent, NaN if unknown."""
    auxiliary: tuple[AuxiliaryStream, ...] = ()
    """The streams beside the EEG, one of each kind at most, each with its recent past."""
    status: Mapping[str, Floats] = field(default_factory=dict)
    """(n_samples,) each: a file's quality and battery columns, such as `CQ_AF3`, in the vendor's scale."""

    def __len__(self) -> int:
        return len(self.times)

    def part(self, start: int, stop: int) -> "Chunk":
        """Rows `start` to `stop`. The gap before the chunk stays with its first row."""
        return replace(
            self,
            samples=self.samples[start:stop],
            times=self.times[start:stop],
            missing=self.missing if start == 0 else 0,
            contact=None if self.contact is None else self.contact[start:stop],
            battery=None if self.battery is None else self.battery[start:stop],
            status={name: values[start:stop] for name, values in self.status.items()},
        )


@dataclass(frozen=True, slots=True)
class Marker:
    """An event from a task program or a file, on the same clock as the samples."""

    time: float
    label: str
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class Recording:
    """An opened file. Samples are read on demand, so a long one need not fit in memory."""

    info: StreamInfo
    n_samples: int
    chunks: Callable[[], Iterator[Chunk]]
    """Reads from the start at each call. A gap begins a new chunk."""
    markers: tuple[Marker, ...] = ()
    origin: float | None = None
    """The first sample's time on the file's own clock, if it has one."""
    left_out: tuple[str, ...] = ()
    """The labels of the file's other signals, such as EOG."""
    status_names: tuple[str, ...] = ()
    """The keys of each chunk's `status`."""

    def between(self, start: float, stop: float) -> Iterator[Chunk]:
        """The samples with `start <= time < stop`."""
        for chunk in self.chunks():
            first, last = np.searchsorted(chunk.times, (start, stop)).tolist()
            if last > first:
                yield chunk.part(first, last)
            if last < len(chunk):
                return

    def load(self) -> tuple[Floats, Floats]:
        """All times (n_samples,) and samples (n_samples, n_channels). A gap shows as a jump in time."""
        chunks = list(self.chunks())
        times = np.concatenate([np.empty(0), *(chunk.times for chunk in chunks)])
        samples = np.concatenate([np.empty((0, len(self.info.channels))), *(c.samples for c in chunks)])
        return times, samples
