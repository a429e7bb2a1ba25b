import json
import re
import shutil
from collections import Counter

import pytest

from arousal_rt.recording.loader import load_session
from arousal_rt.session.blinding.allocation import allocate, load_allocation

PEOPLE = [f"P{n}" for n in range(20)]


def arms(allocation):
    return [allocation.groups[code] for code in allocation.participants.values()]


def test_allocation_is_seeded_and_balanced_at_every_point():
    conditions = ["real", "yoked", "silent"]
    assigned = arms(allocate(PEOPLE, conditions, 5))
    assert assigned == arms(allocate(PEOPLE, conditions, 5)) != arms(allocate(PEOPLE, conditions, 6))
    for enrolled in range(len(PEOPLE) + 1):
        sizes = [assigned[:enrolled].count(condition) for condition in conditions]
        assert max(sizes) - min(sizes) <= 1


def test_larger_blocks_are_balanced_at_their_ends_and_harder_to_guess():
    assigned = arms(allocate(PEOPLE, ["real", "yoked"], 5, block_size=4))
    assert [assigned[n : n + 4].count("real") for n in range(0, 20, 4)] == [2] * 5
    assert any(first == second for first, second in zip(assigned[::2], assigned[1::2], strict=True))


def test_a_code_says_nothing_of_its_condition():
    allocations = [allocate(PEOPLE, ["real", "yoked"], seed) for seed in range(200)]
    assert 70 < Counter(each.key_of("P1")["P1-X"] for each in allocations)["real"] < 130
    assert 30 < Counter(each.key_of("P1")["P1-A"] for each in allocations)["real"] < 70
    assert 30 < sum(each.key_of("P1")["P1-A"] == each.key_of("P2")["P2-A"] for each in allocations) < 70


def test_by_default_one_persons_arm_does_not_settle_their_neighbours_and_the_groups_end_equal():
    drawn = [arms(allocate(PEOPLE[:6], ["real", "yoked"], None)) for _ in range(100)]
    assert {first == second for first, second, *_ in drawn} == {True, False}
    assert {assigned.count("real") for assigned in drawn} == {3}


def test_a_seed_gives_the_allocation_that_it_always_gave(data):
    released = load_allocation(data.parent / "released" / "80bcfe2" / "key.json")
    again = allocate(["P01", "P02"], ["real", "yoked"], released.seed)
    assert (again.participants, again.groups, again.blocks) == (
        released.participants,
        released.groups,
        released.blocks,
    )


def test_one_person_is_unblinded_alone_even_with_a_key_of_version_1(cli, data, tmp_path):
    for name in ("key.json", "P01.xdf", "P02.xdf"):
        shutil.copyfile(data.parent / "released" / "80bcfe2" / name, tmp_path / name)
    key = tmp_path / "key.json"
    assert "nobody was unblinded" in cli("unblind", key, "P01", "P9", "--by", "me").stderr
    assert not load_allocation(key).unblindings
    shown = cli("unblind", key, "P01", "--by", "me").stdout
    assert "P01  yoked" in shown
    assert not re.search(r"P02|real|G\d", shown)
    assert json.loads(key.read_text())["version"] == 2
    one, other = (load_session(tmp_path / name) for name in ("P01.xdf", "P02.xdf"))
    assert (one.blind, one.blocks[2].condition) == (False, "yoked")
    assert (other.blind, other.true) == (True, None)


def test_allocate_shows_no_assignment_and_never_overwrites(cli, tmp_path):
    path = tmp_path / "study.json"
    result = cli("allocate", 12, "-o", path, "--seed", 1)
    assert result.returncode == 0
    assert "G1" not in result.stdout
    assert list(load_allocation(path).participants) == [f"P{n:02}" for n in range(1, 13)]
    before = path.read_bytes()
    assert "never overwritten" in cli("allocate", 12, "-o", path).stderr
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["P1", "P1"], "listed twice"),
        (["P1", "../P2"], "cannot be a participant ID"),
        (["0"], "Give 1 to"),
        (["6", "--block-size", "3"], "Give a multiple of 2"),
        (["4", "--conditions", "real,placebo"], "'placebo' is not a condition"),
        (["4", "--conditions", "real,real"], "List each once"),
    ],
)
def test_bad_allocations_are_refused(cli, tmp_path, words, message):
    result = cli("allocate", *words, "-o", tmp_path / "study.json")
    assert result.returncode == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_each_unblinding_is_logged(cli, tmp_path):
    path = tmp_path / "study.json"
    cli("allocate", "a,b", "c", "-o", path)
    before = load_allocation(path)
    cli("unblind", path, "--by", "first", "--reason", "data locked")
    shown = cli("unblind", path, "--by", "second").stdout
    after = load_allocation(path)
    assert [(entry.by, entry.reason) for entry in after.unblindings] == [
        ("first", "data locked"),
        ("second", ""),
    ]
    assert after.model_copy(update={"unblindings": ()}) == before
    assert f"c  {before.participants['c']}  {arms(before)[2]}" in shown


def test_a_damaged_allocation_is_refused_without_showing_the_key(cli, tmp_path):
    path = tmp_path / "study.json"
    cli("allocate", 2, "-o", path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"participants": {"P01": "G9"}}))
    result = cli("unblind", path)
    assert result.returncode == 2
    assert "participants: a code is not among the groups" in result.stderr
    assert "yoked" not in result.stderr
