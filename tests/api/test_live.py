import asyncio
import subprocess
import sys
import threading
from itertools import islice

import edfio
import numpy as np
import psutil
import pytest

import arousal_rt
from tests.sinks.peers import Subscriber
from tests.sources.senders import Sender, stream
from tests.support import ROOT, free_port, wait_until

QUICK = {"window": 0.5}


def listening():
    return {each.laddr.port for each in psutil.Process().net_connections("tcp") if each.status == "LISTEN"}


def test_a_plain_loop_gets_the_scores_of_a_file_and_leaves_nothing_behind(data, tmp_path):
    edf = edfio.read_edf(data / "gameemo" / "s13_calm.edf")
    edf.slice_between_seconds(10, 12)
    edf.write(path := tmp_path / "short.edf")
    threads, ports = set(threading.enumerate()), listening()
    with arousal_rt.connect(path, **QUICK) as live:
        assert listening() <= ports
        scores = list(live)
    assert set(threading.enumerate()) <= threads
    assert (live.latest, live.state) == (None, "offline")
    found, expected = (
        np.array([score.arousal for score in each], float)
        for each in (scores, arousal_rt.score(path, **QUICK))
    )
    assert np.isfinite(found).any()
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_an_async_loop_reads_lsl_and_the_newest_score_is_dropped_when_the_stream_stalls():
    async def read():
        async with arousal_rt.connect("lsl:api", **QUICK) as live:
            with Sender(stream("api")):
                async for score in live:
                    if score.seq == 2:
                        break
                assert (live.latest.seq >= 2, live.state) == (True, "streaming")
            while live.state == "streaming":
                await asyncio.sleep(0.05)
            assert live.latest is None

    threads = set(threading.enumerate())
    asyncio.run(read())
    assert set(threading.enumerate()) <= threads


def test_an_output_opens_when_it_is_asked_for():
    port = free_port()
    with (
        arousal_rt.connect("sim", broker_port=port, participant="P9", **QUICK) as live,
        Subscriber(port) as mqtt,
    ):
        assert len(list(islice(live, 2))) == 2
        live.mark("cue")
        wait_until(lambda: "cue" in [event["label"] for event in mqtt.messages("event", "P9")])
    assert port not in listening()


def test_a_source_that_cannot_be_used_raises_in_the_callers_thread():
    with (
        pytest.raises(arousal_rt.InputError, match="rate"),
        Sender(stream("slow", rate=20)),
        arousal_rt.connect("lsl:slow") as live,
    ):
        list(live)


def test_the_example_reads_scores_and_its_markers_are_recorded(tmp_path):
    command = sys.executable, ROOT / "examples" / "task_loop.py", "sim", "task.xdf"
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "trial 3: " in result.stdout, result.stderr
    markers = arousal_rt.read(tmp_path / "task.xdf").markers
    assert [marker.label for marker in markers] == ["trial 1", "trial 2", "trial 3"]


def test_the_callers_process_is_left_as_it_was():
    program = """
import gc, logging, os, signal, sys, threading
def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    root, threads = logging.getLogger(), {key: os.environ[key] for key in os.environ if "THREADS" in key}
    return (handlers, root.level, root.handlers[:], gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(),
            sys.getswitchinterval(), threads)
before = state()
import arousal_rt
assert "numpy" not in sys.modules
with arousal_rt.connect("sim", window=0.5, publish=True, broker_port=0, web_port=0) as live:
    next(live)
    assert state() == before
assert (state(), threading.active_count()) == (before, 1), threading.enumerate()
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
