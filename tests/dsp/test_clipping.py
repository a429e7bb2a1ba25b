import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arousal_rt.core.settings import Settings
from arousal_rt.dsp.clipping import ClipAndSmooth, Clipper
from arousal_rt.dsp.ratios import ratios


@given(st.lists(st.floats(-100, 100), min_size=1), st.integers(1, 30), st.sampled_from([50, 95, 100]))
def test_a_value_keeps_its_sign_and_is_limited_to_the_trailing_percentile(values, horizon, percentile):
    clip = Clipper(percentile, horizon)
    for count, value in enumerate(values, 1):
        limit = np.percentile(np.abs(values[max(0, count - horizon) : count]), percentile)
        assert clip(value) == pytest.approx(np.clip(value, -limit, limit), abs=1e-9)


def test_a_spike_is_clipped_and_a_lasting_change_gets_through_in_three_seconds():
    finish = ClipAndSmooth(Settings())
    values = [finish(index / 16, [0.1 if index < 1000 else -0.9] * 4)[0] for index in range(1100)]
    assert set(values[1000:1047]) == {-0.1}
    assert set(values[1049:]) == {-0.9}


def test_smoothing_has_the_stated_time_constant():
    finish = ClipAndSmooth(Settings(clip=100, smooth=2))
    values = [finish(index / 16, [min(index, 1)] * 4)[0] for index in range(33)]
    assert values[-1] == pytest.approx(1 - 1 / np.e)


@pytest.mark.parametrize("logarithmic", [True, False])
@given(st.lists(st.sampled_from([0.0, 1e-300, 0.1, 10.0, 1e20]), min_size=4, max_size=4))
def test_denominators_near_zero_give_finite_ratios(logarithmic, powers):
    assert np.isfinite(ratios(powers, logarithmic)[:2]).all()


@pytest.mark.parametrize(("beta", "level"), [(4.9, "low"), (5.1, "medium"), (14.9, "medium"), (15.1, "high")])
def test_the_level_comes_from_the_linear_ratio(beta, level):
    assert ratios([10, 10, beta, beta], logarithmic=True)[2] == level
