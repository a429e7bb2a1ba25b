"""Where a file's samples lie in time: the holes that its timestamps and counters show, and its rate."""

import re

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.headsets.rates import nearest_usual_rate, true_rate

_LOOK_SECONDS = 2.0  # a late burst has caught up within this time
_BURSTY_GAP_SECONDS = 0.1  # the shortest hole that can be told from jitter when stamps come in bursts
_LONG_GAP_SECONDS = 0.25  # from here on a counter may have lapped or restarted
_LEAST_BURSTY_SECONDS = 3.0  # stamps in bursts show a rate only over this time
_MAX_MISSING = 2.0**40
MEASURED_ROWS = 1 << 19  # enough to measure a rate, and little memory
_TICKS = {
    1.0: "s|sec|secs|seconds?",
    1e-3: "ms|msec|millis|milliseconds?",
    1e-6: "us|µs|μs|usec|micros|microseconds?",
    1e-9: "ns|nanos|nanoseconds?",
    60.0: "min|minutes?",
}


def seconds_per_tick(label: str) -> float | None:
    """The unit that a label such as `Time (ms)`, `t_ns` or `seconds` states, in seconds."""
    for tick, words in _TICKS.items():
        if re.search(rf"(?:^|time|[\W_])(?:{words})\W*$", label, re.IGNORECASE):
            return tick
    return None


def interpolated(stamps: Floats, largest: float) -> Floats:
    """The stamps, with any that is unknown or past `largest` taken from its neighbours; all 0 without any."""
    known = (stamps > -largest) & (stamps < largest)
    if known.all():
        return stamps
    rows = np.flatnonzero(known)
    return np.interp(np.arange(len(stamps)), rows, stamps[rows]) if len(rows) else np.zeros(len(stamps))


def count_missing(stamps: Floats | None, counter: Floats | None, rate: float) -> Ints | None:
    """Samples lost before each row. A counter is exact about short holes, and the clock about long ones."""
    by_clock = None if stamps is None else _missing_by_clock(stamps, rate)
    by_counter = None if counter is None else _missing_by_counter(counter)
    if by_clock is None or by_counter is None:
        return by_counter if by_clock is None else by_clock
    return np.where(by_clock > _LONG_GAP_SECONDS * rate, by_clock, by_counter)


def measure_rate(stamps: Floats) -> float | None:
    """Samples per second, not counting holes. None if the stamps do not rise."""
    stamps = stamps[:MEASURED_ROWS]
    reach = min(max(1, len(stamps) // 8), 1024)
    spans = stamps[reach:] - stamps[:-reach]
    if not len(spans) or np.median(spans) < 0 or not np.any(spans > 0):
        return None
    rate = reach / float(np.quantile(spans[spans > 0], 0.25))
    for _ in range(2):
        breaks = (_missing_by_clock(stamps, rate) > 0) | (np.diff(stamps, prepend=stamps[0]) < -1)
        rate = _fitted_rate(np.split(stamps, np.flatnonzero(breaks))) or rate
    usual = nearest_usual_rate(rate)
    if abs(rate / usual - 1) < 0.002:  # no more than two clocks disagree by
        return float(usual)
    return float(round(rate) if abs(round(rate) / rate - 1) * len(stamps) < 0.1 else round(rate, 4))


def contradicting_rate(stated: float, stamps: Floats, counter: Floats | None = None) -> float | None:
    """The rate that the stamps show, if they are good enough to rule out the `stated` one."""
    measured = measure_rate(stamps)
    if not measured:
        return None
    # Samples that were lost among stamps in bursts look like a lower rate, but a counter shows them.
    lost = None if counter is None else _missing_by_counter(counter)
    if lost is None:
        measured = _steady_pace(stamps) or measured
    elif measured < stated:
        hidden = lost[_missing_by_clock(stamps, stated) == 0].sum()
        measured = min(stated, measured * (1 + hidden / len(stamps)))
    burst = float(np.quantile(np.abs(np.diff(stamps)), 0.99))
    seconds = len(stamps) / measured
    if burst > 3 / measured and seconds < _LEAST_BURSTY_SECONDS:
        return None
    return true_rate(stated, measured, tolerance=0.015 + 5 * burst / seconds)


def _steady_pace(stamps: Floats) -> float | None:
    """The usual rate at which samples keep coming, holes and all, if they do.

    LSL stamps the samples in a chunk by the stated rate. If that is too high, a hole seems to follow each.
    """
    reach = len(stamps) // 8
    if reach < 128:
        return None
    seconds = float(np.median(np.diff(stamps[::reach])))
    rate = nearest_usual_rate(reach / seconds) if seconds > 0 else 1.0
    return rate if np.mean(np.abs(np.diff(stamps[::reach]) * rate / reach - 1) < 0.01) > 0.7 else None


def _fitted_rate(stretches: list[Floats]) -> float:
    """The common slope of rows over time, in stretches without a hole. 0 if they do not show one."""
    rows = seconds = 0.0
    for stamps in stretches:
        centred = np.arange(len(stamps)) - (len(stamps) - 1) / 2
        rows += float(centred @ centred)
        seconds += float(centred @ (stamps - stamps[0]))
    return rows / seconds if seconds > 0 else 0.0


def _missing_by_counter(counter: Floats) -> Ints | None:
    """None unless the column counts up and wraps: by one, or by two as a Cyton with Daisy does."""
    if len(counter) < 2 or not np.all(np.abs(counter) < _MAX_MISSING):
        return None
    counts = np.rint(counter).astype(np.int64)
    steps = np.diff(counts, prepend=counts[0] - 1)
    if np.mean(steps == 2) >= 0.8:
        counts //= 2
        steps = np.diff(counts, prepend=counts[0] - 1)
    if np.mean(steps == 1) < 0.8:
        return None
    lap = counts.max() - min(counts.min(), 0) + 1
    return np.where((steps == 0) | ((steps < 0) & (lap > 1024)), 0, (steps - 1) % lap)


def _missing_by_clock(stamps: Floats, rate: float) -> Ints:
    """Wireless headsets stamp late and in bursts, so a pause is a hole only if the stamps never catch up."""
    missing = np.zeros(len(stamps), dtype=np.int64)
    steps = np.diff(stamps) * rate
    if not np.any(steps > 1.5):
        return missing
    steady = np.count_nonzero(steps < 0.5) <= 0.002 * len(steps) and np.median(steps) > 0.7
    least = 0.5 if steady else max(0.5, _BURSTY_GAP_SECONDS * rate)
    look = 8 if steady else max(8, round(min(_LOOK_SECONDS * rate, len(stamps))))
    lateness = (stamps - stamps[0]) * rate - np.arange(len(stamps))
    since = 0
    for row in (np.flatnonzero(steps - 1 > least) + 1).tolist():
        before = lateness[max(since, row - look) : row]
        lasting = min(lateness[row : row + look].min() - before.min(), steps[row - 1] - 1)
        if not steady and row + look > len(stamps):  # the last burst may be incomplete
            lasting = min(lasting, lateness[row] - before.max())
        if lasting > least:
            missing[row], since = round(min(lasting, _MAX_MISSING)), row
    return missing
