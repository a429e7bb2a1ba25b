"""Markers and the interpolation flag among EMOTIV's EEG columns."""

import numpy as np

from arousal_rt.core.stream import StreamInfo
from arousal_rt.sources.event_columns import EventColumns

INFO = StreamInfo(("AF3",), 128.0, name="cap")


def test_a_marker_that_is_held_over_samples_and_chunks_counts_once():
    columns = EventColumns(["AF3", "Markers"], INFO)
    rows, stamps = np.column_stack([np.ones(8), [0, 3, 3, 3, 0, 3, np.nan, 4.5]]), np.arange(8.0)
    found = [*columns.markers(rows[:2], stamps[:2]), *columns.markers(rows[2:], stamps[2:])]
    assert found == [(1, "3"), (5, "3"), (7, "4.5")]


def test_heavy_interpolation_is_warned_of_about_once_a_minute(caplog):
    columns = EventColumns(["Interpolate", "AF3"], INFO)
    for flagged in [2] * 30 + [64] * 90:
        columns.watch_interpolation(np.column_stack([np.arange(128) < flagged, np.ones(128)]))
    assert len(caplog.messages) == 2
    assert "cap: the headset's software is interpolating 50% of the samples" in caplog.messages[0]
