"""The filters that are designed without SciPy equal SciPy's."""

import numpy as np
import pytest
from scipy import signal

from arousal_rt.dsp import design


@pytest.mark.parametrize("rate", [100, 128, 500, 2048])
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("band", [(0.1, 0.5), (1, 4), (12, 15), (1, 45), (30, 48)])
def test_the_butterworth_band_pass_equals_scipys(band, order, rate):
    samples = np.random.default_rng(0).normal(size=4000)
    expected = signal.sosfilt(signal.butter(order, band, "bandpass", fs=rate, output="sos"), samples)
    found = signal.sosfilt(design.band_pass(band, "butterworth", rate, order), samples)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_low_and_high_passes_equal_scipys(kind, order):
    expected = signal.butter(order, 6, kind, fs=250, output="sos")
    np.testing.assert_allclose(design.one_sided(kind, order, 6, 250), expected, atol=1e-12)


def test_notches_and_group_delay_equal_scipys():
    sos = design.notches([50, 60], 250)
    np.testing.assert_allclose(sos, [np.ravel(signal.iirnotch(hertz, 30, fs=250)) for hertz in (50, 60)])
    samples = signal.group_delay(signal.sos2tf(sos), [45], fs=250)[1]
    assert design.group_delay(sos, 45, 250) == pytest.approx(samples[0] / 250, rel=1e-5)


def test_running_the_sections_equals_sosfilt():
    random, sos = np.random.default_rng(0), design.band_pass((8, 13), "elliptic", 128)
    samples, states = random.normal(size=(20, 3)), random.normal(size=(len(sos), 2, 3))
    expected = signal.sosfilt(sos, samples, axis=0, zi=states)
    for found, wanted in zip(design.run_sections(sos, samples, states), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-12)
