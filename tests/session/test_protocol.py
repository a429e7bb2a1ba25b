import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.session.protocol import PRESETS, Protocol, load_protocol, preset_names
from arousal_rt.session.steps import lay_out

BASELINE = '[[blocks]]\nkind = "baseline"\nduration = 20\n'
FEEDBACK = '[[blocks]]\nkind = "feedback"\nduration = 20\n'
BAND = '[signals.x]\nkind = "band"\nband = [12, 15]\n'
INHIBIT = '[[inhibits]]\nsignal = "x"\n'
ADAPTIVE = '[reward]\nthreshold = "adaptive"\n'


@pytest.mark.parametrize("name", preset_names())
def test_presets_load_by_name_and_as_files(name):
    assert load_protocol(name) == load_protocol(str(PRESETS / f"{name}.toml"))
    assert load_protocol(name).name == name
    assert Protocol.model_validate_json(load_protocol(name).model_dump_json()) == load_protocol(name)


@pytest.mark.parametrize(
    "name", ["smr", "theta-beta", "alpha-asymmetry", "upper-alpha", "alpha-theta", "frontal-theta"]
)
def test_a_preset_is_listed_and_printed_for_editing(cli, tmp_path, name):
    check, baseline, *_ = load_protocol(name).blocks
    assert (check.kind, baseline.kind, baseline.duration) == ("check", "baseline", 60)
    assert name in cli("presets").stdout
    path = tmp_path / "mine.toml"
    assert cli("presets", name, "-o", path).returncode == 0
    assert "# Evidence:" in cli("presets", name).stdout == path.read_text("utf-8")
    path.write_text("# edited\n" + path.read_text("utf-8"), "utf-8")
    assert "--force" in cli("presets", name, "-o", path).stderr
    assert load_protocol(str(path)) == load_protocol(name)


def test_electrodes_are_replaced_only_as_chosen():
    assert load_protocol("smr").with_electrodes({"cz": "pz"}).electrodes == ("Pz",)
    chosen = dict.fromkeys(("P3", "P4", "O1", "O2"), "Pz")
    assert load_protocol("upper-alpha").with_electrodes(chosen).signals["upper_alpha"].channels == ("Pz",)
    with pytest.raises(InputError, match="smr names Cz"):
        load_protocol("smr").with_electrodes({"Fz": "Pz"})
    with pytest.raises(InputError, match="two different electrodes"):
        load_protocol("alpha-asymmetry").with_electrodes({"F3": "F4"})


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
        (BAND + "chanels = 1\n" + BASELINE, "signals.x.chanels: unknown key"),
        (BAND.replace(".x", '."a/b"') + BASELINE, "cannot be a name"),
        (BAND.replace(".x", ".arousal") + BASELINE, "another meaning"),
        ('[signal]\nname = "x"\nchannels = ["O1"]\n' + BAND + BASELINE, "under [signals.x]"),
        ('[signals.x]\nkind = "formula"\nformula = "x + 1"\n' + BASELINE, "computed from itself"),
        ('[signals.x]\nkind = "formula"\nformula = "y"\n' + BASELINE, "y is not a signal"),
        (INHIBIT + BASELINE, "inhibits: 'x' is not a signal"),
        (BAND + INHIBIT * 2 + BASELINE, "one target only"),
        (ADAPTIVE + BAND + INHIBIT + FEEDBACK, "inhibits[1].threshold is baseline"),
        (ADAPTIVE + BAND.replace("12", '"peak"') + FEEDBACK, "the alpha peak is taken from the baseline"),
        ('[feedback]\nsounds = ["arousal"]\n' + BASELINE, "two different signals"),
        ('[feedback]\nmedia = "/etc/passwd"\n' + BASELINE, "feedback.media: unknown key"),
        (BASELINE + "rounds = 3\n", "belongs to a block that fits a decoder"),
        (
            ADAPTIVE
            + BASELINE
            + BASELINE.replace("baseline", "calibration")
            + 'fit = "arousal"\n'
            + FEEDBACK,
            "after the fit put a baseline",
        ),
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
