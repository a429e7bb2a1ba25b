"""`replay`, as a plain pylsl inlet sees it and as our own source reads it back."""

import threading
from contextlib import contextmanager

import numpy as np
import pylsl
import pytest

from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, Marker, Recording, StreamInfo
from arousal_rt.formats import open_recording
from arousal_rt.sources import open_source
from arousal_rt.sources.sim.participant import Participant
from arousal_rt.tools.replay_vendors import PUBLISHERS
from tests.sinks.peers import Inlet
from tests.sources.senders import INSIGHT, Reading
from tests.support import wait_until

SIGNAL = Participant(INSIGHT).read(128) - 4200


class Done(Exception):
    pass


def one_second():
    """A recording with poor contact at T7, a text marker and a numbered one."""
    contact, battery = np.tile([1, 0, 1, 1, 1.0], (128, 1)), np.full(128, 55.0)
    chunk = Chunk(SIGNAL, np.arange(128) / 128, 0, contact, battery)
    markers = (Marker(0.25, "eyes shut"), Marker(0.5, "1"))
    return Recording(StreamInfo(INSIGHT, 128.0), 128, lambda: iter([chunk]), markers)


@contextmanager
def looping(recording, vendor, name):
    """Play a recording in a loop, in a thread."""
    stop = threading.Event()

    def chunks():
        for chunk in recording.chunks():
            for start in range(0, len(chunk), 32):
                if stop.is_set():
                    raise Done
                yield chunk.part(start, start + 32)

    def play():
        with pytest.raises(Done):
            publisher.play(loop=True)

    stoppable = Recording(recording.info, recording.n_samples, chunks, recording.markers)
    publisher, thread = PUBLISHERS[vendor](stoppable, name), threading.Thread(target=play)
    thread.start()
    try:
        yield publisher
    finally:
        stop.set()
        thread.join()
        publisher = None


@pytest.mark.parametrize(
    ("vendor", "device", "level", "labels", "contact"),
    [
        (None, "insight", (-200, 200), {"eyes shut", "1"}, None),
        ("emotiv", "insight", (4100, 4300), {"2", "1"}, [1, 0, 1, 1, 1]),
        ("enobio", "enobio8", (-30_100, -29_900), {"2", "1"}, [0.95, 0.5, 0.95, 0.95, 0.95]),
    ],
)
def test_our_source_reads_each_shape_back(vendor, device, level, labels, contact):
    def complete():
        heard = {marker.label for marker in reading.markers} == labels
        return heard and (contact is None or reading.chunks[-1].contact is not None)

    source = open_source(f"lsl:{vendor}-EEG", InputSettings())
    with looping(one_second(), vendor, f"{vendor}-EEG"), Reading(source) as reading:
        reading.more(140)
        reading.until(complete)
    (info,) = reading.infos
    assert (info.channels, info.rate, info.device) == (INSIGHT, 128, device)
    assert level[0] < reading.samples[:, 0].mean() < level[1]
    assert np.median(np.diff(reading.times)) == pytest.approx(1 / 128, abs=1e-6)
    if contact:
        assert reading.chunks[-1].contact[-1] == pytest.approx(contact)
    marker = next(m for m in reversed(reading.markers) if m.label == "1")
    at_marker = reading.samples[np.abs(reading.times - marker.time).argmin()]
    shift = np.median(reading.samples, axis=0) - np.median(SIGNAL, axis=0)
    assert at_marker - shift == pytest.approx(SIGNAL[64], abs=5)


def test_a_plain_inlet_sees_emotivpros_shape(data):
    recording = open_recording(data / "formats" / "emotivpro_edf" / "insight_31sig.edf")
    with looping(recording, "emotiv", None):
        inlet = Inlet("EmotivDataStream-EEG")
        wait_until(lambda: len(inlet.samples()) >= 8)
    labels = ["Timestamp", "Counter", "Interpolate", *INSIGHT, "HardwareMarker", "Markers"]
    assert inlet.info.get_channel_labels() == labels
    assert set(inlet.info.get_channel_types()) == {"EEG"}
    assert inlet.info.channel_format() == pylsl.cf_double64
    rows = np.array(inlet.samples())
    assert set(np.diff(rows[:, 1]) % 128) == {1}
    assert rows[0, 3:8].tolist() in recording.load()[1].tolist()


def test_the_command_plays_to_the_end_and_says_how_to_score(cli, data):
    path = data / "formats" / "bdf" / "test_bdf_stim_channel.bdf"
    result = cli("replay", path, "--speed", 100, "--name", "my cap")
    assert result.returncode == 0
    assert "3 channels at 500 Hz" in result.stdout
    assert 'arousal-rt run "lsl:my cap"' in result.stdout


@pytest.mark.parametrize(
    ("options", "words"), [(["--speed", "1e6"], "0.01 to 1000"), (["--name", " "], "printable text")]
)
def test_bad_options_are_refused(cli, data, options, words):
    result = cli("replay", data / "formats" / "bdf" / "test_bdf_stim_channel.bdf", *options)
    assert (result.returncode, words in result.stderr) == (2, True)
