from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from arousal_rt.training.calibration.permutation import MOST_ORDERS, BlockTest, rival_orders
from arousal_rt.training.data.manifest import Segment
from tests.training.planted import planted


def high(order):
    return np.array([letter == "B" for letter in order])


def changes(orders):
    return np.count_nonzero(np.diff(orders), axis=-1)


def block_test(order, effect=0.0, drift=0.0, seed=0, files=None):
    """Eight windows a block, whose features wander from window to window by `drift`."""
    random = np.random.default_rng(seed)
    examples = planted(people=1, trials=len(order) // 2, windows=8, features=30, effect=0, seed=seed)
    labels = high(order)[examples.segments].astype(int)
    values = examples.values + drift * random.standard_normal(examples.values.shape).cumsum(axis=0)
    values[:, :10] += effect * labels[:, None]
    names = files or "f" * len(order)
    blocks = [Segment(Path(names[i]), "p", label, 10 * i, 10 * i + 10) for i, label in enumerate(order)]
    return BlockTest(replace(examples, values=values, labels=labels), blocks)


@pytest.mark.parametrize("order", ["AB", "ABBAABBAABBA", "AAAAAABBBBBB", "ABBBABBBABBB", "BABABABA"])
def test_the_rivals_are_all_orders_that_change_class_no_more_often(order):
    true, places = high(order), range(len(order))
    every = np.array([np.isin(places, chosen) for chosen in combinations(places, true.sum())])
    orders = rival_orders(true)
    assert orders[0].tolist() == true.tolist()
    assert sorted(orders.tolist()) == sorted(every[changes(every) <= changes(true)].tolist())


def test_of_very_many_orders_a_fair_sample_is_drawn():
    true, every = high("ABBA" * 5), np.arange(2**20)
    every = (every[np.bitwise_count(every) == 10, None] >> np.arange(20)) % 2
    expected, orders = changes(every)[changes(every) <= changes(true)], rival_orders(true)
    assert len(orders) == MOST_ORDERS
    assert set(orders.sum(axis=1)) == {10}
    assert changes(orders).max() == changes(true)
    assert changes(orders).mean() == pytest.approx(expected.mean(), abs=0.06)


@pytest.mark.parametrize("order", ["ABBA" * 3, "AB" * 6, "AAABBB" * 2, "A" * 6 + "B" * 6])
def test_drift_alone_seldom_passes_in_any_order(order):
    passed = [block_test(order, drift=1, seed=seed).of_fitting() <= 0.05 for seed in range(30)]
    assert np.mean(passed) <= 0.1


def test_an_effect_passes_through_drift_but_never_in_six_blocks():
    assert block_test("ABBA" * 3, effect=2, drift=0.2).of_fitting() <= 0.01
    six = block_test("ABBAAB", effect=20)
    assert six.of_fitting() == six.least_p > 0.1


def test_files_of_one_class_each_are_taken_to_alternate():
    order = "A" * 6 + "B" * 6
    assert block_test(order, effect=3, files="abcdefghijkl").of_fitting() == pytest.approx(2 / 924)
    assert block_test(order, effect=3, files="aaaaaabbbbbb").of_fitting() == 1


def test_fixed_scores_must_rise_with_the_class():
    test, scores = block_test("AB" * 6), np.repeat(high("AB" * 6), 8).astype(float)
    assert test.of_scores(scores) == pytest.approx(1 / 924)
    assert test.of_scores(-scores) == test.of_scores(0 * scores) == 1
