"""What a worker and its parent say to each other: a line of JSON for each thing, after its kind and owner."""

import json
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import IO, Literal

import numpy as np
from pydantic import TypeAdapter

from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Sink
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo

Kind = Literal["message", "stream", "signal", "control", "watch"]
"""The first three go from a worker to its parent, and the others back."""

_MOST_WAITING = 20_000  # lines
_GATHERING_TIME = 0.002  # seconds for which lines gather, so that one write carries many
_FAULTS_INTERVAL = 1.0


def read_lines(pipe: IO[bytes]) -> Iterator[list[str]]:
    """The kind, participant and JSON of each line, until the pipe closes. A torn last line is left out."""
    return (line.decode().split(" ", 2) for line in pipe if line.endswith(b"\n"))


class LineWriter:
    """Writes from a thread of its own, so that a reader that hangs holds nobody up."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lines: deque[str] = deque(maxlen=_MOST_WAITING)
        self._waiting = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._write, name="pipe", daemon=True)
        self._thread.start()

    def send(self, kind: Kind, participant: str, text: str) -> bool:
        """Queue a line. Returns whether the oldest was dropped to make room."""
        full = len(self._lines) == _MOST_WAITING
        self._lines.append(f"{kind} {participant} {text}\n")
        self._waiting.set()
        return full

    def close(self, timeout: float = 0.0) -> None:
        """Close the pipe once all is written, and wait up to `timeout` seconds for that."""
        self._closing = True
        self._waiting.set()
        self._thread.join(timeout)

    def _write(self) -> None:
        with suppress(OSError), self._pipe:  # the reader has gone
            while self._lines or not self._closing:
                self._waiting.wait(_FAULTS_INTERVAL)
                time.sleep(_GATHERING_TIME)
                self._waiting.clear()
                self._pipe.write("".join(self._lines.popleft() for _ in range(len(self._lines))).encode())
                self._pipe.flush()


class PipeSink(Sink):
    """One participant's output to the parent."""

    name = "overview"

    def __init__(self, participant: str, writer: LineWriter) -> None:
        self.watched = False
        """Whether an operator's page shows the traces. Otherwise only the faults are sent, now and then."""
        self._participant, self._writer = participant, writer
        self._faults_due = 0.0

    def publish(self, message: Message) -> None:
        self._send("message", message.to_json())

    def on_stream(self, info: StreamInfo) -> None:
        self._send("stream", json.dumps(asdict(info)))

    def on_signal(self, chunk: Chunk, detail: Detail | None) -> None:
        if not self.watched and (detail is None or time.monotonic() < self._faults_due):
            return
        self._faults_due = time.monotonic() + _FAULTS_INTERVAL
        eeg = {"samples": chunk.samples.tolist(), "times": chunk.times.tolist(), "missing": chunk.missing}
        measured = detail and [
            detail.power.tolist(),
            detail.faults.tolist(),
            detail.snr.tolist(),
            detail.corrections,
        ]
        self._send("signal", json.dumps([eeg, measured]))

    def _send(self, kind: Kind, text: str) -> None:
        self.dropped += self._writer.send(kind, self._participant, text)


def read_stream(text: str) -> StreamInfo:
    """What `PipeSink.on_stream` was given."""
    return TypeAdapter(StreamInfo).validate_json(text)


def read_signal(text: str) -> tuple[Chunk, Detail | None]:
    """What `PipeSink.on_signal` was given."""
    eeg, measured = json.loads(text)
    detail = None
    if measured:
        power, faults, snr, corrections = measured
        detail = Detail(np.array(power), np.array(faults), np.array(snr), tuple(map(tuple, corrections)))
    return Chunk(np.array(eeg["samples"]), np.array(eeg["times"]), eeg["missing"]), detail
