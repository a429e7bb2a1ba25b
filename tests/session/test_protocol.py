import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.session.protocol import PRESETS, load_protocol
from arousal_rt.session.steps import lay_out

BASELINE = '[[blocks]]\nkind = "baseline"\nduration = 20\n'
FEEDBACK = '[[blocks]]\nkind = "feedback"\nduration = 20\n'


@pytest.mark.parametrize("name", ["relax", "optimal-zone", "heartbeat"])
def test_presets_load_by_name_and_as_files(name):
    assert load_protocol(name) == load_protocol(str(PRESETS / f"{name}.toml"))
    assert load_protocol(name).name == name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "blocks: Field required"),
        ("version = 3\n" + BASELINE, "Upgrade arousal-rt"),
        ("[[blocks]\n", "not valid TOML"),
        (BASELINE + "durration = 3\n", "blocks[1].durration: unknown key"),
        (BASELINE + '[[blocks]]\nkind = "nap"\nduration = 3\n', "blocks[2].kind: Input should be 'check'"),
        (BASELINE + '[[blocks]]\nkind = "rest"\n', "blocks[2]: duration is missing"),
        (BASELINE + '[[blocks]]\nkind = "rest"\nduration = -3\n', "blocks[2].duration"),
        (BASELINE + '[[blocks]]\nkind = "rest"\nduration = nan\n', "blocks[2].duration"),
        (BASELINE.replace("20", "3"), "a baseline needs 10 s"),
        (BASELINE + 'condition = "mix"\n', "condition belongs to a feedback block"),
        (BASELINE + FEEDBACK + 'condition = "sham"\n', "'real', 'silent', 'yoked' or 'mix'"),
        (FEEDBACK, "put a baseline block before"),
        (BASELINE.replace("baseline", "calibration") + BASELINE, "before the calibration"),
        (
            '[reward]\nthreshold = "calibration"\n'
            + (BASELINE + BASELINE.replace("baseline", "calibration") + FEEDBACK + BASELINE + FEEDBACK),
            "after each later baseline",
        ),
        ('[reward]\nthreshold = "fixed"\n' + FEEDBACK, "reward: a fixed threshold needs a value"),
        ('[reward]\ngoal = "zone"\nvalue = [60, 40]\n' + BASELINE, "the lower one first"),
        ("[reward]\nvalue = 140\n" + BASELINE, "give 0 to 100"),
        (
            '[signal]\nname = "alpha"\n[reward]\nthreshold = "adaptive"\n' + FEEDBACK,
            "signal.range is missing",
        ),
        ('[signal]\nchannels = ["O1"]\n' + BASELINE, "arousal is a score"),
        ("[[blocks]]\nrepeat = 1000\n" + FEEDBACK.replace("blocks", "blocks.blocks") * 2, "limit of 1,000"),
    ],
)
def test_an_error_names_the_file_and_the_field(tmp_path, text, words):
    path = tmp_path / "study.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=r"study\.toml") as error:
        load_protocol(str(path))
    assert words in str(error.value)


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(InputError, match="heartbeat, optimal-zone, relax"):
        load_protocol("rellax")


def test_shuffling_is_seeded_and_balanced_and_leaves_rests_in_place():
    heartbeat = load_protocol("heartbeat")
    steps = lay_out(heartbeat, "1")
    assert steps == lay_out(heartbeat, "1")
    assert [step.kind for step in steps] == ["check", "baseline", *["feedback", "rest"] * 9]
    assert [step.label for step in steps[2::2]] == [f"Feedback {n}" for n in range(1, 10)]
    orders = {tuple(step.condition for step in lay_out(heartbeat, str(seed))[2::2]) for seed in range(20)}
    assert len(orders) > 15
    for order in orders:
        assert all(sorted(order[n : n + 3]) == ["mix", "real", "silent"] for n in (0, 3, 6))
