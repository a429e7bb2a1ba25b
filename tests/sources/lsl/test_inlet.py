"""Waiting for several samples at once."""

import numpy as np
import pylsl
import pytest
from pylsl.util import LostError

from arousal_rt.sources.lsl.discovery import Discovery, matching
from arousal_rt.sources.lsl.inlet import Inlet
from tests.sources.senders import stream
from tests.support import wait_until

ROWS = np.arange(100.0).reshape(20, 5)


def test_a_pull_gives_all_that_came_until_the_stream_ends():
    outlets, discovery = [pylsl.StreamOutlet(stream("several"))], Discovery()
    wait_until(lambda: matching(discovery.streams(), "several"))
    inlet = Inlet(*matching(discovery.streams(), "several"))
    assert inlet.pull(0.01) is None
    assert outlets[0].wait_for_consumers(30)

    def send(rows):
        outlets[0].push_chunk(rows)
        wait_until(lambda: inlet.available() == len(rows))

    send(ROWS)
    assert np.array_equal(inlet.pull(30, 8)[0], ROWS)
    send(ROWS[:3])
    assert np.array_equal(inlet.pull(0.05, 8)[0], ROWS[:3])
    outlets.clear()
    with pytest.raises(LostError):
        inlet.pull(30, 8)
