"""Checks the software, and is no evidence about people. Run with -s for the figures in docs/sessions.md."""

import numpy as np
from scipy.stats import wilcoxon

from arousal_rt.recording.loader import load_session
from tests.session.running import Run, block, protocol

SEEDS = 16
STUDY = protocol(block("baseline", 30), block("feedback", 90))


def time_in_target(path, seed, **choices):
    Run(path, STUDY, person=seed, seed=seed, settings={"update_rate": 4}, **choices).start().finish()
    session = load_session(path)
    return np.nanmean(session.true["in_target"][session.delivered["block"] == 1])


def test_the_simulated_participant_learns_from_real_feedback_and_not_from_yoked(tmp_path):
    """Each person is run twice from the same seed, and is yoked to their neighbour's real session."""
    paths = [tmp_path / f"real{seed}.xdf" for seed in range(SEEDS)]
    real = np.array([time_in_target(path, seed) for seed, path in enumerate(paths)])
    yoked = np.array(
        [
            time_in_target(tmp_path / f"yoked{n}.xdf", n, condition="yoked", yoke=paths[n - 1])
            for n in range(SEEDS)
        ]
    )
    p = wilcoxon(real, yoked, alternative="greater").pvalue
    print(f"In target: real {real.mean():.0%}, yoked {yoked.mean():.0%}.")
    print(f"Real is ahead for {sum(real > yoked)} of {SEEDS} seeds; p = {p:.1g}.")
    assert real.mean() > yoked.mean() + 0.1
    assert p < 0.01
