"""Where a file's rows lie in time: its true rate, and its holes."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.formats.columns.stored import SKIPPED, StoredColumns, blocks
from arousal_rt.headsets.emotiv import EmotivColumns
from arousal_rt.headsets.rates import nearest_usual_rate, rate_mismatch
from arousal_rt.timing.file_gaps import MEASURED_ROWS, contradicting_rate, count_missing

_UNCLEAR_SHARE = 0.15

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Grid:
    """Each row's place on an even grid of time, in which lost samples keep their places."""

    rate: float
    rows: Floats
    """The rows that follow a hole."""
    lost: Floats
    """How many samples were lost in all before none, one, two... of those rows."""

    @classmethod
    def with_gaps(cls, gaps: Mapping[int, int], rate: float) -> "Grid":
        """`gaps` has the number of samples that were lost before each row that follows a hole."""
        rows = sorted(gaps)
        return cls(rate, np.array(rows, dtype=float), np.cumsum([0.0, *(gaps[row] for row in rows)]))

    def place(self, row: int) -> int:
        """How many samples came before this row, lost ones included."""
        return row + int(self.lost[np.searchsorted(self.rows, row, side="right")])

    def time(self, row: int) -> float:
        """Seconds from the first row."""
        return self.place(row) / self.rate

    def moved(self, times: Sequence[float], stamps: Floats | None, own_rate: float) -> list[float]:
        """Times on the file's clock, moved so that each stays with its sample when that clock drifts."""
        if stamps is None or not times:
            return [time * (own_rate / self.rate) for time in times]
        rows = np.maximum(0, np.searchsorted(np.maximum.accumulate(stamps), times, side="right") - 1).tolist()
        return [self.time(row) + time - float(stamps[row]) for row, time in zip(rows, times, strict=True)]

    def stretches(self, stored: StoredColumns, own_rate: float) -> list[tuple[int, int]]:
        """The runs of rows without a hole. Rows that only fill a hole are left out."""
        cuts = [(int(row), int(row)) for row in self.rows]
        for marker in stored.markers:
            if marker.label == SKIPPED and stored.stamps is None and not len(self.rows):
                ends = np.array([marker.time, marker.time + marker.duration]) * own_rate
                first, last = ends.clip(0, stored.n_rows).tolist()
                cuts.append((round(first), round(last)))
        stretches, start = [], 0
        for stop, resume in (*sorted(cuts), (stored.n_rows, stored.n_rows)):
            if stop > start:
                stretches.append((start, stop))
            start = max(start, resume)
        return stretches


def checked_rate(stored: StoredColumns, side: EmotivColumns, name: str, given: float | None) -> float | None:
    """The rate that the file states, unless its timestamps clearly show another. `given` is the user's."""
    rate = stored.rate
    stamps, counter = _clock_and_counter(stored, side, 0, min(stored.n_rows, MEASURED_ROWS))
    if rate and stamps is not None and (true := contradicting_rate(rate, stamps, counter)):
        # A small shortfall at no usual rate may as well be samples that were lost.
        is_clear = true == nearest_usual_rate(true) or abs(true / rate - 1) > _UNCLEAR_SHARE
        used, other = (true, rate) if is_clear or given == true else (rate, true)
        if not given:
            log.warning(
                "%s Reading it at %g Hz. If that is wrong, pass --rate %g.",
                rate_mismatch(name, rate, true),
                used,
                other,
            )
        rate = used
    if rate and given and abs(rate / given - 1) > 0.02:
        log.warning("%s was sampled at %g Hz, but --rate makes that %g Hz.", name, rate, given)
    return rate


def find_gaps(stored: StoredColumns, side: EmotivColumns, rate: float) -> dict[int, int]:
    """For each row that follows a hole, how many samples were lost."""
    gaps = dict(stored.gaps)
    if gaps and stored.stamps is None:
        return gaps
    for start, stop in blocks(1, stored.n_rows, 1):
        missing = count_missing(*_clock_and_counter(stored, side, start - 1, stop), rate)
        if missing is not None:
            gaps |= {start - 1 + row: int(missing[row]) for row in np.flatnonzero(missing).tolist()}
    return gaps


def _clock_and_counter(
    stored: StoredColumns, side: EmotivColumns, start: int, stop: int
) -> tuple[Floats | None, Floats | None]:
    stamps = None if stored.stamps is None else stored.stamps[start:stop]
    if stamps is None and side.clock:
        stamps = np.nan_to_num(stored.read(side.clock, start, stop)).clip(0, 1e12) @ [1, 1e-3]
    return stamps, None if side.counter is None else stored.read([side.counter], start, stop)[:, 0]
