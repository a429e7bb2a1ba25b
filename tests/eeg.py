"""EEG for the pipeline's tests."""

import numpy as np

from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.formats import open_recording

INSIGHT = ["AF3", "T7", "Pz", "T8", "AF4"]


def noise(seconds, rate=128, n_channels=5, seed=0):
    """A 1/f background with alpha and no artifact, in µV."""
    random, length = np.random.default_rng(seed), round(seconds * rate)
    hertz = np.fft.rfftfreq(length, 1 / rate)
    amplitude = 1 / (hertz + 2) + 0.3 * np.exp(-((hertz - 10) ** 2))
    phases = np.exp(2j * np.pi * random.random((len(hertz), n_channels)))
    samples = np.fft.irfft(amplitude[:, None] * phases, length, axis=0)
    return 10 * samples / samples.std()


def real(path):
    """Channels, rate and samples of a recording."""
    recording = open_recording(path)
    return list(recording.info.channels), recording.info.rate, recording.load()[1]


def numbers(scores):
    """(n_scores, 7) time, the four scores with NaN where invalid, quality and seq."""
    names = ("time", *SCORE_NAMES, "quality", "seq")
    return np.array([[getattr(score, name) for name in names] for score in scores], dtype=float)


def between(scores, start, stop):
    chosen = [score for score in scores if start <= score.time < stop]
    assert chosen
    return chosen


def at_insight_positions(path):
    """The rate and samples of an `eegmat` recording, with Fp1 and Fp2 standing in for AF3 and AF4."""
    channels, rate, samples = real(path)
    return rate, samples[:, [channels.index(name) for name in ("Fp1", "T7", "Pz", "T8", "Fp2")]]
