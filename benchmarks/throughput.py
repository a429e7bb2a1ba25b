"""`score` on 30 minutes of EDF, beside a plain script that takes band power: python -m benchmarks.throughput

The file holds 32 channels at 500 Hz: clean EEG, and then the simulated participant, who blinks every few
seconds. Each time is that of the whole process. The two take turns, and the medians count.
"""

import argparse
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

from arousal_rt.formats import write_recording
from benchmarks.common import print_table
from benchmarks.processes import AROUSAL_RT, megabytes, running, scratch
from benchmarks.work import STANDARD


def measure(*command):
    """Seconds on the clock, seconds of processor time, and peak megabytes."""
    start, before, peak = time.monotonic(), psutil.Process().cpu_times(), 0
    with running(*command) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, megabytes(process))
            time.sleep(0.02)
    took, after = time.monotonic() - start, psutil.Process().cpu_times()
    assert process.returncode == 0, f"{command} failed"
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return took, used, peak


def compare(folder, minutes, turns, clean):
    """Print the table of one signal."""
    recording = folder / "long.edf"
    write_recording(STANDARD.recording(round(60 * minutes), clean), recording)
    commands = {
        "`arousal-rt score`": (*AROUSAL_RT, "score", recording, "-o", folder / "scores.csv"),
        "Plain script": (sys.executable, "-m", "benchmarks.peers.plain_script", recording),
    }
    ours, plain = np.median(
        [[measure(*command) for command in commands.values()] for _ in range(turns)], axis=0
    )
    rows = [
        [name, *(f"{figure:.2f}" for figure in figures)]
        for name, figures in zip([*commands, "Ours ÷ the script"], (ours, plain, ours / plain), strict=True)
    ]
    title = f"{minutes:g} minutes, {'clean' if clean else 'with blinks'}"
    print_table([title, "Seconds", "Processor seconds", "Peak memory (MB)"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--turns", type=int, default=3)
    args = parser.parse_args()
    with scratch() as folder:
        for clean in (True, False):
            compare(folder, args.minutes, args.turns, clean)


if __name__ == "__main__":
    main()
