"""`rehearse`, and what it shows on one person's real EEG. `python -m benchmarks protocols` takes many."""

import csv

import numpy as np
import pytest

from arousal_rt.formats import write_recording
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.session.protocol import load_protocol
from tests.eeg import real
from tests.tools.rehearsing import feedback, in_memory, paused, rewarded, rhythm, step_delays, with_blinks

SHORT = """
[signal]
name = "alpha"
[signals.alpha]
kind = "band"
band = ["peak - 2", "peak + 2"]
channels = ["O1"]
[signals.beta]
kind = "band"
band = "beta"
channels = ["O1"]
[reward]
goal = "up"
[[inhibits]]
signal = "beta"
value = 60
[[blocks]]
kind = "baseline"
duration = 12
[[blocks]]
kind = "feedback"
duration = 8
repeat = 2
"""


@pytest.fixture(scope="module")
def rest(data):
    channels, rate, samples = real(data / "eegmat" / "s00_rest.edf")
    return lambda *names, seconds: (
        names,
        rate,
        samples[: round(seconds * rate), [*map(channels.index, names)]],
    )


@pytest.fixture
def rehearse(cli, rest, tmp_path):
    (tmp_path / "short.toml").write_text(SHORT)
    write_recording(in_memory(*rest("O1", "Pz", seconds=25)), tmp_path / "rest.edf")

    def run(*words):
        out = tmp_path / "out.csv"
        result = cli(
            "rehearse", tmp_path / "short.toml", tmp_path / "rest.edf", "-o", out, "--update-rate", 4, *words
        )
        result.rows = list(csv.DictReader(out.read_text().splitlines())) if out.exists() else None
        return result

    return run


def test_the_table_the_summary_the_recording_and_the_report_agree(rehearse, tmp_path):
    result = rehearse("--record", tmp_path / "r.xdf", "--report", tmp_path / "r.html")
    assert result.returncode == 0, result.stderr
    assert list(result.rows[0])[:6] == ["time", "block", "kind", "signal", "paused", "rewarding"]
    assert {(row["block"], row["kind"]) for row in result.rows} == {
        ("1", "baseline"),
        ("2", "feedback"),
        ("3", "feedback"),
    }
    assert float(result.rows[-1]["time"]) == pytest.approx(25, abs=0.3)
    fed = [row for row in result.rows if row["kind"] == "feedback" and row["paused"] == "false"]
    rewarding = np.mean([row["rewarding"] == "true" for row in fed])
    cost = np.mean([row["in_target"] == row["inhibit_beta"] == "true" for row in fed])
    assert min(rewarding, cost) > 0
    total = next(line for line in result.stdout.splitlines() if line.startswith("All feedback"))
    assert total.split()[-2:] == [f"{rewarding:.0%}", f"{cost:.0%}"]
    assert "alpha peak" in result.stdout + result.stderr
    recorded = OwnXdf(tmp_path / "r.xdf").table("Feedback")
    assert recorded["rewarding"].tolist() == [row["rewarding"] == "true" for row in result.rows]
    assert "alpha" in (tmp_path / "r.html").read_text("utf-8")
    assert rehearse().rows == result.rows


def test_an_earlier_recording_gives_a_yoke_and_its_own_person_thresholds(rehearse, tmp_path):
    earlier = tmp_path / "earlier.xdf"
    first = rehearse("--record", earlier, "--participant", "P1").rows[-1]
    assert "never overwritten" in rehearse("--record", earlier, "--force").stderr
    assert "Thresholds are personal" in rehearse("--thresholds", earlier, "--participant", "P2").stderr
    elsewhere = ("--electrodes", "O1=Pz", "--participant", "P1")
    assert "did not train alpha as this protocol does" in rehearse("--thresholds", earlier, *elsewhere).stderr
    (tmp_path / "short.toml").write_text(SHORT.replace('goal = "up"', 'goal = "up"\nvalue = 99'))
    assert rehearse().rows[-1]["low"] != first["low"]
    assert rehearse("--thresholds", earlier, "--participant", "P1").rows[-1]["low"] == first["low"]
    real_row, yoked_row = (
        rehearse(*elsewhere, *more).rows[-1] for more in ((), ("--condition", "yoked", "--yoke", earlier))
    )
    assert real_row["signal"] != yoked_row["signal"] != ""


def test_a_missing_site_is_never_substituted_and_leaves_no_file(cli, data, tmp_path):
    music = data / "insight_stress" / "p07_music.edf"
    result = cli("rehearse", "smr", music, "-o", tmp_path / "out.csv", "--record", tmp_path / "r.xdf")
    assert result.returncode == 2
    assert "--electrodes Cz=Pz" in result.stderr
    assert not list(tmp_path.iterdir())


def test_with_cz_alone_smr_is_rewarded_and_theta_on_top_takes_that_away(rest):
    channels, rate, samples = rest("Cz", seconds=95)
    smr, theta = (
        rhythm(13.5, 6, rate, len(samples), begins=68),
        rhythm(5.5, 12, rate, len(samples), begins=68),
    )
    plain, raised, inhibited = (
        rewarded(feedback("smr", in_memory(channels, rate, samples + added)))
        for added in (0, smr, smr + theta)
    )
    assert 0.25 < plain < 0.75
    assert raised > plain + 0.1
    assert inhibited < raised / 4


@pytest.mark.parametrize("name", ["smr", "upper-alpha"])
def test_the_fast_presets_follow_a_step_within_a_third_of_a_second(rest, name):
    eeg = rest(*load_protocol(name).electrodes, seconds=110)
    assert max(step_delays(name, *eeg)) <= 0.35


@pytest.mark.parametrize("channels", [("Fp1", "Fp2", "Fz", "Cz", "Pz"), ("Fz",)])
def test_blinks_earn_frontal_theta_nothing_and_seldom_pause_it(data, channels):
    """Each person gets other blinks, and all are pooled, as one's share moves by some points either way."""
    still, blinking = [], []
    for seed, path in enumerate(sorted(data.glob("eegmat/*_rest.edf"))[:3]):
        names, rate, samples = real(path)
        samples = samples[:, [*map(names.index, channels)]]
        for updates, each in ((still, samples), (blinking, with_blinks(data, channels, rate, samples, seed))):
            updates += feedback("frontal-theta", in_memory(channels, rate, each))
    assert 0.25 < rewarded(still) < 0.75
    assert rewarded(blinking) <= rewarded(still) + 0.03
    assert paused(blinking) < 0.2


@pytest.mark.parametrize("name", ["theta-beta", "alpha-asymmetry", "upper-alpha", "alpha-theta"])
def test_the_other_presets_reward_a_fair_share_of_rest(rest, name):
    eeg = rest(*load_protocol(name).electrodes, seconds=100)
    assert 0.25 < rewarded(feedback(name, in_memory(*eeg))) < 0.75
