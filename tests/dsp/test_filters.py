from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from arousal_rt.core.settings import BANDS, Family
from arousal_rt.dsp import design
from arousal_rt.dsp.bank import FilterBank
from arousal_rt.dsp.envelope import BandEnvelope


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


@pytest.mark.parametrize("delay", [0.1, 0.25])
def test_the_envelope_follows_a_modulated_rhythm_at_its_stated_delay(delay):
    time = np.arange(30 * 200) / 200
    amplitude = 20 + 10 * np.sin(2 * np.pi * 0.7 * time)
    samples = 4200 + amplitude * np.sin(2 * np.pi * 10.5 * time)
    envelope = BandEnvelope((8, 13), 200, 1, delay).process(samples[:, None])[400:, 0]
    errors = [np.abs(envelope - amplitude[400 - lag : len(time) - lag]).mean() for lag in range(100)]
    assert np.argmin(errors) / 200 == pytest.approx(delay, abs=0.04)
    assert min(errors) < 3


@given(st.lists(st.integers(0, 500), max_size=8))
def test_the_envelope_does_not_depend_on_chunking(cuts):
    samples = np.random.default_rng(0).normal(0, 20, (500, 2))
    whole, pieces = (BandEnvelope((8, 13), 128, 2, 0.1) for _ in range(2))
    parts = [pieces.process(part) for part in np.split(samples, [0, *sorted(cuts)])]
    np.testing.assert_allclose(np.concatenate(parts), whole.process(samples), atol=1e-9)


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
