"""From a sender's clock to ours, for EEG, markers and auxiliary streams alike."""

import math

MAX_LAG = 1.0
"""Seconds that samples may be overdue before they are stale."""
JUMP = 0.25
"""A clock that moves by more than this many seconds has been set. Less is jitter."""

_DRIFT = 1e-3  # the fastest that two clocks part


class SenderClock:
    """What to add to the sender's timestamps to put them on our clock.

    That is the known correction while it fits the arrival times. Otherwise it is the shortest recent delay.
    """

    def __init__(self) -> None:
        self.offset: float | None = None
        self._correction = 0.0
        self._stamp = -math.inf
        self._now = 0.0
        self._overdue_since = math.inf

    @property
    def by_arrival(self) -> bool:
        """Whether the timestamps have proved not to be on the clock that the correction is for."""
        return self.offset is not None and abs(self.offset - self._correction) > MAX_LAG

    def correct(self, correction: float | None) -> None:
        """Take a new measurement of our clock minus the sender's, if there is one."""
        if correction is not None:
            if abs(correction - self._correction) > JUMP:
                self.offset = None
            self._correction = correction

    def offset_of(self, stamp: float, now: float, was_set: bool = False) -> float:
        """The offset for a batch that ends with `stamp` and arrives `now`. It never leads into the future."""
        delay = now - stamp
        if self.offset is None:
            most = self._correction if delay - self._correction <= MAX_LAG else delay
        elif was_set or stamp <= self._stamp or now - self._overdue_since > MAX_LAG:
            most = delay  # a mere backlog would have caught up by now
        elif abs(self.offset - self._correction) < JUMP:
            most = self._correction
        else:
            most = self.offset + _DRIFT * (now - self._now)
        self.offset, self._stamp, self._now = min(most, delay), stamp, now
        self._overdue_since = min(self._overdue_since, now) if delay - self.offset > MAX_LAG else math.inf
        return self.offset

    def lenient_offset_of(self, stamp: float, now: float, max_age: float) -> float:
        """As `offset_of`, for a sender that may report up to `max_age` seconds late, or a little ahead."""
        if -MAX_LAG < now - stamp - self._correction < max_age:
            return self._correction
        return self.offset_of(stamp, now, was_set=now - stamp - (self.offset or 0.0) > MAX_LAG)
