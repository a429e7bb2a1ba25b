"""A lab whose steady LSL streams are scored by one thread."""

import threading
from collections import defaultdict

import numpy as np
import pytest

from arousal_rt.core.messages import ScoreMessage
from arousal_rt.core.ports import Sink
from arousal_rt.formats import open_recording
from arousal_rt.service import host as hosting
from arousal_rt.service.serve import open_lab
from tests.sources.senders import Sender, stream
from tests.support import wait_until

NAMES = ("steady", "fickle", "broken")


class Witness(Sink):
    """Notes which thread published each participant's scores."""

    def __init__(self):
        self.threads = defaultdict(list)

    def publish(self, message):
        if isinstance(message, ScoreMessage):
            self.threads[message.participant].append(threading.current_thread().name)

    def wait_for_poller(self, *names):
        self.threads.clear()
        wait_until(lambda: all("poller" in self.threads[name] for name in names))


def test_silence_and_failure_on_the_poller_spare_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(hosting, "MOST_ON_OWN_THREADS", 2)
    lab = tmp_path / "lab.toml"
    participants = (f'[[participant]]\nid = "{name}"\nsource = "lsl:poller-{name}"\n' for name in NAMES)
    lab.write_text('record = "."\n[scoring]\nwindow = 0.5\n' + "".join(participants))
    host, witness = open_lab(lab, {"broker_port": 0, "web_port": 0}), Witness()
    failed, finished = threading.Event(), threading.Event()
    services = dict(zip(NAMES, host.services, strict=True))
    for service in host.services:
        service.attach(witness)

    def fail(chunk):
        failed.set()
        raise ZeroDivisionError

    def operate():
        try:
            with Sender(stream("poller-fickle")), Sender(stream("poller-broken")):
                witness.wait_for_poller(*NAMES)
                services["broken"].processor.feed = fail
                assert failed.wait(60)
            fickle = services["fickle"]
            wait_until(lambda: fickle.health.state(fickle.processor.clock()) == "stalled")
            witness.wait_for_poller("steady")
            with Sender(stream("poller-fickle")):
                witness.wait_for_poller("steady", "fickle")
                finished.set()
        finally:
            host.stop()

    operator = threading.Thread(target=operate)
    with Sender(stream("poller-steady"), size=1) as sender, pytest.raises(ZeroDivisionError):
        host.run(on_ready=operator.start)
    operator.join()

    assert finished.is_set()
    _, samples = open_recording(next(tmp_path.glob("steady_*.xdf"))).load()
    assert len(samples) == services["steady"].health.samples
    assert np.array_equal(samples, np.resize(sender.signal, samples.shape))
