"""The LSL outlets, read by plain inlets."""

import json
from math import nan

import numpy as np
import pylsl

from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import StreamInfo
from arousal_rt.sinks.lsl import LslSink
from tests.sinks.peers import Inlet
from tests.sinks.rig import event, score, session, signals, started, status
from tests.support import wait_until


def test_scores_markers_and_metadata():
    sink = LslSink("lsl-test", Settings(update_rate=8))
    with started(sink):
        scores, markers = Inlet("arousal-rt-lsl-test"), Inlet("arousal-rt-lsl-test-markers")
        events = event("block", "Rest"), event("marker", "from the task"), event("reward")
        for message in (status(), status(), score(0, reason="flat"), score(1), *events, status("stalled")):
            sink.publish(message)
        wait_until(lambda: len(scores.samples()) == 3 and len(markers.samples()) == 4)

    info = scores.info
    assert (info.type(), info.nominal_srate(), markers.info.type()) == ("Neurofeedback", 8, "Markers")
    labels = ["arousal", "valence", "arousal_ratio", "valence_ratio", "quality", "valid", "seq"]
    assert info.get_channel_labels() == labels
    assert json.loads(info.desc().child_value("settings"))["clip"] == 95
    withdrawn = [nan, nan, nan, nan, 0, 0, 1]
    expected = [[nan, nan, nan, nan, 0.75, 0, 0], [0.5, -0.25, 1.125, 0.0625, 0.75, 1, 1], withdrawn]
    np.testing.assert_array_equal(scores.samples(), expected)
    assert scores.times == [100, 101, 101]
    assert markers.samples() == [["status: streaming"], ["block: Rest"], ["reward"], ["status: stalled"]]


def test_what_is_corrected_the_signals_and_band_power_have_outlets_of_their_own():
    sink = LslSink("lsl-signals", settings := Settings())
    with started(sink):
        sink.on_stream(StreamInfo(("Oz",), 128))
        sink.publish(session())
        sink.on_stream(StreamInfo(("Cz", "Pz"), 128))
        wait_until(lambda: len(pylsl.resolve_byprop("name", "arousal-rt-lsl-signals-power", 2, 0.2)) == 1)
        inlets = [Inlet(f"arousal-rt-lsl-signals-{name}") for name in ("corrected", "signals", "power")]
        for message in (score(corrected=0.25), signals(), status("stalled")):
            sink.publish(message)
        wait_until(lambda: [len(inlet.samples()) for inlet in inlets] == [1, 2, 2])

    def known(inlet, index):
        labelled = zip(inlet.info.get_channel_labels(), inlet.samples()[index], strict=True)
        return {label: value for label, value in labelled if not np.isnan(value)}

    corrected, named, power = inlets
    assert known(corrected, 0) == {"corrected": 0.25, "seq": 0}
    assert known(named, 0) == {"smr": 4.5, "theta": 30, "smr low": 4, "theta high": 25, "theta inhibits": 1}
    assert known(power, 0) == {"alpha Cz": 8}
    assert power.info.channel_count() == 2 * len(settings.bands)
    assert known(named, 1) == known(power, 1) == {}, "a stall withdraws the last values"
    assert "Neurofeedback" not in [inlet.info.type() for inlet in inlets]
