"""A real WebServer on its own thread, and messages to publish through it."""

import asyncio
import threading
from contextlib import contextmanager
from typing import get_args

import numpy as np

from arousal_rt.core.messages import (
    BlockPlan,
    FeedbackMessage,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
    StatusMessage,
)
from arousal_rt.core.ports import Command, Control
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.web.server import WebServer

MARKUP = "<img src=x onerror=alert(1)>"
INFO = StreamInfo(("AF3", "AF4", "EXT"), 256)
STAMP = {"participant": "P01", "unix_time": 0.0}
RUNNING_CONTROLS = [command for command in get_args(Command) if command not in ("start", "choose")]


@contextmanager
def serving(server):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(server.start(), loop).result()
        yield server
    finally:
        asyncio.run_coroutine_threadsafe(server.stop(), loop).result()
        asyncio.run_coroutine_threadsafe(loop.shutdown_default_executor(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def score(arousal=0.5, seq=0, reason=None, **fields):
    values = dict.fromkeys(("arousal", "valence", "arousal_ratio", "valence_ratio"), arousal)
    timing = {"time": seq / 16, "seq": seq, "latency_ms": 2, "delay_ms": 1000}
    return ScoreMessage(
        **STAMP, **values, **timing, quality=1, valid=arousal is not None, reason=reason, level=None, **fields
    )


def status(state="streaming", **fields):
    return StatusMessage(**STAMP, state=state, **fields)


def plan(*kinds):
    return [BlockPlan(kind=kind, label=kind, duration=60) for kind in kinds]


def session(phase="running", block=1, **fields):
    blocks = plan("check", "feedback")
    usual = {"protocol": "relax", "blinded": False, "blocks": blocks, "visual": "orb", "sound": "heartbeat"}
    usual |= {"controls": ("start", "stop") if phase == "ready" else RUNNING_CONTROLS}
    return SessionMessage(**STAMP, phase=phase, block=block, **usual | fields)


def feedback(value=0.5, paused=False, **fields):
    return FeedbackMessage(**STAMP, time=0, remaining=30, paused=paused, value=value, **fields)


def signals(**fields):
    usual = {"signals": {"smr": 4.5, "theta": 30}, "targets": {"smr": (4, None), "theta": (None, 25)}}
    return SignalsMessage(**STAMP, time=0, seq=0, **usual | {"inhibits": {"theta": True}} | fields)


def signal(count=32, faults=(0, 3, 0)):
    """A ramp on every channel, and the measurements that go with it."""
    ramp = np.arange(count, dtype=float)
    power = np.tile([2.0, 900.0, 4.0], (5, 1))
    return Chunk(np.tile(ramp[:, None], 3), ramp / 256), Detail(
        power, np.array(faults), np.zeros(3), ((0.0, 0.1, "blink"),)
    )


class Stage:
    """Repeats the newest message of each type, as a running service does."""

    def __init__(self, **options):
        self.told = []
        self.server = WebServer(**{"port": 0} | options)
        self.sink = self.server.add("P01", self.told.append)
        self.frozen = False
        self._messages = {"status": status(), "score": score()}

    def controls(self):
        """The operator's commands so far, each with the arguments that were given."""
        return [each.model_dump(exclude_defaults=True) for each in self.told if isinstance(each, Control)]

    def show(self, *messages):
        self._messages = self._messages | {message.type: message for message in messages}

    @contextmanager
    def running(self):
        done = threading.Event()

        def repeat():
            while not done.wait(0.1):
                for message in () if self.frozen else self._messages.values():
                    self.sink.publish(message)
                self.sink.on_signal(*signal())

        thread = threading.Thread(target=repeat)
        with serving(self.server):
            thread.start()
            try:
                yield self
            finally:
                done.set()
                thread.join()
