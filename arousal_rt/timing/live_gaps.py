"""Telling lost samples from jitter while a stream runs."""

from collections import deque
from statistics import median

from arousal_rt.core.arrays import Floats


class PackageCounter:
    """Finds every hole at once from the `column` that numbers the samples, rising by `step` up to 255."""

    WRAP = 256

    def __init__(self, column: int, step: int) -> None:
        self.lap = self.WRAP // step
        """A loss of so many samples does not show in the counter."""
        self._column = column
        self._step = step
        self._last: float | None = None
        self._regular = 1.0  # the recent share of rows that follow their predecessor

    def holes(self, rows: Floats) -> dict[int, int] | None:
        """Samples lost before each row that follows a hole, or None if the column does not count."""
        holes = {}
        for row, number in enumerate(rows[:, self._column].tolist()):
            advance = 1 if self._last is None else (number - self._last) % self.WRAP / self._step
            self._last = number
            self._regular += ((advance == 1) - self._regular) / 16
            if advance >= 2:
                holes[row] = int(advance) - 1
        return holes if self._regular > 0.5 else None


class StampGrid:
    """Finds every hole at once in a stream whose timestamps lie on an even grid."""

    TOLERANCE = 0.03  # of a step
    DOUBT = 3.0  # seconds of even steps before an uneven stream is believed again

    def __init__(self, rate: float) -> None:
        self.step = 1 / rate
        self._rate = rate
        self._doubt = 4.0  # even steps still to be seen

    def holes(self, steps: list[float]) -> dict[int, int] | None:
        """Samples lost before each row that follows a hole, or None if the timestamps are too uneven to say.

        `steps` holds the seconds from each row's predecessor to the row.
        """
        step, slack = self.step, self.step * self.TOLERANCE
        if 0 < step - slack <= min(steps) and max(steps) <= step + slack:
            self.step += (sum(steps) / len(steps) - step) / 16
            self._doubt -= len(steps)
            return {} if self._doubt <= 0 else None
        odd = {row: size for row, size in enumerate(steps) if abs(size - step) > slack}
        if step < 1e-9 or any(size < step or (size + slack) % step > 2 * slack for size in odd.values()):
            self._doubt = self.DOUBT * self._rate
        elif self._doubt <= 0:
            return {row: round(size / step) - 1 for row, size in odd.items()}
        self.step = median(steps)
        return None


class Lateness:
    """Finds holes in a stream with uneven timestamps, and its true rate.

    Jitter makes some batches late, but a hole makes all that follow late. So the earliest batch of each
    second or so is compared with the earliest of the one before. Only a long hole is plain at once.
    """

    LONG = 0.25  # seconds
    SHORTEST = 0.04  # seconds; less than this is taken for drift
    BATCHES = 12  # the fewest among which one is likely to be on time

    def __init__(self, rate: float) -> None:
        self.period = 1 / rate
        """The measured seconds per sample."""
        self._count = 0
        self._end: float | None = None
        self._batches: list[tuple[int, float]] = []
        self._earliest: tuple[int, float] | None = None
        self._periods: deque[float] = deque(maxlen=15)
        self._jitters: deque[float] = deque(maxlen=15)

    def lost(self, n_samples: int, end: float, exact: bool) -> int:
        """Samples newly found lost, given a batch and the time of its last sample.

        If the count is `exact`, short holes are known already and are part of `n_samples`.
        """
        span = n_samples * self.period
        late = 0.0 if self._end is None else end - self._end - span
        self._count, self._end = self._count + n_samples, end
        if late > self.LONG + span / 10:
            self._batches, self._earliest = [], None
            return round(late / self.period)
        self._batches.append((self._count, end))
        if len(self._batches) < self.BATCHES or end - self._batches[0][1] < 1:
            return 0
        lost = self._compare()
        return 0 if exact else lost

    def _compare(self) -> int:
        batches, self._batches = self._batches, []
        delays = [end - count * self.period for count, end in batches]
        least = min(delays)
        jitter = 2 * (median(delays) - least)
        self._jitters.append(jitter)
        before, self._earliest = self._earliest, batches[delays.index(least)]
        if before is None or self._earliest[1] <= before[1]:
            return 0
        count, seconds = self._earliest[0] - before[0], self._earliest[1] - before[1]
        late = seconds - count * self.period
        certain = len(self._periods) >= 3 and late > max(self.SHORTEST, jitter, median(self._jitters))
        self._periods.append(seconds / count)
        if len(self._periods) >= 3:
            self.period = median(self._periods)
        return round(late / self.period) if certain else 0
