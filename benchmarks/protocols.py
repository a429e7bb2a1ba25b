"""What the presets reward on real EEG, and whether an adaptive threshold and a yoked sham hold their rate."""

import argparse
import logging
import re
import tempfile
from itertools import groupby
from pathlib import Path

import numpy as np

from arousal_rt.formats import open_recording
from arousal_rt.session.protocol import load_protocol
from benchmarks.common import data_folder, print_table
from tests.eeg import real
from tests.tools.rehearsing import feedback, in_memory, paused, rewarded, rhythm, step_delays, with_blinks

PRESETS = ("smr", "theta-beta", "alpha-asymmetry", "upper-alpha", "alpha-theta", "frontal-theta")
MANUAL = Path(__file__).parents[1] / "docs" / "blinding.md"
DONOR = "p14_music"
FEWEST_UPDATES = 30 * 16  # of a block whose rate is judged


def at_sites(names, channels, rate, samples):
    return names, rate, samples[:, [channels.index(name) for name in names]]


def spread(shares, sign=""):
    """The mean in percent, and the range."""
    mean, low, high = (f"{100 * each(shares):{sign}.0f}" for each in (np.mean, np.min, np.max))
    return f"{mean} ({low} to {high})"


def presets(people):
    rows = []
    for name in PRESETS:
        runs = [feedback(name, in_memory(*at_sites(load_protocol(name).electrodes, *eeg))) for eeg in people]
        rows.append([f"`{name}`", spread([*map(rewarded, runs)]), f"{runs[0][-1].feedback.delay_ms:.0f}"])
    print_table(["Preset", "Rewarded at rest (%)", "Stated delay (ms)"], rows)


def added_rhythms(people):
    shares = []
    for eeg in people:
        channels, rate, samples = at_sites(["Cz"], *eeg)
        smr, theta = rhythm(13.5, 6, rate, len(samples), 68), rhythm(5.5, 12, rate, len(samples), 68)
        runs = (feedback("smr", in_memory(channels, rate, samples + added)) for added in (smr, smr + theta))
        shares.append([*map(rewarded, runs)])
    print_table(
        ["`smr` on Cz with 6 µV of 13.5 Hz (%)", "And 12 µV of 5.5 Hz"], [map(spread, np.transpose(shares))]
    )
    rows = []
    for name in ("smr", "upper-alpha"):
        sites = load_protocol(name).electrodes
        delays = np.array([step_delays(name, *at_sites(sites, *eeg)) for eeg in people[:3]])
        rows.append([f"`{name}`", *(f"{seconds:.2f}" for seconds in delays.mean(axis=0))])
    print_table(["Step (s)", "Signal, rising", "Signal, falling", "Reward"], rows)


def blinking(people):
    rows = []
    for label, sites in (("19 channels", people[0][0]), ("Fz alone", ["Fz"])):
        gains, pauses = [], []
        for seed, eeg in enumerate(people):
            channels, rate, samples = at_sites(sites, *eeg)
            still, blinked = (
                feedback("frontal-theta", in_memory(channels, rate, each))
                for each in (samples, with_blinks(data_folder(), channels, rate, samples, seed))
            )
            gains.append(rewarded(blinked) - rewarded(still))
            pauses.append(paused(blinked))
        rows.append([label, spread(gains, "+"), spread(pauses)])
    print_table(["`frontal-theta` with blinks", "Points gained", "Paused (%)"], rows)


def looped(path, seconds):
    channels, rate, samples = real(path)
    return in_memory(channels, rate, np.resize(samples, (round(seconds * rate), len(channels))))


def adaptive(music):
    shares = []
    for path in music:
        for _, block in groupby(feedback("relax", looped(path, 350)), lambda update: update.block):
            if len(unpaused := [update for update in block if not update.feedback.paused]) >= FEWEST_UPDATES:
                shares.append(rewarded(unpaused))
    within = sum(abs(share - 0.6) <= 0.1 for share in shares)
    print_table(
        ["`relax`: blocks", "Rewarded (%)", "Within 10 points of 60"], [[len(shares), spread(shares), within]]
    )


def arms(music, folder):
    """The protocol is the one that the manual prints."""
    (folder / "study.toml").write_text(re.search(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1])
    study, pilot = load_protocol(str(folder / "study.toml")), folder / "pilot.xdf"
    feedback(study, open_recording(music[0].with_stem(DONOR)), pilot)
    counts = []
    for recording in (open_recording(path) for path in music if path.stem != DONOR):
        runs = [
            feedback(study, recording, seed=1, **arm) for arm in ({}, {"condition": "yoked", "yoke": pilot})
        ]
        if len(runs[0]) >= FEWEST_UPDATES:
            counts.append([rewards_a_minute(run) for run in runs])
    real_arm, yoked_arm = np.transpose(counts)
    close = np.sum(np.abs(real_arm - yoked_arm) <= np.maximum(real_arm, yoked_arm) / 4)
    row = [len(counts), f"{real_arm.mean():.1f}", f"{yoked_arm.mean():.1f}", close]
    print_table(["Recordings", "Real: rewards a minute", "Yoked", "Recordings within a quarter"], [row])


def rewards_a_minute(updates):
    total = sum(
        max(update.feedback.rewards for update in block) for _, block in groupby(updates, lambda u: u.block)
    )
    return total / (len(updates) / 16 / 60)


def main(every=5, parts=("presets", "rhythms", "blinks", "adaptive", "arms")):
    logging.disable(logging.WARNING)
    people = [real(path) for path in sorted(data_folder().glob("eegmat/*_rest.edf"))[::every]]
    music = sorted(data_folder().glob("insight_stress/*_music.edf"))
    print(f"{len(people)} people at rest, and {len(music)} Insight recordings. Cells are a mean (range).\n")
    with tempfile.TemporaryDirectory() as folder:
        measures = {
            "presets": lambda: presets(people),
            "rhythms": lambda: added_rhythms(people),
            "blinks": lambda: blinking(people),
            "adaptive": lambda: adaptive(music),
            "arms": lambda: arms(music, Path(folder)),
        }
        for part in parts:
            measures[part]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=5, help="take every Nth of the 27 people at rest")
    parser.add_argument(
        "--parts", nargs="+", default=argparse.SUPPRESS, help="presets rhythms blinks adaptive arms"
    )
    main(**vars(parser.parse_args()))
