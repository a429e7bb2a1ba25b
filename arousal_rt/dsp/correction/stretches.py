"""When the correction acted, and on what."""

from collections import Counter, deque
from typing import Literal, NamedTuple

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.dsp.schedule import Schedule

Kind = Literal["blink", "eyes", "movement"]


class Corrected(NamedTuple):
    """What the correction did to one block."""

    kind: Kind
    channels: Bools
    """(n_channels,) those that it changed noticeably."""
    began: bool = False
    """Whether the artifact was recognised only now."""
    amendment: Floats | None = None
    """(n_samples, n_channels) that should have been added to the samples before the block."""


class Correction(NamedTuple):
    """A stretch in which the correction acted, in the stream's seconds."""

    start: float
    stop: float
    kind: Kind


class Stretches:
    """Joins corrected blocks into stretches, each named for what most of its blocks were."""

    def __init__(self, schedule: Schedule) -> None:
        self._n_blocks, self._block_time = schedule.window, 1 / schedule.block_rate
        self.restart()

    def restart(self) -> None:
        """Forget them all."""
        self._acted = deque([False] * self._n_blocks)
        self._n_acted = 0
        self._kinds: Counter[Kind] = Counter()
        self._stretches: tuple[Correction, ...] = ()

    def add(self, time: float, kind: Kind | None) -> float:
        """Note the block that ends at `time`. Returns the corrected share of the window that ends with it."""
        if kind:
            if self._acted[-1]:
                start, earlier = self._stretches[-1].start, self._stretches[:-1]
            else:
                start, earlier, self._kinds = time - self._block_time, self._stretches, Counter()
            self._kinds[kind] += 1
            self._stretches = (
                *earlier,
                Correction(start, time, max(self._kinds, key=self._kinds.__getitem__)),
            )
        self._acted.append(bool(kind))
        self._n_acted += bool(kind) - self._acted.popleft()
        return self._n_acted / self._n_blocks

    def take(self, time: float) -> tuple[Correction, ...]:
        """Those that reach into a window which ends at `time` or later. Older ones are dropped."""
        if self._stretches:
            start = time - self._n_blocks * self._block_time
            self._stretches = tuple(each for each in self._stretches if each.stop > start)
        return self._stretches
