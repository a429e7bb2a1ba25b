"""Processor time of an update with each cleaning, and with each feature set of the other streams."""

import logging
import time

import numpy as np

from arousal_rt import Pipeline
from arousal_rt.core.auxiliary import GAZE_CHANNELS, AuxiliaryStream
from arousal_rt.core.stream import Chunk
from arousal_rt.decoding.model import pretrained
from arousal_rt.features.emg import Emg
from arousal_rt.features.peripheral import Eda, Heart, Ppg, Pupil, Temperature
from arousal_rt.sources.sim.participant import Participant
from benchmarks.common import print_table

CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
RATE, SECONDS, WARM_UP = 256, 50, 20
STREAMS = {"gaze": (500, 3), "ppg": (64, 1), "eda": (4, 1), "temperature": (4, 1), "emg": (2000, 8)}


def stream(kind, rate, width):
    times = np.arange(rate * SECONDS) / rate
    values = 3 + np.sin(7 * times)[:, None] + np.random.default_rng(0).normal(size=(len(times), width)) / 100
    return AuxiliaryStream(
        kind, GAZE_CHANNELS if kind == "gaze" else ("",) * width, rate, times, values, times
    )


def costs(chunk, sets=(), clean=None):
    model = pretrained("arousal")
    model = model.model_copy(update={"features": (*model.features, *sets)})
    pipeline, spent = Pipeline(CHANNELS, RATE, model=[model], clean=clean), []
    for start in range(0, len(chunk), RATE // 16):
        before = time.thread_time()
        pipeline.feed(chunk.part(start, start + RATE // 16))
        spent.append(1000 * (time.thread_time() - before))
    return [
        f"{value:.2f}" for value in (np.mean(spent[16 * WARM_UP :]), np.percentile(spent[16 * WARM_UP :], 99))
    ]


def main():
    logging.disable(logging.WARNING)  # that a stream has not yet filled its window
    samples = Participant(CHANNELS, RATE).read(RATE * SECONDS)
    auxiliary = tuple(stream(kind, *shape) for kind, shape in STREAMS.items())
    chunk = Chunk(samples, np.arange(len(samples)) / RATE, auxiliary=auxiliary)
    cases = {
        "EEG alone": {},
        "CAR (ET-ICA is the same product)": {"clean": "car"},
        "revised CAR, with gaze at 500 Hz": {"clean": "r-car"},
        "pupil": {"sets": [Pupil()]},
        "ppg, heart, eda, temperature": {"sets": [Ppg(), Heart(), Eda(), Temperature()]},
        "emg, 8 channels at 2000 Hz": {"sets": [Emg(electrodes=8)]},
    }
    print_table(
        ["", "Mean (ms)", "99th percentile"], [[name, *costs(chunk, **case)] for name, case in cases.items()]
    )


if __name__ == "__main__":
    main()
