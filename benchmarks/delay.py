"""Feedback delay by a step in real EEG, against accuracy and jitter, for windows and kinds of smoothing.

The EEG is `eegmat` at the Insight's five positions, and each person is scored by a model that was fitted
without them. The plot is written to benchmarks/results/delay.png.
"""

import logging
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal
from sklearn.metrics import roc_auc_score

from arousal_rt import Pipeline
from arousal_rt.core.settings import BANDS
from arousal_rt.dsp.design import band_pass
from arousal_rt.training.pretrained.designs import AROUSAL
from arousal_rt.training.pretrained.fitting import MONTAGES, fit, rows_of
from arousal_rt.training.pretrained.people import load_people
from benchmarks.common import data_folder, print_table

CHANNELS = MONTAGES["Insight"]
UPDATE_RATE = 16
BASELINE = 30  # seconds, as are the next four
SCORED = 60
HALF_CYCLE = 7.5  # the EEG changes, and changes back, this often
WINDOWS = (0.5, 1, 1.5, 2)
LAGS = (0, 0.15, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 1)  # the mean lags that smoothing adds
FOLDS = 3
STEPS = ("Beta × 1.3", "Alpha × 0.7", "Arithmetic")
PRESETS = (2, "exponential", 0.15)


def exponential(values, lag):
    keep = np.exp(-1 / (lag * UPDATE_RATE))
    return values[0] + signal.lfilter([1 - keep], [1, -keep], values - values[0])


def moving_average(values, lag):
    length = 1 + round(2 * lag * UPDATE_RATE)
    return values[0] + signal.lfilter(np.ones(length) / length, 1, values - values[0])


SMOOTHINGS = {
    "exponential": exponential,
    "two exponentials": lambda values, lag: exponential(exponential(values, lag / 2), lag / 2),
    "moving average": moving_average,
}


def versions(person):
    """The person's rate, and their EEG after one baseline: at rest, at the task, and with each of STEPS."""
    rate, names = person.takes[0].recording.info.rate, person.takes[0].recording.info.channels
    rest, task = (take.recording.load()[1][:, [names.index(n) for n in CHANNELS]] for take in person.takes)
    start = round(BASELINE * rate)
    rest = rest[: start + round(SCORED * rate)]
    task = np.vstack([rest[:start], task])[: len(rest)]
    times = np.arange(-start, len(rest) - start)[:, None] / rate
    on = (times >= 0) & (times // HALF_CYCLE % 2 == 1)
    beta, alpha = (
        signal.sosfiltfilt(band_pass(BANDS[name], "butterworth", rate), rest, axis=0)
        for name in ("beta", "alpha")
    )
    return rate, [rest, task, rest + 0.3 * on * beta, rest - 0.3 * on * alpha, np.where(on, task, rest)]


def arousal(samples, rate, model, window):
    """`arousal` after the baseline, held through invalid windows as a display is; and the stated delay."""
    pipeline = Pipeline(CHANNELS, rate, model=[model], baseline=BASELINE, window=window)
    values = np.array([score.arousal for score in pipeline.push(samples)], dtype=float)
    values = values[-SCORED * UPDATE_RATE :]
    newest_valid = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return np.nan_to_num(values[newest_valid]), pipeline.delay


def half_way(change, full):
    """Seconds until the mean change is half done, after it begins and after it ends.

    Both are (n_people, n_updates). `full` is the change that the step would make if it had always been on.
    """
    length = round(HALF_CYCLE * UPDATE_RATE)
    shares = change.mean(axis=0).reshape(-1, length), full.mean(axis=0).reshape(-1, length)
    on, off = (shares[0][first::2].sum(axis=0) / shares[1][first::2].sum(axis=0) for first in (1, 2))
    times = np.arange(1, length + 1) / UPDATE_RATE
    return [np.interp(0.5, np.maximum.accumulate(share), times) for share in (on, 1 - off)]


def measure(runs):
    """From (n_people, n_versions, n_updates): the half-way times of all steps, AUC, and jitter."""
    rest, task, *stepped = runs.swapaxes(0, 1)
    delays = []
    for change in np.array(stepped[:-1]) - rest:
        settled = change.reshape(len(rest), -1, round(HALF_CYCLE * UPDATE_RATE))[:, 1::2, -2 * UPDATE_RATE :]
        delays += half_way(change, np.full_like(change, settled.mean()))
    delays += half_way(stepped[-1] - rest, task - rest)
    rest, task = rest[:, 5 * UPDATE_RATE :], task[:, 5 * UPDATE_RATE :]
    labels = np.repeat([0, 1], rest.shape[1])
    auc = np.mean([roc_auc_score(labels, own) for own in np.hstack([rest, task])])
    jitter = np.sqrt(np.mean(np.diff(rest) ** 2)) / (task - rest).mean()
    return np.array(delays), auc, 100 * jitter


def plot(results, path):
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True)
    for axes, column in zip(panels, (1, 2), strict=True):
        for window, colour in zip(WINDOWS, ("#999999", "#0072b2", "#009e73", "#d55e00"), strict=True):
            for kind, style in zip(SMOOTHINGS, ("-", "--", ":"), strict=True):
                rows = [results[window, kind, lag] for lag in LAGS]
                label = f"{window:g} s window" if style == "-" and column == 1 else None
                axes.plot(
                    [r[0].mean() for r in rows], [r[column] for r in rows], style, c=colour, label=label
                )
        axes.plot(results[PRESETS][0].mean(), results[PRESETS][column], "k*", markersize=11)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_xlabel("Time to half of a step (s)")
    for kind, style in zip(SMOOTHINGS, ("-", "--", ":"), strict=True):
        panels[1].plot([], [], f"k{style}", label=kind)
    panels[1].plot([], [], "k*", markersize=11, label="the arousal presets")
    panels[0].set_ylabel("AUC, rest against arithmetic")
    panels[1].set(ylabel="Jitter per update (% of that contrast)", ylim=(0, 12))
    for axes in panels:
        axes.legend(frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)


def main():
    logging.disable(logging.WARNING)
    people = [
        person
        for person in load_people(data_folder() / "eegmat", "arousal")
        if person.takes[0].recording.n_samples >= (BASELINE + SCORED) * person.takes[0].recording.info.rate
    ]
    rows = [rows_of(person, AROUSAL) for person in people]
    models = [fit(AROUSAL, [r for i, r in enumerate(rows) if i % FOLDS != fold]) for fold in range(FOLDS)]
    eeg = list(map(versions, people))
    results, table = {}, []
    for window in WINDOWS:
        scored = [
            [arousal(samples, rate, models[index % FOLDS], window) for samples in own]
            for index, (rate, own) in enumerate(eeg)
        ]
        runs, stated = np.array([[values for values, _ in own] for own in scored]), scored[0][0][1]
        for kind, smooth in SMOOTHINGS.items():
            for lag in LAGS:
                smoothed = np.apply_along_axis(smooth, 2, runs, lag) if lag else runs
                delays, auc, jitter = results[window, kind, lag] = measure(smoothed)
                if kind == "exponential":
                    each = (f"{on:.2f} / {off:.2f}" for on, off in delays.reshape(-1, 2))
                    figures = (
                        f"{stated + lag:.2f}",
                        f"{delays.mean():.2f}",
                        *each,
                        f"{auc:.3f}",
                        f"{jitter:.1f}",
                    )
                    table.append([window, lag, *figures])
    steps = (f"{step}, on / off" for step in STEPS)
    print(f"{len(people)} people. Times are in seconds.\n")
    print_table(["Window", "Smoothing", "Stated", "Measured, mean", *steps, "AUC", "Jitter (%)"], table)
    plot(results, Path(__file__).parent / "results" / "delay.png")


if __name__ == "__main__":
    main()
