"""Faults of LSL sources, over real sockets and under the real service.

Each scenario is a test. They mostly wait for the clock, so all that were selected run side by side.
"""

import ctypes
import re
import socket
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pylsl
import pytest
from pylsl import local_clock
from pylsl.lib import lib

from arousal_rt.sources.lsl import source as lsl
from arousal_rt.sources.lsl.inlet import Inlet
from tests.sinks.peers import Subscriber
from tests.sources.live import WINDOW, Live
from tests.sources.scenarios import Scenarios
from tests.sources.senders import INSIGHT, Sender, on_time, stream
from tests.support import free_port, wait_until

MUSE = ("TP9", "AF7", "AF8", "TP10")
NUMBERS = 1 << 20
scenario = Scenarios()
outcomes = scenario.fixture("time_service")


def numbered(push=on_time):
    """Hides each sample's number in the fraction of its first channel."""

    def send(outlet, rows, times, first):
        rows[:, 0] = rows[:, 0].round() + np.arange(first, first + len(rows)) / NUMBERS
        push(outlet, rows, times, first)

    return send


def absences(live):
    """For each sample that was scored, how many of those sent just before it were not."""
    numbers = np.concatenate([chunk.samples[:, 0] for chunk in live.chunks]) % 1 * NUMBERS
    return np.diff(numbers.round()) - 1


def scored_whole(name, push=on_time, **sending):
    """Score a stream for some seconds. No sample may come twice, out of order, or vanish uncounted."""
    with Sender(stream(name), numbered(push), **sending), Live(f"lsl:{name}") as live:
        live.until_scored(live.until_scored().time + 3)
        status = live.until_status("streaming")
    assert absences(live).min() == 0
    assert absences(live).sum() <= live.of("status")[-1].lost_samples
    assert abs(local_clock() - live.of("score")[-1].time) < 60
    assert all(score.unix_time <= time.time() for score in live.of("score"))
    return live, status


@scenario
def the_source_starts_late():
    with Live("lsl:late") as live:
        live.until_status("waiting", "Waiting for an LSL stream called late")
        with Sender(stream("late"), silent=True) as sender:
            live.until_status("waiting", "Connected to late, which sends no samples yet")
            sender.silent = False
            first = live.until_scored()
    assert live.states()[:2] == ["waiting", "streaming"]
    assert first.time - live.chunks[0].times[0] > 0.99 * WINDOW


@scenario
def the_source_goes_silent_with_no_error():
    with Sender(stream("silent"), numbered()) as sender, Live("lsl:silent") as live:
        live.until_scored()
        sender.silent = True
        live.until_status("stalled", "silent")
        last = live.of("score")[-1]
        live.until_status("stalled")
        assert live.of("score")[-1] is last
        resumed, sender.silent = local_clock(), False
        first = live.until_scored(last.time)
        live.until_status("streaming")
    assert first.time > resumed + 0.8 * WINDOW
    assert live.of("status")[-1].lost_samples == absences(live).sum() > 128


@scenario
def the_source_restarts_the_same():
    with Live("lsl:same") as live:
        with Sender(stream("same")):
            live.until_scored()
        live.until_status("stalled", "has gone")
        last, restarted = live.of("score")[-1], local_clock()
        with Sender(stream("same")):
            assert live.until_scored(last.time).time > restarted + 0.99 * WINDOW
            assert live.until_status("streaming").channels == INSIGHT


@scenario
def the_source_restarts_with_other_channels_and_rate_and_then_as_before():
    with Live("lsl:other") as live:
        for channels, rate in ((INSIGHT, 128), (MUSE, 256), (INSIGHT, 128)):
            with Sender(stream("other", channels, rate, source_id=f"at-{rate}"), channels=channels):
                live.until_scored()
                status = live.until_status("streaming")
            assert (status.channels, status.rate) == (channels, rate)


@scenario
def the_source_restarts_with_its_channels_in_another_order():
    with Live("lsl:turned") as live:
        for channels in (INSIGHT, INSIGHT[::-1]):
            with Sender(stream("turned", channels)):
                live.until_scored()
                assert live.until_status("streaming").channels == channels


@scenario
def the_source_restarts_unusable_and_is_waited_out():
    with Live("lsl:spoilt") as live:
        with Sender(stream("spoilt")):
            live.until_scored()
        with Sender(stream("spoilt", ["Ch1", "Ch2", "Ch3", "Ch4", "Ch5"])):
            live.until_status("stalled", "--channels")
        with Sender(stream("spoilt")):
            live.until_scored()


@scenario
def a_neighbours_stream_does_not_take_the_place_of_a_lost_one():
    with Live("lsl:ours") as live:
        with Sender(stream("ours", source_id="first")):
            live.until_scored()
            neighbour = pylsl.StreamOutlet(stream("ours", source_id="second"))
            wait_until(lambda: "second" in [s.source_id for s in lsl.Discovery().streams()])
            live.until_scored(local_clock() + 1)
        live.until_status("stalled", "has gone")
        assert not neighbour.have_consumers()


@scenario
def samples_arrive_in_bursts_of_256():
    def stamped_on_sending(outlet, rows, times, first):
        outlet.push_chunk(rows)

    live, _ = scored_whole("bursts", stamped_on_sending, size=256)
    assert np.median(np.diff([score.time for score in live.of("score")])) == pytest.approx(1 / 16, rel=0.1)


@scenario
def a_short_gap_is_bridged_and_a_long_one_restarts_the_window():
    def lossy(outlet, rows, times, first):
        if first % 512 not in (200, 208, *range(304, 400)):
            on_time(outlet, rows, times, first)

    def first_score_after(size):
        gaps = [gap.time for gap in live.gaps() if gap.data["samples"] == size]
        return [score.time - gaps[0] for score in live.of("score") if gaps and score.time >= gaps[0]][:1]

    with Sender(stream("gaps"), numbered(lossy)), Live("lsl:gaps") as live:
        (short,), (long,) = (wait_until(lambda size=size: first_score_after(size)) for size in (16, 96))
        gap = next(gap.time for gap in live.gaps() if gap.data["samples"] == 96)
        assert live.until_scored(gap).time - gap > 0.99 * WINDOW
    assert short < 0.1
    assert not any(score.valid for score in live.of("score") if gap <= score.time < gap + long)
    assert live.of("status")[-1].lost_samples == absences(live).sum()


@scenario
def samples_repeat():
    def stuttering(outlet, rows, times, first):
        for part in (slice(None), slice(None), slice(-3, None)):
            on_time(outlet, rows[part], times[part], first)

    scored_whole("repeats", stuttering)


@scenario
def timestamps_are_equal():
    scored_whole("equal", lambda outlet, rows, times, first: outlet.push_chunk(rows, [times[-1]] * len(rows)))


@scenario
def timestamps_jump_backward():
    scored_whole("back", lambda outlet, rows, times, n: on_time(outlet, rows, times - 50 * (n // 256), n))


@scenario
def timestamps_are_unix_time():
    offset = time.time() - local_clock()
    scored_whole("unix", lambda outlet, rows, times, first: on_time(outlet, rows, times + offset, first))


def told_true_rate(name, stated, true):
    """Each chunk is stamped on sending, so liblsl dates its samples back at the stated rate."""

    def push(outlet, rows, times, first):
        outlet.push_chunk(rows, times[-1])

    with Sender(stream(name, rate=stated), push, size=5, true_rate=true), Live(f"lsl:{name}") as live:
        wait_until(
            lambda: any(f"--rate {true}." in problem for s in live.of("status") for problem in s.problems)
        )


@scenario
def samples_come_at_half_the_stated_rate():
    told_true_rate("half", 256, 128)


@scenario
def samples_come_at_twice_the_stated_rate():
    told_true_rate("twice", 128, 256)


@scenario
def the_true_rate_differs_from_the_nominal_one():
    with Sender(stream("slow"), true_rate=120), Live("lsl:slow") as live:
        live.until_scored()
        status = wait_until(lambda: (status := live.until_status("streaming")).effective_rate and status)
    assert (status.rate, status.effective_rate) == (128, pytest.approx(120, abs=1))


@scenario
def clock_correction_times_out_while_data_flows():
    def far_ahead(outlet, rows, times, first):
        on_time(outlet, rows, times + 5000, first)

    scored_whole("no-clock", far_ahead)


@scenario
def the_process_is_paused_for_ten_seconds():
    port = free_port()
    words = ["run", "lsl:paused", "--broker-port", str(port), "--web-port", "0"]

    def scores(after):
        return [score for score in client.messages("score") if score["time"] > after and score["valid"]]

    process = psutil.Popen([sys.executable, "-m", "arousal_rt", *words], stdout=subprocess.DEVNULL)
    try:
        with Sender(stream("paused")), Subscriber(port) as client:
            wait_until(lambda: scores(0))
            process.suspend()
            time.sleep(1)  # suspending takes effect a little later
            paused = local_clock()
            time.sleep(9)
            resumed = local_clock()
            process.resume()
            first = wait_until(lambda: scores(paused))[0]
            wait_until(lambda: client.messages("status")[-1]["lost_samples"] > 9 * 128)
            wait_until(lambda: client.state() == "streaming")
            assert not [score for score in client.messages("score") if paused < score["time"] < resumed]
    finally:
        process.kill()
        process.wait()
    assert first["time"] > resumed + 1.9


def deaf_to_time_probes(found, port):
    """The stream `found`, with its time service at a port where nothing answers."""
    xml = re.sub(r"(?<=<v4service_port>)\d+", str(port), found.handle.as_xml())
    xml = re.sub(r"<v4address ?/>", "<v4address>127.0.0.1</v4address>", xml)
    from_xml = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("lsl_streaminfo_from_xml", lib))
    return replace(found, handle=pylsl.StreamInfo(handle=from_xml(xml.encode())))


@pytest.fixture(scope="module")
def time_service():
    """A socket that swallows the time probes of the stream `no-clock`, as a firewall would."""
    with socket.socket(type=socket.SOCK_DGRAM) as deaf, pytest.MonkeyPatch.context() as patch:
        deaf.bind(("127.0.0.1", 0))
        deaf.settimeout(10)
        port = deaf.getsockname()[1]
        patch.setattr(
            lsl, "Inlet", lambda s: Inlet(deaf_to_time_probes(s, port) if s.name == "no-clock" else s)
        )
        yield deaf


@pytest.mark.parametrize("play", scenario.all)
def test_fault(play, outcomes, time_service):
    outcomes[play].result()
    if play is clock_correction_times_out_while_data_flows:
        assert time_service.recv(1024).startswith(b"LSL:timedata")
