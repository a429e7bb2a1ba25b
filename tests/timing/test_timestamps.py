"""Timestamp repair, on a simulated clock. Each row holds its own sample number, so the truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arousal_rt.timing.live_gaps import PackageCounter
from arousal_rt.timing.timestamps import MAX_BURST, TimestampRepairer

RATE = 128.0
START = 5000.0
UNIX = 1.8e9
SIZES = st.sampled_from([1, 4, 12, 32, 256])
SEEDS = st.integers(0, 2**32 - 1)

# How senders stamp a batch, given when its samples were taken and when it was sent.
STAMPING = {
    "device": lambda taken, sent: taken,
    "unix": lambda taken, sent: taken + UNIX,
    "milliseconds": lambda taken, sent: taken.round(3),
    "chunk": lambda taken, sent: sent - np.arange(len(taken))[::-1] / RATE,
    "sample": lambda taken, sent: sent + np.arange(len(taken)) * 2e-6,
    "equal": lambda taken, sent: np.full(len(taken), sent),
    "constant": lambda taken, sent: np.full(len(taken), 1.0),
    "nan": lambda taken, sent: np.full(len(taken), np.nan),
}


def send(stamping, size, seconds=20, speed=1.0, jitter=0.0, seed=0, lose=range(0)):
    """Batches (rows, stamps, arrival) of a sender that loses the samples numbered `lose`."""
    random, sent = np.random.default_rng(seed), 0.0
    numbers = np.setdiff1d(np.arange(round(seconds * RATE)), lose)
    for batch in np.split(numbers, np.flatnonzero(np.diff(numbers // size)) + 1):
        taken = START + batch / RATE / speed
        sent = max(sent + 1e-3, taken[-1] + jitter * random.random() ** 3)
        yield batch[:, None].astype(float), STAMPING[stamping](taken, sent), sent + 1e-3


def repair(batches, counter=None):
    """Sample numbers, times and missing counts of all rows that come out."""
    repairer = TimestampRepairer(RATE, counter)
    runs = [run for batch in batches for run in repairer.push(*batch)]
    missing = np.concatenate([[run.missing] + [0] * (len(run.times) - 1) for run in runs])
    times = np.concatenate([run.times for run in runs])
    assert np.all(np.diff(times) > 0)
    return np.concatenate([run.rows[:, 0] for run in runs]), times, missing


@pytest.mark.parametrize("stamping", STAMPING)
@settings(max_examples=10)
@given(size=SIZES, jitter=st.sampled_from([0, 0.002, 0.03, 0.2]), seed=SEEDS)
def test_jitter_and_bursts_are_no_gaps(stamping, size, jitter, seed):
    numbers, times, missing = repair(send(stamping, size, min(2 + size, 40), jitter=jitter, seed=seed))
    assert not missing.any()
    assert np.array_equal(numbers, np.arange(len(numbers)))
    assert np.abs(times - START - numbers / RATE).max() < 1.5 * jitter + 0.01


@pytest.mark.parametrize("stamping", ["device", "chunk", "equal"])
@pytest.mark.parametrize("speed", [0.5, 0.95, 1.02, 4])
def test_a_true_rate_apart_from_the_nominal_one_is_no_gap(stamping, speed):
    numbers, times, missing = repair(send(stamping, 4, 40, speed, jitter=0.002))
    assert len(numbers) == 40 * RATE
    assert not missing.any()
    assert (numbers[-1] - numbers[3]) / (times[-1] - times[3]) == pytest.approx(RATE * speed, rel=0.002)


def test_believable_timestamps_are_kept_as_they_are():
    batches = list(send("device", 8, jitter=0.05))
    assert np.array_equal(repair(batches)[1], np.concatenate([stamps for _, stamps, _ in batches]))


@given(st.sampled_from(["device", "unix"]), SIZES, st.integers(800, 1100), st.integers(1, 90), st.booleans())
def test_even_timestamps_give_each_hole_exactly(stamping, size, first, lost, fast):
    batches = send(stamping, size, 10, speed=4 if fast else 1, jitter=0.02, lose=range(first, first + lost))
    numbers, _, missing = repair(batches)
    assert np.array_equal(missing[1:], np.diff(numbers) - 1)
    assert missing.sum() == lost


@settings(max_examples=12)
@given(st.sampled_from(["chunk", "sample", "equal", "constant"]), st.integers(2, 70), SEEDS)
def test_uneven_timestamps_give_a_hole_soon_and_about_right(stamping, batches_lost, seed):
    lose = range(1024, 1024 + 4 * batches_lost)
    numbers, _, missing = repair(send(stamping, 4, 13, jitter=0.005, seed=seed, lose=lose))
    (row,) = np.flatnonzero(missing)
    assert missing[row] == pytest.approx(len(lose), abs=1)
    assert 0 <= numbers[row] - lose.stop <= (0 if len(lose) > 0.27 * RATE else 2.2 * RATE)


@given(st.sampled_from([1, 2]), st.sampled_from([1, 4, 32]), st.integers(1, 600), SEEDS)
def test_a_package_counter_gives_each_hole_exactly_whatever_the_jitter(step, size, lost, seed):
    batches = send("sample", size, 12, jitter=0.1, seed=seed, lose=range(512, 512 + lost))
    counted = ((np.hstack([rows, rows * step % 256]), stamps, now) for rows, stamps, now in batches)
    numbers, _, missing = repair(counted, PackageCounter(1, step))
    assert np.array_equal(missing[1:], np.diff(numbers) - 1)


def test_a_column_that_does_not_count_is_not_believed():
    noise = np.random.default_rng(0).integers(256, size=(32, 1))
    batches = ((np.hstack([rows, noise]), stamps, now) for rows, stamps, now in send("sample", 32))
    assert not repair(batches, PackageCounter(1, 1))[2].any()


@given(st.sampled_from(["device", "chunk", "equal"]), SIZES, st.integers(1, 3))
def test_samples_sent_twice_are_dropped(stamping, size, every):
    def stuttering():
        for index, (rows, stamps, now) in enumerate(send(stamping, size, 6)):
            yield rows, stamps, now
            if index % every == 0:
                yield rows, stamps, now + 1e-4
            if index == 1:
                yield rows[-1:], stamps[-1:], now + 2e-4

    numbers, _, missing = repair(stuttering())
    assert np.array_equal(numbers, np.arange(6 * RATE))
    assert not missing.any()


@given(SIZES, st.sampled_from([-UNIX, -100, -5, -0.5, -0.05, 5, 3600, UNIX]), st.booleans())
def test_a_clock_that_is_set_loses_nothing(size, jump, back_again):
    def jumping():
        for rows, stamps, now in send("device", size, 12):
            moved = (rows[:, 0] >= 512) & (rows[:, 0] < (768 if back_again else np.inf))
            yield rows, stamps + jump * moved, now

    numbers, times, missing = repair(jumping())
    assert len(numbers) == 12 * RATE
    assert missing.sum() <= (7 if jump == -0.05 else 0)  # a small step there and back looks like a hole
    assert np.abs(times - START - numbers / RATE).max() < 0.06


@pytest.mark.parametrize("drift", [-2e-4, 2e-4])
def test_a_foreign_clock_that_drifts_stays_on_time(drift):
    batches = send("device", 256, 1200)
    numbers, times, missing = repair((r, UNIX + stamps * (1 + drift), now) for r, stamps, now in batches)
    assert not missing.any()
    assert np.abs(times - START - numbers / RATE).max() < 0.01


def test_a_correction_that_comes_late_is_taken_up():
    repairer = TimestampRepairer(RATE)
    for index, (rows, stamps, now) in enumerate(send("device", 8, 4)):
        if index == 10:
            repairer.clock.correct(-777.0)
        (run,) = repairer.push(rows, stamps + 777, now + 0.4)
        assert run.missing == 0
    assert run.times == pytest.approx(stamps, abs=1e-9)


@pytest.mark.parametrize("stamping", ["device", "chunk"])
def test_a_backlog_from_the_network_is_passed_over_and_counted(stamping):
    def held_up():
        for index, (rows, stamps, now) in enumerate(send(stamping, 128)):
            yield rows, stamps, max(now, START + 15 + index * 1e-3) if index >= 5 else now

    numbers, _, missing = repair(held_up())
    assert missing.sum() == np.diff(numbers).max() - 1 >= (10 - MAX_BURST) * RATE
    assert missing.sum() + len(numbers) == 20 * RATE


def test_a_sender_that_resumes_with_old_timestamps_is_heard_again_after_a_gap():
    batches = ((rows, stamps, now + 5 * (rows[0, 0] >= 640)) for rows, stamps, now in send("device", 8))
    numbers, times, missing = repair(batches)
    assert numbers[-1] == 20 * RATE - 1
    assert times[-1] == pytest.approx(START + 25, abs=0.05)
    assert np.count_nonzero(missing) == 1
    assert missing.sum() == pytest.approx(6 * RATE, rel=0.05)


@given(st.lists(st.tuples(st.lists(st.floats(), min_size=1, max_size=6), st.floats(0, 5)), max_size=12))
def test_any_timestamps_give_rising_times_near_the_present(batches):
    repairer, now, newest, count = TimestampRepairer(RATE), START, 0.0, 0
    for stamps, wait in batches:
        now, count = now + wait, count + len(stamps)
        rows = np.arange(count - len(stamps), count, dtype=float)[:, None]
        for run in repairer.push(rows, np.array(stamps), now):
            assert np.all(np.diff(run.times, prepend=newest) > 0)
            assert now - MAX_BURST <= run.times[0] <= run.times[-1] < now + 0.05
            assert run.missing >= 0
            newest = run.times[-1]
