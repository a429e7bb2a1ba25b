"""When a source counts as stalled, and what is said of its rate."""

import numpy as np
import pytest

from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.service.health import Health
from arousal_rt.timing.timestamps import TimestampRepairer
from tests.timing.test_timestamps import RATE, send


def play(health, size, seconds, true_rate, pieces=1, start=0.0):
    """Deliver bursts of `size` samples as they fall due. Returns the states seen just before each."""
    states, now = [], start
    for first in range(0, round(seconds * true_rate), size):
        times = start + np.arange(first + 1, first + size + 1) / true_rate
        now = times[-1] + 0.2 * (first // size % 2)  # every other burst is late
        states.append(health.state(now))
        for part in np.array_split(times, pieces):
            health.receive(Chunk(np.zeros((len(part), 2)), part), now := now + 0.001)
    return states, now


def connected(rate):
    health = Health()
    health.connect(StreamInfo(("AF3", "AF4"), rate))
    return health


@pytest.mark.parametrize(("rate", "pieces"), [(100, 1), (128, 1), (128, 8), (500, 1)])
def test_bursts_of_256_never_flap_but_a_missing_burst_is_seen(rate, pieces):
    health = connected(rate)
    states, now = play(health, 256, 30, rate, pieces)
    assert states[0] == "waiting"
    assert set(states[1:]) == {"streaming"}
    assert health.state(now + 256 / rate + 1) == "stalled"


def test_a_steady_stream_stalls_within_two_seconds_even_after_bursts():
    health = connected(128)
    _, now = play(health, 256, 4, 128)
    _, now = play(health, 32, 2, 128, start=now)
    assert health.state(now + 1) == "streaming"
    assert health.fields(now + 1.6)["state"] == "stalled"


def test_the_true_rate_is_measured_and_losses_do_not_change_it():
    health = connected(128)
    play(health, 32, 2, 125)
    assert health.effective_rate() is None
    play(health := connected(128), 25, 10, 125)
    health.receive(Chunk(np.zeros((1, 2)), np.array([11.0]), missing=124, battery=np.array([80.0])), 11)
    fields = health.fields(11)
    assert (fields["effective_rate"], fields["battery"]) == (125, 80)
    assert (fields["samples"], fields["lost_samples"]) == (1251, 124)


def problems(stamping, size, speed, jitter):
    """What is said after each batch of a sender that states 128 Hz, and sends `speed` times as fast."""
    health, repairer = connected(RATE), TimestampRepairer(RATE)
    for rows, stamps, now in send(stamping, size, 12 * speed, speed, jitter):
        for part in repairer.push(rows, stamps, now):
            health.receive(Chunk(*part), now)
        yield health.problem


@pytest.mark.parametrize("stamping", ["device", "chunk", "equal", "sample"])
@pytest.mark.parametrize(
    ("size", "speed"), [(4, 0.5), (32, 0.5), (64, 0.5), (4, 2), (256, 2), (12, 100 / 128)]
)
def test_a_wrong_stated_rate_is_told_once_with_the_true_one(stamping, size, speed, caplog):
    *_, last = problems(stamping, size, speed, 0.002)
    assert f"pass --rate {RATE * speed:g}." in last
    assert len(caplog.messages) == 1


@pytest.mark.parametrize("stamping", ["device", "chunk", "equal", "sample"])
@pytest.mark.parametrize("size", [4, 32, 256])
def test_jitter_and_bursts_are_no_wrong_rate(stamping, size):
    assert not any(problems(stamping, size, 0.99, 0.2))
