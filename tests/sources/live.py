"""A source under the real service and pipeline."""

import asyncio
import threading
from itertools import groupby

import numpy as np
from pylsl import local_clock

from arousal_rt.core.ports import Sink
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.service import Service
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.sources import open_source
from tests.support import wait_until

WINDOW = 1.0


class Live(Sink):
    """Runs a service in a thread, and keeps all that it publishes."""

    def __init__(self, spec, connect=None, **inputs):
        self.messages, self.chunks = [], []
        processor = StreamProcessor(PipelineFactory.load(Settings(window=WINDOW)), "P01", local_clock)
        self._service = Service(open_source(spec, InputSettings(**inputs), connect), processor)
        self._service.attach(self)
        self._thread = threading.Thread(target=asyncio.run, args=(self._service.run(),))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, kind, *_):
        self._service.stop()
        self._thread.join()
        if kind is None:
            assert np.all(np.diff([score.seq for score in self.of("score")]) == 1)
            assert np.all(np.diff([score.time for score in self.of("score")]) > 0)

    def publish(self, message):
        self.messages.append(message)

    def on_signal(self, chunk, detail):
        self.chunks.append(chunk)

    def of(self, kind):
        return [message for message in self.messages if message.type == kind]

    def states(self):
        return [state for state, _ in groupby(status.state for status in self.of("status"))]

    def gaps(self):
        return [event for event in self.of("event") if event.kind == "gap"]

    def until_status(self, state, words=""):
        """The next status in this state with these words in its detail."""
        seen = len(self.of("status"))
        return wait_until(
            lambda: next((s for s in self.of("status")[seen:] if s.state == state and words in s.detail), 0)
        )

    def until_scored(self, after=None):
        """The first valid score of a moment later than `after`, or than now."""
        after = local_clock() if after is None else after
        return wait_until(lambda: next((s for s in self.of("score") if s.valid and s.time > after), None))
