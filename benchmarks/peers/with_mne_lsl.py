"""MNE-LSL. Its filters work in place as a stream is acquired, so five bands take five streams.

As a program this is the live job, given as JSON. There one stream with a callback is quicker than five.
"""

import atexit
import sys
import threading
import time

import numpy as np
from mne_lsl import set_log_level
from mne_lsl.lsl import StreamInfo, StreamOutlet
from mne_lsl.stream import StreamLSL

from benchmarks.peers import with_scipy
from benchmarks.peers.job import EEG_STREAM, ORDER, SCORE_STREAM, Job, WindowPower

set_log_level("ERROR")


class Stage:
    """The wait for LSL to deliver is not timed. A buffer holds one hop, as it is copied whole each time."""

    def __init__(self, job):
        self._hop = job.hop
        info = StreamInfo(EEG_STREAM, "EEG", len(job.channels), job.rate, "float64", EEG_STREAM)
        info.set_channel_names(job.channels)
        info.set_channel_types("eeg")
        info.set_channel_units("microvolts")
        self._outlet = StreamOutlet(info)
        self._streams = [
            StreamLSL(job.hop / job.rate, name=EEG_STREAM)
            .connect(acquisition_delay=None, timeout=30)
            .filter(*band, iir_params={"order": ORDER, "ftype": "butter", "output": "sos"})
            for band in job.bands.values()
        ]
        for stream in self._streams:
            atexit.register(stream.disconnect)
        self._picks = np.arange(len(job.channels))
        self._power = WindowPower(job)

    def wrap(self, block):
        self._outlet.push_chunk(block)
        while any(stream._inlet.samples_available < self._hop for stream in self._streams):
            time.sleep(0)

    def filter(self, _):
        for stream in self._streams:
            while stream.n_new_samples < self._hop:  # LSL may count a sample just before it can be pulled
                stream.acquire()

    def power(self, _):
        return self._power([stream.get_data(picks=self._picks)[0].T for stream in self._streams])


def serve(job):
    stage = with_scipy.Stage(job)
    outlet = StreamOutlet(StreamInfo(SCORE_STREAM, "Neurofeedback", 2, 0, "float64", SCORE_STREAM))

    def score(data, timestamps, _info):
        outlet.push_sample(np.array(job.ratios(stage.power(stage.filter(data)))), timestamps[-1])
        return data, timestamps

    StreamLSL(job.window, name=EEG_STREAM).connect(timeout=30).add_callback(score)
    threading.Event().wait()


if __name__ == "__main__":
    serve(Job.from_json(sys.argv[1]))
