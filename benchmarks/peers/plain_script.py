"""What one would write without arousal-rt: python -m benchmarks.peers.plain_script FILE.edf

It reads the file with edfio and takes five bands' log power in 2 s windows, 16 times a second. It writes
nothing.
"""

import sys

import edfio
import numpy as np
from scipy.signal import butter, sosfilt

BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def log_power(path):
    """(n_bands, n_channels, n_windows)."""
    signals = edfio.read_edf(path).signals
    rate, samples = signals[0].sampling_frequency, np.array([signal.data for signal in signals])
    window = round(2 * rate)
    ends = np.arange(window, samples.shape[1], rate / 16).astype(int)
    powers = []
    for band in BANDS:
        filtered = sosfilt(butter(4, band, "bandpass", fs=rate, output="sos"), samples)
        sums = np.cumsum(filtered**2, axis=1)
        powers.append(1 + np.log10((sums[:, ends] - sums[:, ends - window]) / window))
    return np.array(powers)


if __name__ == "__main__":
    log_power(sys.argv[1])
