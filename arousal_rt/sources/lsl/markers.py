"""Reading one LSL marker stream."""

import math
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from pylsl.util import LostError

from arousal_rt.core.ports import IDLE_INTERVAL
from arousal_rt.core.stream import Marker
from arousal_rt.headsets.emotiv import marker_value_column
from arousal_rt.sources.lsl.discovery import VisibleStream
from arousal_rt.sources.lsl.inlet import Inlet
from arousal_rt.timing.clock import MAX_LAG, SenderClock
from arousal_rt.timing.liblsl import local_clock

_MAX_LABEL = 4096
_OLDEST = 3600.0  # seconds; a marker that seems older is on another clock, such as Unix time


def read_markers(stream: VisibleStream, deliver: Callable[[Marker], None], closed: threading.Event) -> None:
    """Pass each marker to `deliver`, until the stream ends or `closed` is set.

    liblsl discards what is unread when a stream ends, so polling would lose a task program's last marker.
    """
    steady = stream.rate and stream.numeric  # such a stream sends 0 between its markers
    with suppress(LostError), closing(Inlet(stream)) as inlet:
        inlet.open()
        clock, correction, about = SenderClock(), inlet.correction(), None
        while not closed.is_set():
            if about is None:
                about = inlet.describe(IDLE_INTERVAL)
                continue
            values, stamp = inlet.sample(IDLE_INTERVAL)
            with suppress(LostError):
                correction = inlet.correction()
            if stamp is None:
                continue
            if (column := marker_value_column(about.labels)) is not None:
                values = [values[column]]
            label = ",".join(map(_text, values))
            if label and not (steady and not any(values)):
                clock.correct(correction)
                now, max_age = local_clock(), MAX_LAG if correction is None else _OLDEST
                time = stamp + clock.lenient_offset_of(stamp, now, max_age) if math.isfinite(stamp) else now
                deliver(Marker(time, label[:_MAX_LABEL]))


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value).removesuffix(".0")
