"""Small recorded studies for the tests of reports and exports."""

from dataclasses import replace

import numpy as np

from arousal_rt.core.stream import Chunk, Marker
from arousal_rt.recording.processor import RecordingProcessor
from arousal_rt.session.blinding.allocation import allocate, save_allocation
from arousal_rt.sources.sim.participant import Participant
from tests.session.running import INSIGHT, Run, block, protocol, scorer

MARKUP = "=1+1 <img src=x onerror=alert(1)> $\\oops$"
AWKWARD = ("n/a", "a, b; c", '"half', "覚醒 😀", "#1", "a:b")
REWARD = {"goal": "down", "threshold": "baseline", "value": 40, "dwell": 0.25, "interval": 2}


def open_session(path, **choices):
    """Baseline, two real blocks and a mix, with 2 s of loose electrodes and a marker in the first."""
    blocks = [block("feedback", 12, condition=name, instructions=MARKUP) for name in ("real", "real", "mix")]
    design = protocol(block("baseline", 12), *blocks, name=MARKUP, blinded=False, reward=REWARD)
    run = Run(path, design, settings={"update_rate": 8, "smooth": 0.3, "mains": 50}, **choices).start()
    run.play(15).do("mark", Marker(15.0, f"{MARKUP}\tgo\n"))
    return run.play(2, loose=True).finish()


def rough_recording(path, participant="P1", channels=INSIGHT):
    """As from `run --record`: 9 s with the fifth second lost, one NaN, and awkward markers from 6 s on."""
    person = Participant(INSIGHT[: len(channels)])
    samples, times = person.read(9 * 128), np.arange(9 * 128) / 128
    samples[100, 1] = np.nan
    processor = RecordingProcessor(scorer(), participant, lambda: 0.0, path)
    processor.connect(replace(person.info, channels=channels))
    processor.feed(Chunk(samples[:512], times[:512]))
    processor.feed(Chunk(samples[640:], times[640:], missing=128))
    for index, label in enumerate(AWKWARD):
        processor.mark(Marker(6 + index / 4, label))
    processor.close()
    return path


def blind_study(folder):
    """P1 and P2, of whom one gets real feedback and one none. Returns the allocation and its file."""
    allocation, key = allocate(["P1", "P2"], ["real", "silent"], seed=1), folder / "key.json"
    save_allocation(allocation, key)
    design = protocol(block("baseline", 12), block("feedback", 8), block("transfer", 6), reward=REWARD)
    for name in allocation.participants:
        Run(folder / f"{name}.xdf", design, participant=name, allocation=key).start().finish()
    return allocation, key
