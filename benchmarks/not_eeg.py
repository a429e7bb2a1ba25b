"""How often a channel is called not EEG: in the real data sets, and where the Insight reports no contact.

The headset's contact values are labels only, and are hidden from the detector. A second counts as off or on
the skin if the contact was none, or good, throughout the ten seconds up to it.
"""

import logging
from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk
from arousal_rt.dsp.quality.not_eeg import NotEegDetector
from arousal_rt.features.stream import FeatureStream
from arousal_rt.formats import open_recording
from benchmarks.common import data_folder, print_table

SETS = ("eegmat", "sam40", "seqlearn", "gameemo", "fusion", "insight_stress")
LASTED = 10  # seconds


def unusable(recording, ends):
    """(n_ends, n_channels) where the whole pipeline leaves a channel out, for whichever fault."""
    times, samples = recording.load()
    batches = list(FeatureStream(recording.info, [], Settings()).windows.feed(Chunk(samples, times)))
    rows = np.concatenate([batch.times for batch in batches]).searchsorted(times[ends - 1], "right") - 1
    return ~np.concatenate([batch.usable for batch in batches])[rows]


def main():
    logging.disable(logging.WARNING)
    found = defaultdict(list)
    for name in SETS:
        for path in sorted((data_folder() / name).glob("*.edf")):
            recording = open_recording(path)
            rate, samples = round(recording.info.rate), recording.load()[1]
            ends = np.arange(LASTED * rate, len(samples) + 1, rate)
            called = NotEegDetector(recording.info).push(samples, ends) > 0
            if name != "insight_stress":
                found[f"`{name}`: called not EEG"].append(called.ravel())
            elif len(ends):
                contact = np.concatenate([chunk.contact for chunk in recording.chunks()])
                lasted = sliding_window_view(contact, LASTED * rate, axis=0)[::rate]
                off, on = lasted.max(axis=2) == 0, lasted.min(axis=2) == 1
                found["Insight, good contact: called not EEG"].append(called[on])
                found["Insight, no contact: called not EEG"].append(called[off])
                if off.any():
                    found["Insight, no contact: left out"].append(unusable(recording, ends)[off])
    rows = [[name, sum(map(len, each)), f"{np.concatenate(each).mean():.1%}"] for name, each in found.items()]
    print_table(["Channels", "Seconds", "Share"], rows)


if __name__ == "__main__":
    main()
