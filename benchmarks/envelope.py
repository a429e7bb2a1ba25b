"""How well the low-delay envelope and the sliding window follow alpha, by delay."""

import numpy as np
from scipy import signal

from arousal_rt.core.settings import BANDS
from arousal_rt.dsp.design import band_pass
from arousal_rt.dsp.envelope import envelope_taps
from benchmarks.common import data_folder, print_table
from tests.eeg import real

ALPHA = BANDS["alpha"]
DELAYS = (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
WINDOWS = (0.05, 0.1, 0.25, 0.5, 1, 2)
EDGE = 3  # seconds left out at both ends


def zero_phase(samples, band, rate):
    return signal.sosfiltfilt(band_pass(band, "butterworth", rate), samples, axis=0)


def correlation(estimate, truth, lag, rate):
    edge = round(EDGE * rate)
    return np.corrcoef(estimate[edge:-edge], truth[edge - lag : -edge - lag])[0, 1]


def best_lag(estimates, truths, rate):
    """The delay in seconds at which the mean correlation peaks, and each person's correlation there."""
    pairs = list(zip(estimates, truths, strict=True))
    table = np.array([[correlation(*pair, lag, rate) for pair in pairs] for lag in range(round(1.5 * rate))])
    lag = table.mean(axis=1).argmax()
    return lag / rate, table[lag]


def sliding(trace, window, rate):
    filtered, length = signal.sosfilt(band_pass(ALPHA, "butterworth", rate), trace), round(window * rate)
    return np.sqrt(signal.lfilter(np.ones(length) / length, 1, filtered**2))


def brick_wall(trace, band, rate):
    """The band by FFT. Its sharp edges ring for longer, which makes a harder reference."""
    hertz = np.fft.rfftfreq(len(trace), 1 / rate)
    return np.fft.irfft(np.fft.rfft(trace) * ((band[0] <= hertz) & (hertz <= band[1])), len(trace))


def envelopes(recordings, reference):
    """For each method, rows of a setting, the delay, and each person's correlation."""
    rate = recordings[0][1]
    traces = [samples[:, channels.index("O1")] for channels, _, samples in recordings]
    truths = [np.abs(signal.hilbert(reference(trace, ALPHA, rate))) for trace in traces]
    curves = {"Complex FIR": []}
    for lag in (int(delay * rate) for delay in DELAYS):
        real_part, imaginary = envelope_taps(ALPHA, rate, lag / rate)
        estimates = (np.abs(signal.lfilter((real_part + 1j * imaginary)[::-1], 1, x - x[0])) for x in traces)
        people = [correlation(*pair, lag, rate) for pair in zip(estimates, truths, strict=True)]
        curves["Complex FIR"].append(("", lag / rate, people))
    curves["Sliding window"] = [
        (f"{window:g} s", *best_lag([sliding(x, window, rate) for x in traces], truths, rate))
        for window in WINDOWS
    ]
    return curves


def summary(correlations):
    return f"{np.mean(correlations):.3f} ({min(correlations):.2f})"


def main():
    recordings = [real(path) for path in sorted(data_folder().glob("eegmat/*_rest.edf"))]
    curves, harder = (envelopes(recordings, reference) for reference in (zero_phase, brick_wall))
    rows = [
        [f"{name} {label}".strip(), f"{1000 * delay:.0f}", *map(summary, (people, strict[-1]))]
        for name, curve in curves.items()
        for (label, delay, people), strict in zip(curve, harder[name], strict=True)
    ]
    print_table(["Method", "Delay (ms)", "Against Butterworth", "Against FFT"], rows)


if __name__ == "__main__":
    main()
