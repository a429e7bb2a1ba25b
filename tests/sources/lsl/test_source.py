"""The LSL source against bare pylsl outlets in the shapes that vendors' software gives them."""

import threading
import time
from contextlib import closing
from weakref import WeakValueDictionary

import numpy as np
import pylsl
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.sources import open_source
from arousal_rt.sources.lsl.discovery import Discovery, VisibleStream, matching
from arousal_rt.sources.lsl.side_streams import SideStreams
from tests.sources.senders import INSIGHT, Reading, Sender, stream
from tests.support import wait_until


def read(spec, connect=None, **settings):
    return Reading(open_source(spec, InputSettings(**settings), connect))


def test_emotivpro_gives_electrodes_contact_battery_and_markers(monkeypatch):
    monkeypatch.setattr(Discovery, "_shared", WeakValueDictionary())  # it may recall earlier tests' streams
    labels = ["Timestamp", "Counter", "Interpolate", *INSIGHT, "HardwareMarker", "Markers"]
    info = stream("EmotivDataStream-EEG", labels, source_id="INSIGHT-A1B2C3D4")
    info.set_channel_units(["seconds", "", "", *["microvolts"] * 5, "", ""])
    info.set_channel_types("EEG")
    sides = ["Timestamp", "BatteryPercent", "Overall", "Signal", *INSIGHT]
    contact, rating = (
        pylsl.StreamOutlet(stream(f"EmotivDataStream-{kind}", sides, 2, kind, source_id="INSIGHT-A1B2C3D4"))
        for kind in ("Contact-Quality", "EEG-Quality")
    )

    def push(outlet, rows, times, first):
        extra = np.zeros((len(rows), 5))
        extra[:, 0], extra[:, 1], extra[3, 4] = time.time(), first % 128, 7 * (first == 16)
        outlet.push_chunk(np.hstack([extra[:, :3], rows, extra[:, 3:]]), times.tolist())
        contact.push_sample([time.time(), 63, 80, 1, 4, 0, 2, 4, 4])
        rating.push_sample([time.time(), 63, 80, 1, 4, 4, 4, 0, 4])

    def reported():
        latest = reading.chunks[-1].contact
        return latest is not None and latest[-1].tolist() == [1, 0, 0.5, 0.5, 1]

    with Sender(info, push) as sender, read("lsl") as reading:
        reading.more(32)
        reading.until(reported)
    (found,) = reading.infos
    assert (found.channels, found.rate, found.device) == (INSIGHT, 128, "insight")
    assert np.array_equal(reading.samples[:32], sender.signal[:32])
    assert reading.chunks[-1].battery[-1] == 63
    assert [(m.label, m.time) for m in reading.markers] == [("7", pytest.approx(reading.times[19], abs=0.01))]


def test_nic_needs_a_montage_and_gives_quality_and_markers():
    info = pylsl.StreamInfo("NIC", "EEG", 6, 500, "float32", "enobio")
    info.desc().append_child_value("manufacturer", "NeuroElectrics")
    for name in ["Ch1", "Ch2", "Ch3", "Ch4", "Ch5", "EXT"]:
        info.desc().append_child("channel").append_child_value("name", name).append_child_value("unit", "")
    quality = pylsl.StreamOutlet(pylsl.StreamInfo("NIC", "Quality", 6, 1, "float32", "enobio"))
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("NIC", "Markers", 1, 0, "int32", "enobio"))

    def push(outlet, rows, times, first):
        outlet.push_chunk(np.hstack([rows + 30_000, np.full((len(rows), 1), -400_000.06)]))
        quality.push_sample([0, 0, 1, 0.5, 0, 1])
        markers.push_sample([2147483647])

    with Sender(info, push, size=50) as sender, read("lsl:NIC", channels=INSIGHT) as reading:
        reading.until(lambda: reading.markers and reading.chunks[-1].contact is not None)
    (found,) = reading.infos
    assert (found.channels, found.device, found.rail) == (INSIGHT, "enobio8", 400_000)
    assert reading.samples[:50] == pytest.approx(sender.signal[:50] + 30_000, abs=0.01)
    assert reading.chunks[-1].contact[-1].tolist() == [1, 1, 0.5, 0.75, 1]
    assert reading.markers[0].label == "2147483647"


def test_markers_come_from_task_programs_but_not_from_us_or_other_headsets():
    def marker_outlet(name, source_id):
        return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", source_id))

    ours = marker_outlet("arousal-rt-P01-markers", "arousal-rt:output:P01")
    theirs, neighbour = marker_outlet("next-Markers", "next"), pylsl.StreamOutlet(stream("next-EEG"))
    with Sender(stream("cap")), read("lsl:cap") as reading, read("lsl:cap", {"markers": "none"}) as deaf:
        reading.more(1)
        task = marker_outlet("task", "task")
        deaf.more(1)
        reading.until(lambda: deaf.more(1) or task.have_consumers())
        onset = pylsl.local_clock() - 0.5
        task.push_sample(["größe <b>"], onset)
        task.push_sample([b"caf\xe9"], time.time())
        reading.until(lambda: deaf.more(1) or len(reading.markers) == 2)
        assert not any(outlet.have_consumers() for outlet in (ours, theirs, neighbour))
    first, second = reading.markers
    assert (first.label, second.label) == ("größe <b>", "caf\ufffd")
    assert onset - 0.1 < first.time < second.time <= pylsl.local_clock()
    assert not deaf.markers


def test_a_source_outside_lsl_gets_the_markers_of_a_task_program_too():
    task, other = (pylsl.StreamOutlet(stream(name, ["event"], 0, "Markers", form="string")) for name in "ab")
    with read("sim", {"markers": "a"}) as reading:
        reading.until(task.have_consumers)
        task.push_sample(["go"])
        reading.until(lambda: reading.markers)
        assert not other.have_consumers()
    assert [marker.label for marker in reading.markers] == ["go"]
    assert reading.times[0] < reading.markers[0].time <= pylsl.local_clock()


def test_a_task_program_may_end_just_after_its_last_marker():
    task = pylsl.StreamOutlet(stream("brief", ["event"], 0, "Markers", form="string"))
    discovery = Discovery()
    visible = wait_until(lambda: [found for found in discovery.streams() if found.name == "brief"])
    with closing(SideStreams(None)) as side_streams:
        side_streams.follow(None, visible)
        wait_until(task.have_consumers)
        task.push_sample(["end"])
        wait_until(lambda: side_streams._markers)
        del task
        for _ in range(10):  # discovery goes on listing it for a while
            time.sleep(0.02)
            side_streams.follow(None, visible)
        assert [marker.label for marker in side_streams.markers()] == ["end"]
    assert "markers" not in [thread.name for thread in threading.enumerate()]


def test_several_streams_are_listed_and_one_is_chosen_by_its_id():
    with Sender(stream("twin", source_id="left")), Sender(stream("twin", rate=256, source_id="right")):
        discovery = Discovery()
        with read("lsl:right") as reading:
            reading.until(lambda: reading.infos and len(matching(discovery.streams(), "twin")) == 2)
        assert reading.infos[0].rate == 256
        with (
            read("lsl:twin") as reading,
            pytest.raises(InputError, match=r"2 LSL.*id left.*id right.*lsl:NAME"),
        ):
            reading.more(1)


def test_a_stream_without_a_unit_is_judged_by_its_size():
    def in_volts(outlet, rows, times, first):
        outlet.push_chunk(rows * 1e-6)

    with (
        Sender(stream("small", unit=""), in_volts, size=32, true_rate=1024),
        Sender(stream("plain", unit=""), size=32, true_rate=1024),
        read("lsl:small") as small,
        read("lsl:plain") as plain,
    ):
        plain.more(1)
        with pytest.raises(InputError, match="--unit"):
            small.more(1)
    assert 4000 < plain.samples.mean() < 4400


def test_a_column_that_the_stream_does_not_describe_is_left_out_and_the_labels_are_kept(caplog):
    info = pylsl.StreamInfo("amp", "EEG", 6, 128, "float32", "amp")
    channels = info.desc().append_child("channels")
    for label in INSIGHT:
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", "mV")

    def push(outlet, rows, times, first):
        outlet.push_chunk(np.hstack([rows / 1000, np.zeros((len(rows), 1))]))

    caplog.set_level("INFO")
    with Sender(info, push, true_rate=512), read("lsl:amp") as reading:
        reading.more(1)
    assert reading.infos[0].channels == INSIGHT
    assert 4000 < reading.samples.mean() < 4400
    assert "has 6 columns, but describes 5" in caplog.text


def test_bare_columns_are_judged_by_their_values():
    def push(outlet, rows, times, first):
        outlet.push_chunk(np.column_stack([rows, np.arange(first, first + len(rows)), times]))

    info = pylsl.StreamInfo("bare", "EEG", 7, 128, "double64", "bare")
    with Sender(info, push, true_rate=512), read("lsl:bare", unit="uV") as reading:
        reading.more(1)
    assert len(reading.infos[0].channels) == 5


def test_a_stream_of_one_channel_opens_and_a_wrong_unit_is_told(caplog):
    with (
        Sender(stream("single", ["Cz"], unit="V"), true_rate=512, channels=["Cz"]),
        read("lsl:single") as reading,
    ):
        reading.until(lambda: "--unit uV" in caplog.text)
    assert reading.infos[0].channels == ("Cz",)
    assert reading.samples.shape[1] == 1


def test_a_name_means_the_eeg_among_a_headsets_streams():
    def visible(name, kind, rate):
        return VisibleStream(name + kind, name, kind, "", "lab", 8, rate, True, None)

    eeg, signal = visible("Muse", "EEG", 256), visible("openvibeSignal", "signal", 128)
    streams = [visible("Muse", "PPG", 64), eeg, signal, visible("Band-Power", "EEG", 8)]
    assert matching(streams, "") == matching(streams, "Muse") == [eeg]
    assert matching(streams, "openvibeSignal") == [signal]
