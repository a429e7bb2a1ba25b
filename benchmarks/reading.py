"""Time and memory of reading a recording, without scoring it: python -m benchmarks.reading

The files hold 32 channels at 500 Hz; ten hours of EDF take 1.2 GB of the temporary folder. The time is the
processor's, for opening the file and going through all its samples in a new process.
"""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

from arousal_rt.formats import write_recording
from arousal_rt.formats.xdf import container as xdf_container
from benchmarks.common import print_table
from benchmarks.processes import megabytes, scratch
from benchmarks.work import STANDARD

CASES = ((".edf", 60), (".edf", 600), (".fif", 10), (".csv", 10), (".xdf", 10))
READ = """
import pathlib, sys, time
from arousal_rt.formats import open_recording
start = time.process_time()
count = sum(map(len, open_recording(pathlib.Path(sys.argv[1])).chunks()))
print(count, time.process_time() - start)
"""


def write_xdf(recording, path):
    """As another program's XDF, which is read through pyxdf."""
    spec = xdf_container.StreamSpec("amp", "EEG", recording.info.channels, recording.info.rate, unit="uV")
    with path.open("wb") as file:
        file.write(xdf_container.file_header({}) + xdf_container.stream_header(1, spec, 0.0))
        file.writelines(xdf_container.encode_numbers(1, c.times, c.samples) for c in recording.chunks())


def measure(path, minutes):
    """A row of the table."""
    recording, peak = STANDARD.recording(60 * minutes), 0
    (write_xdf if path.suffix == ".xdf" else write_recording)(recording, path)
    with psutil.Popen([sys.executable, "-c", READ, path], stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, megabytes(process))
            time.sleep(0.01)
        count, took = map(float, process.stdout.read().split())
    assert count == recording.n_samples
    path.unlink()
    return [path.suffix[1:].upper(), minutes, f"{took:.2f}", f"{60 * minutes / took:,.0f}", round(peak)]


def main():
    with scratch() as folder:
        rows = [measure(folder / f"long{suffix}", minutes) for suffix, minutes in CASES]
    print_table(["Format", "Minutes", "Seconds", "Times real time", "Peak memory (MB)"], rows)


if __name__ == "__main__":
    main()
