"""Time and memory of reading, converting and scoring a long recording: python -m benchmarks reading

The files hold 32 channels at 500 Hz. Each job runs in a new process, and its time is the processor's.
For three hours, which take 5 GB of the temporary folder and some minutes, call `main(minutes=[180])`.
"""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

from arousal_rt.formats import write_recording
from arousal_rt.formats.xdf import container
from benchmarks.common import print_table
from benchmarks.processes import AROUSAL_RT, cpu_seconds, megabytes, running, scratch
from benchmarks.work import STANDARD

READ = """
import pathlib, sys
from arousal_rt.formats import open_recording
sum(map(len, open_recording(pathlib.Path(sys.argv[1])).chunks()))
"""


def write_xdf(recording, path):
    """As another program's XDF."""
    spec = container.StreamSpec("amp", "EEG", recording.info.channels, recording.info.rate, unit="uV")
    with path.open("wb") as file:
        file.write(container.file_header({}) + container.stream_header(1, spec, 0.0))
        file.writelines(container.encode_numbers(1, c.times, c.samples) for c in recording.chunks())


def write_csv(recording, path):
    """As `convert` would, but quickly: the signal repeats every minute, so its text does too."""
    minute = [",".join(f"{value:.4f}" for value in row) for row in STANDARD.signal(60).tolist()]
    with path.open("w") as file:
        print("time", *recording.info.channels, sep=",", file=file)
        rows = range(recording.n_samples)
        file.writelines(f"{row / STANDARD.rate:.6f},{minute[row % len(minute)]}\n" for row in rows)


def measure(*command):
    """Processor seconds and peak memory, as a cell of the table."""
    seconds = peak = 0
    with running(*command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                seconds, peak = cpu_seconds(process), max(peak, megabytes(process))
            time.sleep(0.02)
        assert process.returncode == 0, command
    return f"{seconds:.1f} s, {peak:.0f} MB"


def main(minutes=(2, 12)):
    rows = []
    for suffix, write in {".edf": write_recording, ".csv": write_csv, ".xdf": write_xdf}.items():
        for length in minutes:
            with scratch() as folder:
                write(STANDARD.recording(60 * length), path := folder / f"long{suffix}")
                read = measure(sys.executable, "-c", READ, path)
                convert = measure(*AROUSAL_RT, "convert", path, "-o", folder / "copy.edf")
                score = measure(*AROUSAL_RT, "score", path, "-o", folder / "scores.csv")
            rows.append([suffix[1:].upper(), length, read, convert, score])
    print_table(["Format", "Minutes", "Reading alone", "`convert` to EDF", "`score`"], rows)


if __name__ == "__main__":
    main()
