"""A simulated person whose skin tells rest from stress, and whose EEG hardly does."""

import numpy as np

from arousal_rt.decoding.model import Model, pretrained
from arousal_rt.decoding.predictor import Linear
from arousal_rt.features.peripheral import Eda
from arousal_rt.sources.sim.participant import Participant

CHANNELS = ("AF3", "AF4", "F7", "F8", "T7", "T8", "O1", "O2")


def write_table(path, header, rate, values):
    rows = np.column_stack([np.arange(len(values)) / rate, values])
    np.savetxt(path, rows, "%.6f", ",", header=",".join(["time", *header]), comments="")
    return path


def write_eeg(path, seconds, seed=0):
    return write_table(path, CHANNELS, 128, Participant(CHANNELS, seed=seed).read(128 * seconds))


def skin_model(path, fallback=True):
    """Scores tanh(mean EDA / 2) over 4 s, and falls back on the pretrained model."""
    predictor = Linear(inputs=("eda mean",), weights=(1.0,), intercept=0.0, fill=(0.0,))
    spare = pretrained("arousal") if fallback else None
    Model(
        name="skin",
        target="arousal",
        window=2,
        features=(Eda(seconds=4),),
        predictor=predictor,
        fallback=spare,
    ).save(path)
    return path
