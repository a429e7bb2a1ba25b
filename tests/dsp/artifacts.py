"""Artifacts to add to clean EEG. Blinks and clenches are real ones; the loosening electrode is simulated."""

import numpy as np
from scipy import signal

from arousal_rt.core.montage import POSITIONS

EPOCH_RATE = 1000
EVERY = 5  # seconds between added blinks or clenches


def epochs(data, person, kind, take="*"):
    """(n_epochs, 1000) of one channel in µV."""
    files = sorted((data / "multimodal" / "artifact_epochs" / person).glob(f"{kind}_{take}.txt"))
    return np.concatenate(
        [np.array(path.read_text().split(), dtype=float).reshape(-1, 1000) for path in files]
    )


def _spread(channels, sources, fall):
    places = np.array([POSITIONS[name] for name in channels])
    distance = np.min([np.linalg.norm(places - POSITIONS[name], axis=1) for name in sources], axis=0)
    return np.exp(-fall * distance)


def _train(pieces, rate, length, random):
    """One piece every few seconds, faded in and out."""
    pieces = signal.resample_poly(pieces, round(rate), EPOCH_RATE, axis=1)
    pieces *= signal.windows.tukey(pieces.shape[1], 0.3)
    train = np.zeros(length)
    for start in range(round(rate), length - pieces.shape[1], round(EVERY * rate)):
        train[start : start + pieces.shape[1]] = random.choice(pieces)
    return train


def _from_the_eyes(kind, prepare):
    def added(data, channels, rate, length, random):
        pieces = prepare(epochs(data, f"Subj_{random.integers(1, 7)}", kind))
        return np.outer(_train(pieces, rate, length, random), _spread(channels, ("Fp1", "Fp2"), 2.0))

    return added


def _wave_alone(pieces):
    """What lies under 12 Hz, and rises more than 10 µV above the level before the blink."""
    slow = signal.sosfiltfilt(signal.butter(4, 12, fs=EPOCH_RATE, output="sos"), pieces)
    return np.maximum(slow - np.median(slow[:, :250], axis=1, keepdims=True) - 10, 0)


# A recorded blink brings a second of its donor's EEG along, which is no artifact and moves a score by itself.
blinks = _from_the_eyes("blink", signal.detrend)
blink_waves = _from_the_eyes("blink", _wave_alone)
donors_eeg = _from_the_eyes("none", signal.detrend)


def clenches(data, channels, rate, length, random):
    pieces = signal.detrend(epochs(data, f"Subj_{random.integers(1, 7)}", "jaw_cln"))
    trains = np.column_stack([_train(pieces, rate, length, random) for _ in channels])
    return trains * _spread(channels, ("T7", "T8"), 1.0)


def tension(data, channels, rate, length, random):
    """Steady muscle noise of 5 µV RMS at the temples, too mild to stand out."""
    sos = signal.butter(2, 20, "highpass", fs=rate, output="sos")
    noise = signal.sosfilt(sos, random.standard_normal((length, len(channels))), axis=0)
    return 5 * noise / noise.std() * _spread(channels, ("T7", "T8"), 1.0)


def loosening(names):
    """Drift, pops, noise and mains on the first of `names` that is there, growing to full size in 10 s."""

    def added(data, channels, rate, length, random):
        time = np.arange(length) / rate
        pops = (random.random(length) < 0.3 / rate) * random.normal(0, 300, length)
        drift = signal.lfilter([1], [1, -np.exp(-1 / rate)], pops + random.normal(0, 150 / rate**0.5, length))
        noise = drift + random.normal(0, 20, length) + 100 * np.sin(2 * np.pi * 50 * time)
        name = next(name for name in names if name in channels)
        return np.outer(noise * np.minimum(time / 10, 1), np.equal(channels, name))

    return added


def varied_blinks(data, channels, rate, length, random):
    """Simulated, 15 a minute, of 120–260 µV: symmetric, quick to close, or with an undershoot."""
    train, time, start = np.zeros(length), np.arange(round(1.4 * rate)) / rate, random.uniform(0.5, 3)
    while (first := round(start * rate)) + len(time) < length:
        closing = random.uniform(0.06, 0.2)
        opening = closing * random.uniform(1, 2.2)
        shape = np.sin(np.interp(time, [0, closing, closing + opening], [0, np.pi / 2, np.pi])) ** 2
        shape -= random.choice([0, 0, 0.15]) * np.sin(np.interp(time, [0.2, 0.9], [0, np.pi])) ** 2
        train[first : first + len(time)] += random.uniform(120, 260) * shape
        start += random.uniform(1.5, 6.5)
    pattern = _spread(channels, ("Fp1", "Fp2"), random.uniform(1.3, 2.3)) * random.uniform(
        0.8, 1, len(channels)
    )
    return np.outer(train, pattern / max(pattern.max(), 0.6))


def movements(data, channels, rate, length, random):
    """A second of swaying by 300 µV RMS every few seconds, on all channels with unequal gains."""
    sos = signal.butter(2, (0.5, 4), "bandpass", fs=rate, output="sos")
    sway = signal.sosfilt(sos, random.standard_normal(length))
    envelope = np.sin(np.pi * np.clip(np.arange(length) / rate % EVERY - 2, 0, 1)) ** 2
    return np.outer(300 * sway / sway.std() * envelope, random.uniform(0.7, 1.2, len(channels)))
