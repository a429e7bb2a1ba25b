"""Messages to publish, and an event loop to run outputs on."""

import asyncio
import threading
import time
from contextlib import contextmanager

from arousal_rt.core.messages import EventMessage, ScoreMessage, SessionMessage, SignalsMessage, StatusMessage


def score(seq=0, participant="P01", **fields):
    values = {"arousal": 0.5, "valence": -0.25, "arousal_ratio": 1.125, "valence_ratio": 0.0625}
    if fields.get("reason"):
        values = dict.fromkeys(values)
    values |= {"time": 100.0 + seq, "quality": 0.75, "valid": not fields.get("reason"), "reason": None}
    values |= {"level": "medium", "latency_ms": 1.5, "delay_ms": 1000.0}
    return ScoreMessage(participant=participant, unix_time=time.time(), seq=seq, **values | fields)


def status(state="streaming", participant="P01", **fields):
    source = {"source": "cap", "channels": ("AF3", "AF4"), "rate": 128.0}
    return StatusMessage(participant=participant, unix_time=time.time(), state=state, **source | fields)


def event(kind, label=""):
    return EventMessage(participant="P01", unix_time=time.time(), time=100.0, kind=kind, label=label)


def session(**fields):
    blocks = [{"kind": "feedback", "label": "Feedback", "duration": 60}]
    usual = {"phase": "running", "protocol": "smr", "blinded": False, "blocks": blocks, "block": 0}
    usual |= {"trained": "smr", "signals": ("smr", "theta"), "inhibits": ("theta",)}
    return SessionMessage(participant="P01", unix_time=time.time(), **usual | fields)


def signals(**fields):
    usual = {"signals": {"smr": 4.5, "theta": 30.0}, "targets": {"smr": (4.0, None), "theta": (None, 25.0)}}
    usual |= {"inhibits": {"theta": True}, "power": {"alpha": (8.0, None)}}
    return SignalsMessage(participant="P01", unix_time=time.time(), time=100.0, seq=0, **usual | fields)


@contextmanager
def started(*parts):
    """Start outputs or brokers on a loop in another thread, and yield the loop. No task may outlive them."""
    loop = asyncio.SelectorEventLoop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    opened = []

    def complete(coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, loop).result(60)

    try:
        for part in parts:
            complete(part.start())
            opened.append(part)
        yield loop
    finally:
        for part in reversed(opened):
            complete(part.stop())
        complete(asyncio.sleep(0.01))
        left = asyncio.all_tasks(loop)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
    assert not left
