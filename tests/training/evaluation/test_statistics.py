"""Expected values come from published examples and other programs, as each test says."""

import numpy as np
import pytest

from arousal_rt.training.evaluation.statistics import dunn, kruskal_wallis, shapiro_wilk


def named(*groups):
    return {name: np.array(group, float) for name, group in zip("abcd", groups, strict=False)}


TIED = named([3, 5, 5, 8, 9, 4, 6], [7, 9, 12, 12, 10, 8], [5, 6, 11, 7, 7, 13, 9, 2], [14, 12, 15, 9, 16])


@pytest.mark.parametrize("unit", [1, 1e-24])
def test_shapiro_wilk_gives_the_example_of_the_1965_paper(unit):
    weights = np.array([148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236, np.nan])
    assert shapiro_wilk(weights * unit) == pytest.approx((0.78881, 0.006704), abs=1e-5)


def test_shapiro_wilk_takes_long_series():
    values = np.random.default_rng(0).normal(size=20_000)
    assert shapiro_wilk(values).p > 0.01
    assert shapiro_wilk(np.exp(values)).p < 1e-18


def test_kruskal_wallis_gives_what_r_prints_for_hollander_and_wolfe():
    groups = named([2.9, 3.0, 2.5, 2.6, 3.2], [3.8, 2.7, 4.0, 2.4], [2.8, 3.4, 3.7, 2.2, 2.0])
    assert kruskal_wallis(groups) == pytest.approx((0.77143, 0.68), abs=5e-5)


def test_dunn_with_ties_agrees_with_scikit_posthocs():
    contrasts = dunn(TIED)
    assert [c.first + c.second for c in contrasts] == ["ab", "ac", "ad", "bc", "bd", "cd"]
    plain = [0.031408547, 0.291230951, 0.000718647, 0.228078618, 0.195796219, 0.011873369]
    assert [c.p for c in contrasts] == pytest.approx(plain, abs=1e-9)
    adjusted = [0.188451284, 1, 0.004311882, 1, 1, 0.071240214]
    assert [c.p_bonferroni for c in contrasts] == pytest.approx(adjusted, abs=1e-9)
    assert [c.z > 0 for c in contrasts] == [False, False, False, True, False, False]


def test_an_empty_group_does_not_change_the_others():
    assert kruskal_wallis(TIED | {"e": np.array([np.nan])}) == kruskal_wallis(TIED)
    assert [c for c in dunn(TIED | {"e": np.array([])}) if c.second != "e"] == dunn(TIED)


@pytest.mark.parametrize("groups", [named([1, 1, 1], [1, 1]), named([1, 2], [])])
def test_values_that_support_no_test_give_nan(groups):
    assert np.isnan([shapiro_wilk(groups["a"]).p, kruskal_wallis(groups).p, dunn(groups)[0].p]).all()
