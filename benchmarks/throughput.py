"""`score` on 30 minutes of EDF, beside a plain script that takes band power: python -m benchmarks.throughput

The file holds 32 channels at 500 Hz from the simulated participant, who blinks. Each time is that of the
whole process, from its start to its end. The two take turns, and the medians count.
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--turns", type=int, default=5)
    args = parser.parse_args()
    with scratch() as folder:
        recording = folder / "long.edf"
        write_recording(STANDARD.recording(round(60 * args.minutes)), recording)
        commands = {
            "`arousal-rt score`": (*AROUSAL_RT, "score", recording, "-o", folder / "scores.csv"),
            "Plain script": (sys.executable, "-m", "benchmarks.peers.plain_script", recording),
        }
        turns = [[measure(*command) for command in commands.values()] for _ in range(args.turns)]
    ours, plain = np.median(turns, axis=0)
    rows = [
        [name, *(f"{figure:.2f}" for figure in figures)]
        for name, figures in zip([*commands, "Ours ÷ the script"], (ours, plain, ours / plain), strict=True)
    ]
    print_table([f"{args.minutes:g} minutes", "Seconds", "Processor seconds", "Peak memory (MB)"], rows)


if __name__ == "__main__":
    main()
