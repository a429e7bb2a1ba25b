"""What every reader gives: a file's columns as they are stored."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from arousal_rt.core.arrays import Floats
from arousal_rt.core.stream import Marker

Read = Callable[[Sequence[int], int, int], Floats]
"""Given columns, a first row and a row to stop before: a new array of their values (n_rows, n_columns)."""

SKIPPED = "BAD_ACQ_SKIP"
"""MNE's label for a stretch that only fills a hole, in formats that cannot leave one."""

_BLOCK_VALUES = 1 << 18

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class StoredColumns:
    """Columns of equal length, with all that the file says about them."""

    labels: Sequence[str]
    n_rows: int
    rate: float | None
    read: Read
    units: Sequence[str] = ()
    types: Sequence[str] = ()
    hints: Sequence[str] = ()
    """Text that may name the headset."""
    stamps: Floats | None = None
    """(n_rows,) seconds on the file's own clock."""
    markers: Sequence[Marker] = ()
    """On the clock of `stamps`, or without those in seconds from the first row."""
    gaps: Mapping[int, int] = field(default_factory=dict)
    """For each row that the file says follows a hole, how many samples were lost."""

    @property
    def origin(self) -> float | None:
        """The first row's time on the file's own clock."""
        return None if self.stamps is None or not len(self.stamps) else float(self.stamps[0])

    def scan(self, columns: Sequence[int]) -> Iterator[tuple[int, Floats]]:
        """All the values of some columns, a block at a time, each with its first row."""
        for start, stop in blocks(0, self.n_rows, len(columns)):
            yield start, self.read(columns, start, stop)


def in_memory(values: Floats) -> Read:
    """Read from an array (n_rows, n_columns)."""
    return lambda columns, start, stop: values[start:stop].take(columns, axis=1)


def blocks(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Cut a range of rows into pieces small enough to stay in the processor's cache."""
    step = max(1024, _BLOCK_VALUES // max(width, 4))
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def warn_if_short(path: Path, held: int, claimed: int) -> None:
    """Say so if a file has fewer samples than its header promises."""
    if held < claimed:
        log.warning("%s is truncated: it holds %d of %d samples. Reading those.", path.name, held, claimed)
