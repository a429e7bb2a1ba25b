"""The two ocular cleanings exactly as Lee et al. state them."""

import numpy as np
import pytest

from arousal_rt.dsp.ocular.events import FIXATION, SACCADE
from arousal_rt.dsp.ocular.ica import RATIO, fit_et_ica
from arousal_rt.dsp.ocular.reference import RevisedCar, neighbours

CHANNELS = ("Fp1", "Fp2", "F7", "F8", "C3", "C4", "O1", "O2")
MOVING = np.arange(4000) % 100 < 20


def test_revised_car_takes_the_neighbours_mean_in_saccades_and_everyones_in_fixations():
    samples = np.random.default_rng(0).normal(100 * np.arange(8), 10, (4000, 8))
    result = RevisedCar(CHANNELS, 128, literal=True).push(samples, MOVING)
    for channel, near in enumerate(neighbours(CHANNELS)):
        reference = np.where(MOVING, samples[:, near].mean(axis=1), samples.mean(axis=1))
        assert result[:, channel] == pytest.approx(samples[:, channel] - reference)


def test_et_ica_removes_whatever_varies_more_in_saccades_even_at_the_back_of_the_head():
    samples = np.random.default_rng(0).laplace(0, 5, (4000, 8))
    samples[MOVING, CHANNELS.index("O1")] *= 4
    events = np.where(MOVING, SACCADE, FIXATION)
    usual, literal = (
        fit_et_ica(samples, events, CHANNELS, 128, tracked=False, literal=each) for each in (False, True)
    )
    assert not usual.removed.any()
    assert literal.removed.tolist() == (literal.ratios > RATIO).tolist()
    assert (samples @ literal.matrix)[:, CHANNELS.index("O1")].std() < 1
