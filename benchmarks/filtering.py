"""Time per update of filters, power and the whole pipeline, beside the peers: python -m benchmarks.filtering

Each contender has a process in its own environment. They take turns on the same signal, so that a change in
the machine's speed meets all alike. Every contender's power must equal SciPy's.
"""

import argparse
import json
import subprocess
from contextlib import ExitStack

import numpy as np

from benchmarks import environments
from benchmarks.common import data_folder, print_table
from benchmarks.processes import running, scratch
from benchmarks.work import STANDARD, Work
from tests.eeg import real

OURS, PIPELINE, SCIPY = (
    "arousal-rt, filter bank and power",
    "arousal-rt, whole `Pipeline.push`",
    "Stateful SciPy",
)
CONTENDERS = {  # the module in peers/, and the environment that it needs
    OURS: ("with_arousal_rt", None),
    PIPELINE: ("with_pipeline", None),
    SCIPY: ("with_scipy", None),
    "ezmsg-sigproc": ("with_ezmsg", "ezmsg-sigproc"),
    "Timeflux": ("with_timeflux", "timeflux"),
    "MNE-LSL": ("with_mne_lsl", "mne-lsl"),
}
UPDATES_PER_TURN = 100
WARM_UP = 10  # seconds of signal, in which the correction learns
TOLERANCE = 1e-6


def noisy_insight(work, seconds):
    return real(data_folder() / "insight_stress" / "p03_music.edf")[2][: round(seconds * work.rate)]


CASES = [  # the first is the standard one
    (STANDARD, "clean EEG", Work.clean_signal),
    (STANDARD, "the simulator, which blinks", Work.signal),
    (Work(5, 128, 16), "clean EEG", Work.clean_signal),
    (Work(5, 128, 16), "a noisy Insight recording", noisy_insight),
    (Work(256, 1000, 50), "clean EEG", Work.clean_signal),
]


def take_turns(folder, work, make_signal, turns):
    """For each contender: seconds (n_updates, 2) in the filters and in all, and its later outputs."""
    warm_up = round(WARM_UP * work.update_rate)
    signal = make_signal(work, (warm_up + turns * UPDATES_PER_TURN) / work.update_rate)
    signal -= signal[0]
    signal[: work.hop] = 1e-9  # some start their filters at the signal's level, and others at rest
    np.save(folder / "signal.npy", signal)
    times = {name: [] for name in CONTENDERS}
    with ExitStack() as stack:
        timers = {}
        for name, (module, peer) in CONTENDERS.items():
            arguments = module, work.job().to_json(), folder / "signal.npy", folder / f"{module}.npy"
            command = environments.python(peer), "-m", "benchmarks.peers.timer", *arguments
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            timers[name] = stack.enter_context(running(*command, variables=environments.VARIABLES, **pipes))
        for count in (warm_up, *[UPDATES_PER_TURN] * turns):
            for name, timer in timers.items():
                print(count, file=timer.stdin, flush=True)
                times[name] += json.loads(timer.stdout.readline())
        for timer in timers.values():
            timer.communicate()
    outputs = {name: np.load(folder / f"{module}.npy") for name, (module, _) in CONTENDERS.items()}
    return {name: np.array(rows[warm_up:]) for name, rows in times.items()}, outputs


def report(work, times, outputs):
    """Print one case's table, and return its row of ratios."""
    filters, whole = (
        {name: 1e6 * np.median(each[:, part]) for name, each in times.items()} for part in (0, 1)
    )
    rows = []
    for name, (_, peer) in CONTENDERS.items():
        if name == PIPELINE:
            alone, check = "", f"{outputs[name].mean():.0%} of scores valid"
        else:
            difference = np.abs(outputs[name] - outputs[SCIPY]).max()
            assert difference < TOLERANCE, f"{name} differs from SciPy by {difference}"
            alone, check = f"{filters[name]:.1f}", f"{difference:.0e}" if difference else "0"
        spread = f"{1e6 * times[name][:, 1].mean():.1f}"
        rows.append([environments.title(name, peer), alone, f"{whole[name]:.1f}", spread, check])
    print_table(
        [work, "Filters alone (µs)", "With power (µs)", "Its mean (µs)", "Difference from SciPy"], rows
    )
    peers = CONTENDERS.keys() - {OURS, PIPELINE}
    best = min(peers, key=whole.get)
    ratios = (
        whole[best] / whole[OURS],
        whole[PIPELINE] / whole[best],
        whole[PIPELINE] / min(filters[name] for name in peers),
    )
    return [work, best, f"{ratios[0]:.1f}", f"{ratios[1]:.2f}", f"{ratios[2]:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=20, help=f"of {UPDATES_PER_TURN} updates each")
    parser.add_argument("--standard", action="store_true", help="leave out the other cases")
    args = parser.parse_args()
    with scratch() as folder:
        rows = [
            report(f"{work}, {name}", *take_turns(folder, work, make_signal, args.turns))
            for work, name, make_signal in (CASES[:1] if args.standard else CASES)
        ]
    ratios = [
        "Its filters and power ÷ ours",
        "`push` ÷ its filters and power",
        "`push` ÷ the fastest filters alone",
    ]
    print_table(["Work", "Fastest peer", *ratios], rows)


if __name__ == "__main__":
    main()
