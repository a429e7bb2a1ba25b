import time

import pyxdf

from arousal_rt.formats.xdf import writer as xdf_writer
from arousal_rt.formats.xdf.container import StreamSpec
from tests.support import wait_until


def test_a_burst_is_written_before_the_next_flush_is_due_and_none_of_it_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(xdf_writer, "FLUSH_INTERVAL", 3600)
    path, streams = tmp_path / "burst.xdf", []
    writer = xdf_writer.XdfWriter(path, {}, time.monotonic)
    writer.later(lambda: streams.append(writer.add_stream(StreamSpec("Count", "Misc", ("n",)))))
    for number in range(1000):
        writer.later(lambda n: streams[0].append([n], [[n]]), float(number))
    wait_until(lambda: path.stat().st_size > 750 * 8)
    writer.close()
    (stream,), _ = pyxdf.load_xdf(path)
    assert stream["time_series"].ravel().tolist() == list(range(1000))
