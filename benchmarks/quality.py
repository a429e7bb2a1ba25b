"""How freely feedback flows on real headsets, and how far added artifacts move it. About five minutes."""

import csv
import logging
import re
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from arousal_rt import Pipeline, score
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk
from arousal_rt.formats import open_recording
from benchmarks.common import data_folder, print_table
from tests.dsp import artifacts
from tests.eeg import INSIGHT, at_insight_positions, real

CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
ADDED = {
    "simulated blinks": artifacts.varied_blinks,
    "recorded blinks, the wave alone": artifacts.blink_waves,
    "recorded blinks, with their donor's EEG": artifacts.blinks,
    "the donor's EEG alone": artifacts.donors_eeg,
    "movements": artifacts.movements,
    "jaw clenches": artifacts.clenches,
    "mild steady tension": artifacts.tension,
    "loose T7": artifacts.loosening(["T7"]),
    "loose AF3": artifacts.loosening(["AF3"]),
}


def held_out(path):
    """A third of the people, who were not looked at while the limits were set."""
    return int(re.search(r"\d+", path.name)[0]) % 3 == 2


def flow(correct, path):
    """A recording's valid share, pauses a minute, and the mean corrected share of its valid windows."""
    scores = score(path, correct=correct)
    valid = np.array([each.valid for each in scores])
    pauses = np.sum(valid[:-1] & ~valid[1:]) * 60 / (scores[-1].time - scores[0].time)
    return valid.mean(), pauses, np.mean([each.corrected for each in scores if each.valid] or [0])


def flow_rows(pool, data):
    for name in ("insight_stress", "gameemo", "fusion", "seqlearn"):
        paths = sorted(data.glob(f"{name}/*.edf"))
        on, off = (np.array(list(pool.map(partial(flow, correct), paths))) for correct in (True, False))
        unseen = on[[held_out(path) for path in paths]]
        for label, rows in ((name, on), ("  held out", unseen), ("  not corrected", off)):
            valid, pauses, corrected = rows.mean(axis=0)
            yield [
                label,
                len(rows),
                f"{valid:.0%}",
                f"{np.median(rows[:, 0]):.0%}",
                f"{pauses:.1f}",
                f"{corrected:.0%}",
            ]


def effects(data, path):
    """What each artifact does to 60 s of rest after a clean baseline of 30 s."""
    rate, samples = at_insight_positions(path)
    samples, start = samples[: round(90 * rate)], round(30 * rate)

    def arousal(samples, baseline, correct=True):
        scores = Pipeline(INSIGHT, rate, baseline=baseline, correct=correct).push(samples)
        return np.array([each.arousal for each in scores if each.time > 32], dtype=float)

    clean, plain = arousal(samples, 30), arousal(samples, None)
    middle, result = np.nanmedian(clean), {}
    for name, make in ADDED.items():
        spoiled, random = samples.copy(), np.random.default_rng(list(path.name.encode()))
        spoiled[start:] += make(data, INSIGHT, rate, len(samples) - start, random)
        found = arousal(spoiled, 30)
        both = np.isfinite(found + clean)
        gains = [
            np.mean(sign * (found - middle) > 0) - np.mean(sign * (clean - middle) > 0) for sign in (1, -1)
        ]
        shifts = np.mean((found - clean)[both]), np.nanmean(arousal(spoiled, None) - plain)
        result[name] = [
            np.isfinite(found).mean(),
            *shifts,
            np.corrcoef(found[both], clean[both])[0, 1],
            *gains,
        ]
    return result


def effect_rows(pool, data):
    paths = sorted(data.glob("eegmat/*_rest.edf"))
    people = list(pool.map(partial(effects, data), paths))
    for name in ADDED:
        each = np.array([person[name] for person in people])
        for label, rows in ((name, each), ("  held out", each[[held_out(path) for path in paths]])):
            valid, shift, plain, r, up, down = rows.mean(axis=0)
            yield [
                label,
                f"{valid:.0%}",
                f"{shift:+.2f}",
                f"{plain:+.2f}",
                f"{r:.2f}",
                f"{100 * up:+.0f}",
                f"{100 * down:+.0f}",
            ]


def clean_change(path):
    """The correction's change of mean alpha and beta power at Fp1 and Fp2, in EEG with nothing added."""
    channels, rate, samples = real(path)
    chunk, means = Chunk(samples, np.arange(len(samples)) / rate), []
    for correct in (True, False):
        updates = Pipeline(channels, rate, update_rate=1, correct=correct).feed(chunk)
        power = np.array([updates.detail(index).power for index in range(len(updates.scores))])
        means.append(power[:, 2:4, :2].mean(axis=(0, 2)))
    return means[0] / means[1] - 1


def labelled_rows(data):
    """For each kind of interval in OpenBCI's sample, the share of its scores that are invalid or marked."""
    folder = data / "multimodal" / "openbci_artifacts"
    recording = open_recording(next(folder.glob("*.txt")), InputSettings(channels=CYTON))
    scores = Pipeline(CYTON, recording.info.rate, rail=recording.info.rail).push(recording.load()[1])
    kinds = defaultdict(list)
    for row in csv.DictReader((folder / "intervals.csv").read_text().splitlines()):
        kinds[row["kind"]] += [s for s in scores if float(row["start_s"]) <= s.time < float(row["end_s"])]
    for kind, inside in kinds.items():
        shares = np.mean([(not s.valid, s.corrected > 0, s.quality) for s in inside or scores[:1]], axis=0)
        yield [kind, len(inside), *(f"{share:.0%}" for share in shares)]


def main():
    logging.disable(logging.WARNING)
    data = data_folder()
    print_table(["OpenBCI interval", "Scores", "Invalid", "Corrected", "Quality"], list(labelled_rows(data)))
    with ProcessPoolExecutor(2) as pool:
        header = ["Added", "Valid", "Shift", "Without a baseline", "r", "Reward up", "Reward down"]
        print_table(header, list(effect_rows(pool, data)))
        changes = np.array(list(pool.map(clean_change, sorted(data.glob("eegmat/*_rest.edf")))))
        rows = [
            [band, f"{each.mean():+.1%}", f"{np.abs(each).max():.1%}"]
            for band, each in zip(("alpha", "beta"), changes.T, strict=True)
        ]
        print_table(["Clean frontal power", "Mean change", "Largest"], rows)
        header = ["Data set", "Files", "Valid", "Median file", "Pauses a minute", "Corrected"]
        print_table(header, list(flow_rows(pool, data)))
