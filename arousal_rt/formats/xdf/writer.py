"""Appends any number of streams to an XDF file, from a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.formats.xdf import container as xdf
from arousal_rt.formats.xdf.appender import Appender

FLUSH_INTERVAL = 0.5
_BACKLOG = 250  # tasks that are written without waiting, so that a burst does not pile up in memory

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class StreamWriter:
    """One stream of the file. Use it only in tasks, which run on the writer's thread."""

    number: int
    spec: xdf.StreamSpec
    count: int = 0
    """Samples so far."""
    _first: float = 0.0
    _last: float = 0.0
    _times: list[Any] = field(default_factory=list)
    _values: list[Any] = field(default_factory=list)

    def append(self, times: Floats | Sequence[float], values: Floats | Sequence[Any]) -> None:
        """Add samples: times (n,), with values (n, n_labels), or n strings for a text stream."""
        if len(times):
            self._first = self._first if self.count else float(times[0])
            self._last = float(times[-1])
            self.count += len(times)
            self._times.append(times)
            self._values.append(values)

    def take(self) -> bytes:
        """What was added since the last call, as one chunk."""
        if not self._times:
            return b""
        times, parts = np.concatenate(self._times), self._values
        self._times, self._values = [], []
        if self.spec.text:
            return xdf.encode_texts(self.number, times.tolist(), [text for part in parts for text in part])
        values = np.concatenate([np.asarray(part, dtype=float) for part in parts])
        return xdf.encode_numbers(self.number, times, values)

    def footer(self) -> bytes:
        """The chunk that closes the stream."""
        return xdf.stream_footer(self.number, self._first, self._last, self.count)


class XdfWriter:
    """Runs tasks in order on its thread, and writes what they added twice a second, or sooner in a burst.

    Handing over a task is one append to an unbounded queue: it never waits, and nothing is dropped.
    """

    def __init__(self, path: Path, header: Mapping[str, str], clock: Callable[[], float]) -> None:
        if path.suffix.lower() != ".xdf":
            raise InputError(f"{path} will be an XDF file. Give it a name that ends in .xdf.")
        self._file = Appender(path)
        self._file.append(xdf.file_header(header))
        self._clock = clock
        self._tasks: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._streams: list[StreamWriter] = []
        self._headers = b""
        self._failure: str | None = None
        self._due = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        """What is wrong with the recording now."""
        return self._file.problem or self._failure

    def later(self, task: Callable[..., object], *args: Any) -> None:
        """Have the writer's thread call `task(*args)`."""
        self._tasks.append((task, args))
        if len(self._tasks) >= _BACKLOG and not self._due.is_set():
            self._due.set()

    def add_stream(self, spec: xdf.StreamSpec) -> StreamWriter:
        """Begin a stream, at any point of the file. Call it from a task."""
        stream = StreamWriter(len(self._streams) + 1, spec)
        self._streams.append(stream)
        self._headers += xdf.stream_header(stream.number, spec, self._clock())
        return stream

    def close(self) -> None:
        """Write everything, and close the file."""
        self._closing = True
        self._due.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing:
            self._due.wait(FLUSH_INTERVAL)
            self._due.clear()
            encoded = self._encode()
            self._file.append(encoded + xdf.boundary() if encoded else b"")  # damage then costs one flush
        self._file.append(self._encode() + b"".join(stream.footer() for stream in self._streams))
        self._file.close()

    def _encode(self) -> bytes:
        for _ in range(len(self._tasks)):
            task, args = self._tasks.popleft()
            self._guarded(task, *args)
        headers, self._headers = self._headers, b""
        return headers + b"".join(self._guarded(stream.take) or b"" for stream in self._streams)

    def _guarded(self, step: Callable[..., Any], *args: Any) -> Any:
        """A fault in one stream must not end the others, and must not go unseen."""
        try:
            return step(*args)
        except Exception as error:
            if not self._failure:
                _log.exception("Part of the recording could not be written.")
            self._failure = f"Part of the recording could not be written: {error!r}"
            return None
