"""Simulated headsets on LSL whose samples are numbered, and the audit of a recording made from them.

As a program: python -m benchmarks.headsets NAME...
"""

import math
import sys
import time

import numpy as np
import pylsl

from arousal_rt.sources.sim.participant import Participant

RATE = 128
CHUNK = 4

_LOOP = 60 * RATE
_NUMBERS = 1 << 24  # a sample's number, which follows the clock, is the fraction of its first channel


def command(names):
    return [sys.executable, "-m", "benchmarks.headsets", *names]


def lab_file(path, participants, **keys):
    """Write a lab file. `participants` maps each ID to its stream's name."""
    lines = [f"{key} = {value!r}" for key, value in keys.items()]
    lines += [f"[[participant]]\nid = '{who}'\nsource = 'lsl:{name}'" for who, name in participants.items()]
    path.write_text("\n".join(lines))
    return path


def audit(path):
    """Counts of a recording's samples, and of the sent ones that it lacks between its first and last."""
    from arousal_rt.formats import open_recording  # here, so that a restarted headset is up at once

    counts = dict.fromkeys(("recorded", "out of order", "absent", "absent in silence"), 0)
    previous = None
    for chunk in open_recording(path).chunks():
        numbers = np.rint(chunk.samples[:, 0] % 1 * _NUMBERS)
        steps = np.diff(numbers, prepend=numbers[0] - 1 if previous is None else previous) % _NUMBERS
        backward = (steps == 0) | (steps > _NUMBERS / 2)
        holes = np.where(backward, 0, steps - 1)
        counts["recorded"] += len(chunk)
        counts["out of order"] += int(backward.sum())
        counts["absent"] += int(holes.sum())
        counts["absent in silence"] += int(holes[1 if chunk.missing else 0 :].sum())
        previous = numbers[-1]
    return counts


def main(names):
    """Each headset sends a chunk as its last sample falls due. Their turns are spread evenly."""
    person = Participant(rate=RATE)
    signal = np.rint(person.read(_LOOP))
    outlets = []
    for name in names:
        info = pylsl.StreamInfo(name, "EEG", signal.shape[1], RATE, "double64", name)
        info.set_channel_labels(list(person.info.channels))
        info.set_channel_units("microvolts")
        outlets.append(pylsl.StreamOutlet(info, max_buffered=30))
    first = math.ceil(pylsl.local_clock() * RATE / CHUNK) * CHUNK
    while True:
        numbers = np.arange(first, first + CHUNK)
        samples = signal[numbers % _LOOP]
        samples[:, 0] += numbers % _NUMBERS / _NUMBERS
        for turn, outlet in enumerate(outlets):
            due = (first + CHUNK * (1 + turn / len(outlets))) / RATE
            time.sleep(max(due - pylsl.local_clock(), 0))
            outlet.push_chunk(samples, due)
        first += CHUNK


if __name__ == "__main__":
    main(sys.argv[1:])
