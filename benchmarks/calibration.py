"""The personal decoder: its accuracy, how often its verdict is wrong, and how long a fit takes."""

import argparse
import logging
import time
from dataclasses import replace

import numpy as np

from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, Recording, StreamInfo
from arousal_rt.formats import open_recording
from arousal_rt.training.calibration import LabelledBlock, calibrate, fit_personal
from arousal_rt.training.calibration.personal import DEFAULT_METHOD, default_recipe
from arousal_rt.training.data.manifest import read_manifest
from arousal_rt.training.data.picking import file_opener
from benchmarks.common import data_folder, print_table
from tests.eeg import noise

ORDERS = {"as in a session": "LHHL" * 3, "all low blocks first": "L" * 6 + "H" * 6}


def segments_of(name, label="arousal"):
    return read_manifest(data_folder() / name / "manifest.csv", label)


def calibrations(segments, classes=("low", "high")):
    opener = file_opener(None)
    recipe = default_recipe(opener(segments[0]).info, Settings())
    for person in dict.fromkeys(segment.participant for segment in segments):
        own = [segment for segment in segments if segment.participant == person]
        yield calibrate(person, "arousal", own, classes, recipe, DEFAULT_METHOD, opener)


def blocks(order, seconds):
    return [LabelledBlock(i * seconds, (i + 1) * seconds, letter == "H") for i, letter in enumerate(order)]


def mean_and_interval(values):
    draws = np.random.default_rng(0).choice(values, (10_000, len(values))).mean(axis=1)
    return "{:.3f} ({:.2f} to {:.2f})".format(np.mean(values), *np.percentile(draws, (2.5, 97.5)))


def accuracy():
    """Mean AUC over people, with whole trials held out."""
    rows = []
    for name in ("sam40", "fusion", "seqlearn"):
        results = list(calibrations(segments_of(name)))
        personal, pretrained, ratio = np.array([[each.auc for each in one.decodings] for one in results]).T
        valid = np.mean([one.personal.examples.valid.mean() for one in results])
        figures = (mean_and_interval(personal), f"{pretrained.mean():.2f}", f"{ratio.mean():.2f}")
        rows.append([f"`{name}`", len(results), *figures, f"{valid:.0%}", *counts(results)[1:]])
    header = ["Data", "People", "Personal", "Pretrained", "Ratio", "Valid", "Usable", "Muscle or eyes"]
    print_table(header, rows)


def counts(results):
    """How many have an AUC of 0.6 or more, are usable, and rest on an artifact."""
    found = [(one.decodings[0].auc >= 0.6, one.usable, bool(one.model.about["rests_on"])) for one in results]
    return [f"{count} of {len(results)}" for count in np.sum(found, axis=0)]


def verdict():
    """On twelve blocks, without a task and with one."""
    rests = [
        each for name in ("eegmat", "insight_stress") for each in segments_of(name) if each.label == "low"
    ]
    rows = []
    for title, order in ORDERS.items():
        results = []
        for recording in (open_recording(rest.path) for rest in rests):
            seconds = min(recording.n_samples / recording.info.rate, 180) / 12
            results.append(fit_personal(recording, blocks(order, seconds), "arousal", Settings()))
        rows.append([f"No task, {title}", *counts(results)[:2]])
    classes = ("relax", "arithmetic")
    trials = [each for each in segments_of("sam40", "condition") if each.label in classes]
    halves = [replace(each, start=start, stop=start + 12.5) for each in trials for start in (0, 12.5)]
    rows.append(["`sam40`, rest against arithmetic", *counts(list(calibrations(halves, classes)))[:2]])
    print_table(["Twelve blocks", "AUC of 0.6 or more", "Usable"], rows)


def speed():
    """Of fitting and testing twelve blocks of 15 s, after a minute of other EEG."""
    channels = open_recording(segments_of("sam40")[0].path).info.channels
    rows = []
    for rate in (128, 500):
        samples = noise(240, rate, len(channels))
        chunk = Chunk(samples, np.arange(len(samples)) / rate - 60)
        recording = Recording(StreamInfo(channels, rate), len(chunk), [chunk].__iter__)
        start = time.process_time()
        fit_personal(recording, blocks("LHHL" * 3, 15), "arousal", Settings())
        rows.append([len(channels), rate, f"{time.process_time() - start:.1f}"])
    print_table(["Channels", "Hz", "CPU s"], rows)


PARTS = {part.__name__: part for part in (accuracy, verdict, speed)}


def main(names=()):
    logging.getLogger("arousal_rt").setLevel(logging.ERROR)  # the same notices for every person
    for name in names or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, default=[])
    main(parser.parse_args().part)
