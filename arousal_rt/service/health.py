"""What the status says about a source: whether it flows, how fast, and what was lost."""

import logging
import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

from arousal_rt.core.messages import State
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.headsets.rates import rate_mismatch, true_rate

log = logging.getLogger(__name__)

STALL_AFTER = 1.5
"""Seconds of silence that make a steady stream stalled."""

# A stream that comes in bursts is silent in between, so it is stalled once the next burst is overdue.
_LONGEST_BURST = 2.6  # 256 samples at 100 Hz
_OVERDUE = 0.75
_BURST_SPREAD = 0.1  # chunks that arrive within about this many seconds are one burst
_RATE_SPAN = (4, 30)  # the least and most seconds that the effective rate is measured over
_STAMP_ERROR = 0.3  # seconds by which a sender that stamps on arrival may be off
_HEAVY_LOSS = 0.25  # share of the samples
_WRONG_RATE = "That shifts every band. Unless this is a replay with --speed, correct the sender's setting or"
# A slow sender that dates each chunk back at the stated rate looks just like one that loses samples.
_LOSS_OR_WRONG_RATE = "If samples are being lost, bring the receiver closer. If that is the true rate,"


class _Count(NamedTuple):
    time: float
    received: int
    sent: int
    """Lost samples included."""


class Health:
    """Follows one source. All times are seconds on the LSL clock."""

    def __init__(self) -> None:
        self.info: StreamInfo | None = None
        self.reason = ""
        """Why no samples come, if that is known."""
        self.problem: str | None = None
        """What is wrong with the rate at which samples come, in words for the operator."""
        self._warned = False
        self._told_rate = 0
        self.samples = 0
        self.lost = 0
        self._battery: float | None = None
        self._stalls_at = math.inf
        self._arrival = -math.inf
        self._burst = 0.0
        self._counts: deque[_Count] = deque(maxlen=_RATE_SPAN[1] + 1)

    def connect(self, info: StreamInfo) -> None:
        """A stream begins."""
        self.info, self.reason, self._battery = info, "", None
        self.problem, self._warned = None, False
        self._counts.clear()

    def receive(self, chunk: Chunk, now: float) -> None:
        """Count a chunk that arrived at `now`."""
        assert self.info is not None, "a source yields StreamInfo before its first chunk"
        if now > self._stalls_at:
            self._counts.clear()
        self._burst *= math.exp((self._arrival - now) / _BURST_SPREAD)
        self._burst += len(chunk) / self.info.rate
        self._arrival = now
        self._stalls_at = now + max(STALL_AFTER, min(self._burst, _LONGEST_BURST) + _OVERDUE)
        self.reason = ""
        self.samples += len(chunk)
        self.lost += chunk.missing
        newest = float(chunk.times[-1])
        if not self._counts or newest - self._counts[-1].time >= 1:
            self._counts.append(_Count(newest, self.samples, self.samples + self.lost))
            self.problem = self._rate_problem(self.info)
            if self.problem and not self._warned:
                log.warning("%s", self.problem)
                self._warned = True
        if chunk.battery is not None and math.isfinite(chunk.battery[-1]):
            self._battery = float(chunk.battery[-1])

    def state(self, now: float) -> State:
        """`waiting` until the first sample, then `streaming` or `stalled`."""
        if not self.samples:
            return "waiting"
        return "stalled" if now > self._stalls_at else "streaming"

    def effective_rate(self) -> float | None:
        """Samples per second by the timestamps, lost ones included. None for the first few seconds."""
        if len(self._counts) <= _RATE_SPAN[0]:
            return None
        first, last = self._counts[0], self._counts[-1]
        return round((last.sent - first.sent) / (last.time - first.time), 2)

    def _rate_problem(self, info: StreamInfo) -> str | None:
        """Most single seconds must agree with the whole span, so that one late burst raises no alarm."""
        if not (measured := self.effective_rate()):
            return None
        span, seconds = self._counts[-1].time - self._counts[0].time, list(pairwise(self._counts))
        sent = median((b.sent - a.sent) / (b.time - a.time) for a, b in seconds)
        received = median((b.received - a.received) / (b.time - a.time) for a, b in seconds)
        beyond_jitter = abs(measured / info.rate - 1) * span > _STAMP_ERROR
        if beyond_jitter and true_rate(info.rate, sent) and (rate := true_rate(info.rate, measured)):
            advice = _WRONG_RATE
        elif received < (1 - _HEAVY_LOSS) * sent and (rate := true_rate(info.rate, received)):
            advice = _LOSS_OR_WRONG_RATE
        else:
            return None
        if abs(rate - self._told_rate) > 0.01 * rate:  # the text must not change with every measurement
            self._told_rate = max(1, round(rate))
        mismatch = rate_mismatch(info.name or "The source", info.rate, self._told_rate)
        return f"{mismatch} {advice} pass --rate {self._told_rate}."

    def fields(self, now: float) -> dict[str, Any]:
        """The source's part of a StatusMessage."""
        state = self.state(now)
        fields: dict[str, Any] = {"state": state, "samples": self.samples, "lost_samples": self.lost}
        if state == "streaming":
            fields |= {"effective_rate": self.effective_rate(), "battery": self._battery}
        else:
            fields["detail"] = self.reason or ("The source has gone silent." if self.samples else "")
        if info := self.info:
            fields |= {"source": info.name, "device": info.device, "channels": info.channels}
            fields["rate"] = info.rate
        return fields
