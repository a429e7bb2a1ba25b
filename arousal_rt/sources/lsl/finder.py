"""Choosing the LSL stream to read, at the start and after it was lost."""

import logging
import math

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import IDLE_INTERVAL
from arousal_rt.headsets.labels import printable
from arousal_rt.sources.lsl.discovery import FORGET_TIME, SETTLE_TIME, Discovery, VisibleStream, matching
from arousal_rt.timing.liblsl import local_clock

log = logging.getLogger(__name__)


class Finder:
    """Never picks among several, nor moves to a neighbour's headset."""

    def __init__(self, name: str, discovery: Discovery) -> None:
        self.discovery = discovery
        self.stream: VisibleStream | None = None
        """The one that was read last."""
        self._name = name
        self._first_seen = math.inf
        self._neighbours: set[tuple[str, str, str]] = set()
        self._failed: dict[str, tuple[float, str]] = {}

    def choose(self) -> VisibleStream | str:
        """The stream to connect to now, or else what we are waiting for."""
        now, found = local_clock(), self._candidates()
        self._first_seen = min(self._first_seen, now) if found else math.inf
        if found and not self.stream and now - self._first_seen < SETTLE_TIME:
            return "Looking for LSL streams."
        if len(found) == 1:
            return found[0]
        if found:
            several = (
                f"{len(found)} LSL streams match: {'; '.join(map(str, found))}. "
                "Choose one by its name or id, as in lsl:NAME, or stop the others."
            )
            if self.stream:
                return several
            raise InputError(several)
        return next((reason for _, reason in self._failed.values() if reason), None) or self._not_found()

    def confirm(self, stream: VisibleStream) -> None:
        """Samples are coming from `stream`, so any other match that is visible now is someone else's."""
        if self.stream and self.stream.identity != stream.identity:
            log.warning("%s has gone. Reading %s in its place.", self.stream, stream)
        self.stream = stream
        alive = {
            s.identity for s in matching(self.discovery.streams(), self._name) if s.uid not in self._failed
        }
        self._neighbours |= alive - {stream.identity}

    def reject(self, stream: VisibleStream, reason: str) -> None:
        """Pass over `stream` until it would have been forgotten if it has ended."""
        self._failed[stream.uid] = (local_clock() + FORGET_TIME + IDLE_INTERVAL, reason)

    def superseded(self, stream: VisibleStream) -> bool:
        """Whether a silent stream has vanished, or has been started anew."""
        return self._candidates() != [stream]

    def _candidates(self) -> list[VisibleStream]:
        now = local_clock()
        self._failed = {uid: failure for uid, failure in self._failed.items() if failure[0] > now}
        found = [s for s in matching(self.discovery.streams(), self._name) if s.uid not in self._failed]
        if (last := self.stream) is None:
            return found
        same = [stream for stream in found if stream.identity == last.identity]
        # A newcomer may be our headset under another name, or on another computer, but hardly both.
        kin = [s for s in found if s.host == last.host or (s.source_id and s.source_id == last.source_id)]
        return same or [stream for stream in kin if stream.identity not in self._neighbours]

    def _not_found(self) -> str:
        if self.stream:
            return f"The LSL stream {printable(self.stream.name)} has gone. Waiting for it to come back."
        wanted = f"called {printable(self._name)}" if self._name else "of type EEG"
        others = sorted({printable(stream.name) for stream in self.discovery.streams() if not stream.is_ours})
        seen = f" Visible: {', '.join(others[:8])}." if others else ""
        return f"Waiting for an LSL stream {wanted}. Start it in the headset's software.{seen}"
