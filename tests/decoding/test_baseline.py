"""What a baseline says about itself, and which ones are refused."""

import json
import logging

import numpy as np
import pytest

from arousal_rt import InputError, Pipeline
from arousal_rt.decoding.baseline import Baseline, Medians
from arousal_rt.features.log_power import LogPower
from tests.eeg import INSIGHT, noise, real


@pytest.fixture
def released(data):
    return data.parent / "released" / "80bcfe2"


def test_a_baseline_says_how_many_clean_seconds_it_rests_on(caplog, tmp_path):
    caplog.set_level(logging.INFO)
    pipeline = Pipeline(INSIGHT, 128, baseline=30)
    pipeline.push(noise(31))
    assert caplog.messages == ["The baseline rests on 30 clean seconds."]
    pipeline.baseline.save(tmp_path / "baseline.json")
    assert Baseline.load(tmp_path / "baseline.json") == pipeline.baseline
    assert (pipeline.baseline.version, pipeline.warnings) == (2, [])


def test_few_clean_seconds_are_warned_of(caplog):
    samples = noise(31)
    samples[10 * 128 :] = np.nan
    pipeline = Pipeline(INSIGHT, 128, baseline=30)
    pipeline.push(samples)
    assert pipeline.baseline.clean_seconds == pytest.approx(9, abs=1)
    assert caplog.messages == pipeline.warnings
    assert "only 9 clean seconds" in caplog.text


def test_a_baseline_from_another_montage_is_warned_of(released, caplog):
    channels, rate, _ = real(released / "rest.edf")
    assert not Pipeline(channels, rate, baseline=released / "baseline.json").warnings
    Pipeline(["AF3", "T7", "O1", "T8", "AF4"], 128, baseline=released / "baseline.json")
    assert "another montage" in caplog.text
    assert "shares 2 of this stream's 5 channels" in caplog.text

    taken = Pipeline(INSIGHT, 128, baseline=20)
    taken.push(noise(21))
    assert not Pipeline(INSIGHT[::-1], 256, baseline=taken.baseline).warnings
    assert "another montage" in Pipeline([*INSIGHT, "O1"], 128, baseline=taken.baseline).warnings[0]


@pytest.mark.parametrize(
    ("part", "damage"),
    [
        ("deviations", lambda values: {name: -1 - value for name, value in values.items()}),
        ("deviations", lambda values: dict.fromkeys(values, 1e300)),
        ("deviations", lambda values: {}),
        ("values", lambda values: dict.fromkeys(values, 1e9)),
    ],
)
def test_impossible_values_are_refused(released, tmp_path, part, damage):
    stored = json.loads((released / "baseline.json").read_text())
    stored["sets"][0][part] = damage(stored["sets"][0][part])
    (tmp_path / "baseline.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="baseline is damaged"):
        Baseline.load(tmp_path / "baseline.json")


def test_medians_and_deviations_pass_over_what_is_not_known():
    random = np.random.default_rng(0)
    rows = np.where(random.random((40, 6)) < 0.3, np.nan, random.normal(size=(40, 6)))
    medians, deviations = Medians.of(LogPower(), "abcdef", rows).arrays("abcdef")
    np.testing.assert_allclose(medians, np.nanmedian(rows, axis=0))
    np.testing.assert_allclose(deviations, np.nanmedian(np.abs(rows - medians), axis=0))
