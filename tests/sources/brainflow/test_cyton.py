"""BrainFlow's real library against a Cyton on a pseudo-terminal.

The scenarios mostly wait for BrainFlow's timeouts, so all that were selected run side by side.
"""

import gc
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import pytest

from arousal_rt.core.settings import InputSettings
from arousal_rt.sources import open_source
from tests.sources.brainflow.cyton import CHANNELS, Cyton, numbers
from tests.sources.scenarios import Scenarios
from tests.sources.senders import Reading
from tests.support import wait_until

scenario = Scenarios()
outcomes = scenario.fixture()


def read(cyton, **connect):
    return Reading(open_source("brainflow:cyton", InputSettings(), cyton.connect | connect))


def holder(cyton):
    """The child process that has the Cyton's port open."""
    for child in psutil.Process().children():
        with suppress(OSError):
            paths = [str(entry.readlink()) for entry in Path(f"/proc/{child.pid}/fd").iterdir()]
            if cyton.connect["serial_port"] in paths:
                return child
    return None


@scenario
def each_dropout_is_counted_where_it_happens():
    lost = {300, *range(400, 403), *range(505, 520), *range(700, 900), *range(1000, 1300)}
    with Cyton(loses=lost.__contains__) as cyton, read(cyton) as reading:
        reading.until(lambda: reading.chunks and numbers(reading.chunks[-1].samples)[-1] > 1400)
    (info,) = reading.infos
    assert (info.channels, info.rate, info.device) == (CHANNELS, 250, "cyton")
    sent = [numbers(chunk.samples) for chunk in reading.chunks]
    assert all(np.all(np.diff(part) == 1) for part in sent)
    holes = [after[0] - before[-1] - 1 for before, after in pairwise(sent)]
    assert [chunk.missing for chunk in reading.chunks[1:]] == holes
    assert sum(holes) >= len(lost)


@scenario
def a_board_that_has_come_back_outlives_garbage_collection():
    with Cyton() as cyton, read(cyton) as reading:
        reading.more(1)
        cyton.on = False
        reading.until_told("has gone silent")
        cyton.on = True
        reading.until(lambda: len(reading.infos) == 2)
        gc.collect()
        reading.more(250)
        assert (len(reading.infos), cyton.greetings) == (2, 2)


@scenario
def an_absent_board_holds_up_no_other_and_is_read_once_it_is_switched_on():
    with (
        Cyton(on=False) as cyton,
        read(cyton) as absent,
        Reading(open_source("brainflow:synthetic", InputSettings())) as other,
    ):
        other.more(1)
        absent.until(lambda: other.more(63) or "BOARD_NOT_READY" in "".join(absent.reasons))
        assert not any(chunk.missing > 3 * 250 for chunk in other.chunks)
        assert not absent.infos
        cyton.on = True
        absent.more(1)


@scenario
def a_rate_that_is_set_by_a_command_is_used_and_the_board_is_stopped_at_the_end():
    with Cyton() as cyton:
        with read(cyton, config="~5") as reading:
            reading.more(1)
            process = wait_until(lambda: holder(cyton))
        assert not process.is_running()
        wait_until(lambda: not cyton.streaming)
    assert reading.infos[0].rate == 500


@scenario
def a_crash_in_the_library_is_told_and_survived():
    with Cyton() as cyton, read(cyton) as reading:
        reading.more(1)
        wait_until(lambda: holder(cyton)).kill()
        reading.until_told("BrainFlow has crashed on brainflow:cyton")
        reading.more(1)
    assert len(reading.infos) == 2


@pytest.mark.parametrize("play", scenario.all)
def test_cyton(play, outcomes):
    outcomes[play].result()
