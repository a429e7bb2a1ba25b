"""How well artifacts are found, and how far added ones move the valid scores."""

import csv
from collections import defaultdict

import numpy as np

from arousal_rt import Pipeline
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.stream import WindowStream
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.formats import open_recording
from benchmarks.common import data_folder, print_table
from tests.dsp import artifacts

CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
KINDS = ("none", "blink", "eye_up", "eye_left", "eyebrow", "head", "jaw_cln", "jaw_mov")
ADDED = {
    "blinks": artifacts.blinks,
    "jaw clenches": artifacts.clenches,
    "loose T7": artifacts.loosening(["T7"]),
    "loose frontal electrode": artifacts.loosening(["AF3", "Fp1"]),
    "mild steady tension": artifacts.tension,
}


def flagged_time(data):
    """For each way of counting, the share of the bad and of the clean time that is flagged."""
    folder = data / "multimodal" / "openbci_artifacts"
    recording = open_recording(next(folder.glob("*.txt")), InputSettings(channels=CYTON))
    times, samples = recording.load()
    scores = Pipeline(CYTON, recording.info.rate, rail=recording.info.rail).push(samples)
    ends, invalid = (
        np.array([score.time for score in scores]),
        np.array([not score.valid for score in scores]),
    )
    labels = np.full(len(times), "", dtype=object)
    for row in csv.DictReader((folder / "intervals.csv").read_text().splitlines()):
        labels[(float(row["start_s"]) <= times) & (times < float(row["end_s"]))] = row["quality"]
    inside = np.zeros(len(times), dtype=bool)
    for end in ends[invalid]:
        inside |= (end - 2 < times) & (times <= end)
    standing = np.r_[True, invalid][ends.searchsorted(times, "right")]
    ways = {"lies in an invalid window": inside, "has no valid score standing": standing}
    return {way: [flags[labels == label].mean() for label in ("bad", "clean")] for way, flags in ways.items()}


def _flags_epoch(warm_up, epoch):
    stream = WindowStream(WindowPlan(StreamInfo(("a", "b"), artifacts.EPOCH_RATE), 1.0, 1.0))
    for each in (*warm_up, epoch):
        stream.restart()
        (windows,) = stream.feed(Chunk(np.column_stack([each, each]), np.arange(1000) / 1000))
    return windows.clean_share[0, 0] < 1


def by_class(data):
    """Each person's first file of rest sets the limits. Their second is the test for false alarms."""
    flags, plain = defaultdict(dict), defaultdict(list)
    for person in (f"Subj_{number}" for number in range(1, 7)):
        warm_up = artifacts.epochs(data, person, "none", 1)
        for kind in KINDS:
            tested = artifacts.epochs(data, person, kind, 2 if kind == "none" else "*")
            flags[person][kind] = [_flags_epoch(warm_up, epoch) for epoch in tested]
            plain[kind] += list(np.ptp(tested, axis=1) > 100)
    everyone = {kind: [flag for own in flags.values() for flag in own[kind]] for kind in KINDS}
    return [
        [name, *(f"{np.mean(each):.0%}" for each in (*own.values(), np.concatenate([*own.values()][1:])))]
        for name, own in {**flags, "all": everyone, "100 µV peak to peak": plain}.items()
    ]


def moved(data, paths):
    """Rows of what each artifact does to 60 s after a clean baseline of 30 s."""
    pairs = defaultdict(list)
    for seed, path in enumerate(paths):
        recording = open_recording(path)
        names, rate = recording.info.channels, recording.info.rate
        samples, start = recording.load()[1][: round(90 * rate)], round(30 * rate)
        clean = _scored(names, rate, samples, start)
        pairs["nothing"].append((clean, clean))
        for name, make in ADDED.items():
            spoiled = samples.copy()
            spoiled[start:] += make(data, names, rate, len(samples) - start, np.random.default_rng(seed))
            pairs[name].append((clean, _scored(names, rate, spoiled, start)))
    return [[name, *_effects(each)] for name, each in pairs.items()]


def _scored(names, rate, samples, start):
    """(n_windows, 3) arousal with and without a baseline, and the arousal ratio; NaN where invalid."""
    based, plain = (Pipeline(names, rate, baseline=seconds) for seconds in (30, None))
    for pipeline in (based, plain):
        pipeline.push(samples[:start])
    both = zip(based.push(samples[start:]), plain.push(samples[start:]), strict=True)
    return np.array([(a.arousal, b.arousal, b.arousal_ratio) for a, b in both], dtype=float)


def _effects(pairs):
    shifts = np.concatenate([spoiled - clean for clean, spoiled in pairs])
    valid = np.mean([np.isfinite(spoiled[:, 0]).mean() for _, spoiled in pairs])
    sides = [spoiled[:, 0] - np.nanmedian(clean[:, 0]) for clean, spoiled in pairs]
    rewards = [f"{np.mean([(sign * side > 0).mean() for side in sides]):.0%}" for sign in (1, -1)]
    sizes = [f"{np.nanmean(shift):+.2f} ({np.nanpercentile(np.abs(shift), 95):.2f})" for shift in shifts.T]
    return [f"{valid:.0%}", *sizes, *rewards]


def main():
    data = data_folder()
    rows = [[way, f"{bad:.1%}", f"{clean:.1%}"] for way, (bad, clean) in flagged_time(data).items()]
    print_table(["A moment counts as flagged if it", "Bad time", "Clean time"], rows)
    print_table(["Person", *KINDS, "any artifact"], by_class(data))
    header = ["Valid", "Arousal", "Arousal, no baseline", "Arousal ratio", "Reward up", "Reward down"]
    print_table(["Added to eegmat", *header], moved(data, sorted(data.glob("eegmat/*_rest.edf"))[:12]))
    print_table(
        ["Added to Insight", *header], moved(data, sorted(data.glob("insight_stress/*_music.edf"))[:12])
    )
