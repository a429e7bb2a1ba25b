from typing import get_args

import numpy as np
import pytest
from scipy import signal

from arousal_rt.core.settings import BANDS, Family
from arousal_rt.dsp import design
from arousal_rt.dsp.bank import FilterBank


@pytest.mark.parametrize("rate", [100, 500, 2048])
@pytest.mark.parametrize("family", get_args(Family))
def test_the_bank_gives_sosfilts_values_for_blocks_of_mixed_lengths(family, rate):
    random = np.random.default_rng(0)
    filters = [design.band_pass(band, family, rate) for band in BANDS.values()]
    filters.append(design.notches([45.0], rate))
    blocks = [random.normal(0, 20, (length, 3)) for length in random.integers(1, 12, 300)]
    bank = FilterBank(filters, 3, 11)
    outputs = np.concatenate([bank.step(block).copy() for block in blocks], axis=1)
    expected = [signal.sosfilt(sos, np.concatenate(blocks), axis=0) for sos in filters]
    np.testing.assert_allclose(outputs, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("family", get_args(Family))
def test_every_family_passes_its_band_and_stops_the_rest(family):
    sos = design.band_pass((8.0, 13.0), family, 256)
    low, lower_edge, middle, upper_edge, high = np.abs(signal.sosfreqz(sos, [2, 8, 10.2, 13, 40], fs=256)[1])
    assert max(low, high) < 0.011
    assert min(lower_edge, upper_edge) > 0.7
    assert middle > 0.94


def test_mains_above_nyquist_is_followed_to_its_alias_only_when_named():
    assert design.mains_lines(None, 128) == [50, 60]
    assert design.mains_lines(None, 100) == []
    assert design.mains_lines(60, 100) == [40]


def test_an_amended_bank_goes_on_as_if_the_past_had_been_different():
    filters = [design.band_pass((1, 4), "butterworth", 500), design.notches([50], 500)]
    samples, changes = np.random.default_rng(0).normal(size=(2, 200, 3))
    amended, changed = FilterBank(filters, 3, 50), FilterBank(filters, 3, 50)
    changes[:30] = changes[150:] = 0
    for start in (0, 50, 100):
        amended.step(samples[start : start + 50])
        changed.step((samples + changes)[start : start + 50])
    amended.amend(changes[140:150])
    amended.amend(np.vstack([changes[30:140], np.zeros((10, 3))]))
    np.testing.assert_allclose(amended.step(samples[150:]), changed.step(samples[150:]), atol=1e-12)
