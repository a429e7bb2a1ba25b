"""OSC, received on a real UDP socket."""

import socket

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import FeedbackMessage
from arousal_rt.sinks.osc import OscSink, OscTarget
from tests.sinks.rig import event, score, signals, started, status


def feedback(**fields):
    return FeedbackMessage(participant="P01", unix_time=0, time=0, remaining=5, **fields)


def test_each_value_has_an_address_and_an_invalid_score_sends_none():
    expected = [
        (score(), ["valid 1", "arousal 0.5", "valence -0.25", "arousal_ratio 1.125", "valence_ratio 0.0625"]),
        (None, ["quality 0.75", "corrected 0.0"]),
        (score(reason="flat", corrected=0.5), ["valid 0", "quality 0.75", "corrected 0.5"]),
        (
            feedback(paused=False, value=0.25, rewarding=True, reward=0.5),
            ["active 1", "rewarding 1", "feedback 0.25", "reward 0.5"],
        ),
        (feedback(paused=True, value=0.25), ["active 0", "rewarding 0", "reward 0.0"]),
        (feedback(paused=False), ["active 0", "rewarding 0", "reward 0.0"]),
        (signals(), ["signal/smr 4.5", "signal/theta 30.0", "threshold/smr/low 4.0"]),
        (None, ["threshold/theta/high 25.0", "inhibit/theta 1", "power/alpha 8.0 -1.0"]),
        (signals(signals={"smr": None}, targets={}, inhibits={"theta": None}, power={}), []),
        (
            signals(signals={"a/b *": 1e300}, targets={}, inhibits={}, power={}),
            [f"signal/a_b__ {float(np.float32(3e38))}"],
        ),
        (event("block", "Rëst"), ["event block Rëst"]),
        (status("stalled"), ["status stalled", "valid 0", "active 0"]),
    ]
    with socket.socket(type=socket.SOCK_DGRAM) as patch:
        patch.bind(("127.0.0.1", 0))
        patch.settimeout(60)
        sink = OscSink("P01", OscTarget.parse(f"localhost:{patch.getsockname()[1]}"))
        with started(sink):
            for message, lines in expected:
                if message:
                    sink.publish(message)
                for line in lines:
                    packet = OscMessage(patch.recv(1024))
                    assert " ".join(map(str, [packet.address, *packet.params])) == f"/arousal-rt/P01/{line}"


@pytest.mark.parametrize("target", ["localhost", "127.0.0.1:70000", ":9000", "0"])
def test_a_bad_target_is_refused(target):
    with pytest.raises(InputError, match="HOST:PORT"):
        OscTarget.parse(target)
