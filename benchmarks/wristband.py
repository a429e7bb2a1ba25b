"""Heart rate and RMSSD against the Empatica E4's own, and stress in unseen people."""

import csv

import numpy as np

from arousal_rt.core.auxiliary import AuxiliarySettings, of_kind
from arousal_rt.features.peripheral import Eda, Heart, Ppg, Temperature
from arousal_rt.formats.auxiliary.readers import read_auxiliary
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.evaluation.metrics import measure, per_person
from arousal_rt.training.evaluation.splits import make_folds
from arousal_rt.training.evaluation.validation import cross_validate
from arousal_rt.training.models.methods import Method
from benchmarks.common import data_folder, print_table

SETS = (Ppg(), Eda(), Temperature(), Heart())
WINDOW = Heart().seconds
LEAST_COVERED = 0.8  # of a window, by the beats that the E4 was sure of


def heart_windows(folder):
    """Rows of our heart rate and RMSSD, HR.csv's rate, and IBI.csv's rate and RMSSD, in adjoining windows."""
    (ppg,) = read_auxiliary(folder, "ppg", AuxiliarySettings())
    start, _, *rates = np.loadtxt(folder / "HR.csv")
    ends, intervals = np.loadtxt(folder / "IBI.csv", delimiter=",", skiprows=1).T
    rows = []
    for time in np.arange(ppg.times[0] + 3 * WINDOW, ppg.times[-1] - 1, WINDOW):
        inside = (ppg.times[0] + ends <= time) & (ppg.times[0] + ends - intervals >= time - WINDOW)
        beats = intervals[inside]
        steps = np.diff(beats)[np.abs(np.diff(ends[inside]) - beats[1:]) < 0.01]
        sure = beats.sum() >= LEAST_COVERED * WINDOW
        theirs = (60 / beats.mean(), 1000 * np.sqrt(np.mean(steps**2))) if sure else (np.nan, np.nan)
        rows.append(
            [*Heart().at(ppg, time), np.mean(rates[int(time - start) - 10 : int(time - start)]), *theirs]
        )
    return np.array(rows)


def heart(folders):
    rate, rmssd, averaged, their_rate, their_rmssd = np.concatenate([heart_windows(f) for f in folders]).T
    sure = np.isfinite(their_rate)
    rows = []
    for name, ours, theirs in (
        ("Heart rate (bpm) against IBI.csv", rate, their_rate),
        (
            "Heart rate (bpm) against HR.csv, where IBI.csv has the beats",
            rate,
            np.where(sure, averaged, np.nan),
        ),
        ("Heart rate (bpm) against HR.csv, everywhere", rate, averaged),
        ("RMSSD (ms) against IBI.csv", rmssd, their_rmssd),
    ):
        both = np.isfinite(ours + theirs)
        error = ours[both] - theirs[both]
        sizes = (f"{average(np.abs(error)):.1f}" for average in (np.median, np.mean))
        windows, r = (
            f"{both.sum()} of {np.isfinite(theirs).sum()}",
            np.corrcoef(ours[both], theirs[both])[0, 1],
        )
        rows.append([name, windows, *sizes, f"{error.mean():+.1f}", f"{r:.2f}"])
    print_table(["Comparison", "Windows", "Median error", "Mean error", "Bias", "r"], rows)


def stress_examples(root, against_rest):
    """Adjoining windows that lie within one phase. `against_rest` takes off each person's second minute."""
    with (root / "segments.csv").open() as file:
        segments = list(csv.DictReader(file))
    streams = {
        name: read_auxiliary(root / name, None, AuxiliarySettings())
        for name in {s["subject"] for s in segments}
    }

    def features(person, time):
        return np.concatenate([one.at(of_kind(streams[person], one.stream), time) for one in SETS])

    begins = {person: auxiliary[0].times[0] for person, auxiliary in streams.items()}
    rest = {p: np.nanmean([features(p, begins[p] + t) for t in (80, 100, 120)], axis=0) for p in streams}
    found = [
        (
            features(person, time) - against_rest * np.nan_to_num(rest[person]),
            int(s["stress"]),
            person,
            n,
            time,
        )
        for n, s in enumerate(segments)
        for person in [s["subject"]]
        for time in np.arange(
            max(float(s["start_unix"]), begins[person] + 120) + WINDOW, float(s["end_unix"]), WINDOW
        )
    ]
    values, labels, people, numbers, times = map(np.array, zip(*found, strict=True))
    return Examples(
        values=values, names=tuple(name for one in SETS for name in one.names()), labels=labels,
        classes=("rest", "stress"), participants=people, trials=numbers.astype(str), segments=numbers,
        times=times, valid=np.ones(len(labels), dtype=bool),
    )  # fmt: skip


def stress(root):
    rows = []
    for against_rest in (False, True):
        examples = stress_examples(root, against_rest)
        for classifier in ("logistic", "forest"):
            for adasyn in (False, True):
                method = Method(classifier=classifier, adasyn=adasyn)
                odds = cross_validate(method, examples, make_folds(examples, by="person"))
                found = measure(examples, odds)
                each = [person["balanced_accuracy"] for person in per_person(examples, odds).values()]
                rows.append([
                    "yes" if against_rest else "no", classifier, "yes" if adasyn else "no",
                    *(f"{found[name].value:.2f}" for name in ("accuracy", "balanced_accuracy", "auc")),
                    f"{min(each):.2f}–{max(each):.2f}",
                ])  # fmt: skip
    print(f"{len(examples)} windows, {1 - examples.labels.mean():.0%} of them rest")
    print_table(
        ["Baseline", "Classifier", "ADASYN", "Accuracy", "Balanced", "AUC", "Balanced, by person"], rows
    )


def main():
    root = data_folder() / "multimodal" / "stress_predict_e4"
    heart(sorted(root.glob("S*/")))
    stress(root)


if __name__ == "__main__":
    main()
