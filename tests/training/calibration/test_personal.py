"""Personal decoders on real EEG at rest, to which every other pair of blocks adds something known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Chunk
from arousal_rt.decoding.model import Model, pretrained
from arousal_rt.formats import open_recording
from arousal_rt.reports.evaluation.page import write_calibration
from arousal_rt.training.calibration import LabelledBlock, check_personal, fit_personal

CHANNELS = ("Fp1", "Fp2", "T7", "T8", "Pz", "O1")
CLOCK = 5000.0
BLOCKS = [LabelledBlock(CLOCK + 8 * i + 1, CLOCK + 8 * i + 8, i % 4 in (1, 2)) for i in range(12)]
ADDED = {
    None: ((8, 12), (0, 0, 0, 0, 0, 0)),
    "alpha": ((8, 12), (0, 0, 0, 0, 15, 15)),
    "muscle": ((20, 60), (1, 1, 4, 4, 1, 1)),
    "eyes": ((0.5, 3), (18, 18, 0, 0, 0, 0)),
}
"""A band in Hz, and its size in µV on each channel."""


@pytest.fixture(scope="module")
def recorded(data):
    rest = open_recording(next((data / "eegmat").glob("*01*rest*.edf")), InputSettings(channels=CHANNELS))
    times, samples = (part[: round(96 * rest.info.rate)] for part in rest.load())

    def recorded(added):
        band, sizes = ADDED[added]
        sources = np.random.default_rng(0).standard_normal((len(times), 6 if added == "muscle" else 1))
        noise = sosfilt(butter(4, band, "bandpass", fs=rest.info.rate, output="sos"), sources, axis=0)
        during = np.isin(times // 8 % 4, (1, 2))[:, None]
        chunk = Chunk(samples + during * sizes * noise / noise.std(), CLOCK + times)
        return replace(rest, n_samples=len(chunk), chunks=(chunk,).__iter__)

    return recorded


@pytest.fixture(scope="module")
def fitted(recorded):
    return fit_personal(recorded("alpha"), BLOCKS, "valence", Settings())


def test_a_real_difference_is_usable_and_the_file_says_so(fitted, tmp_path):
    assert [each.decoder for each in fitted.decodings] == ["personal", "pretrained", "valence_ratio"]
    assert (fitted.recommended, fitted.warnings) == ("personal", ())
    fitted.model.save(tmp_path / "m.json")
    model = Model.load(tmp_path / "m.json")
    assert (model.version, model.verdict, model.warning) == (2, "usable", None)
    assert model.about["auc"] > 0.85
    assert model.about["p"] <= 0.05
    assert (model.about["blocks"], model.about["rests_on"]) == (12, None)


def test_the_report_begins_with_the_verdict(fitted, tmp_path):
    write_calibration(tmp_path / "r.json", fitted, "Calibration")
    assert json.loads((tmp_path / "r.json").read_text())["verdict"] == "usable"
    write_calibration(tmp_path / "r.html", fitted, "Calibration")
    assert "it tells pleasant from unpleasant" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_rest_alone_is_not_usable(recorded, caplog):
    result = fit_personal(recorded(None), BLOCKS, "arousal", Settings())
    assert "The baseline rests on" not in caplog.text
    assert result.model.about["verdict"] == "not usable"
    assert "not usable" in result.model.warning
    assert "add blocks" in result.advice


@pytest.mark.parametrize("artifact", ["muscle", "eyes"])
def test_a_decoder_that_rests_on_an_artifact_says_so(recorded, artifact):
    result = fit_personal(recorded(artifact), BLOCKS, "arousal", Settings())
    assert result.model.about["rests_on"] == artifact
    assert artifact in result.warnings[0]


def test_a_short_check_tells_whether_a_stored_model_still_works(recorded, fitted):
    def usable(model, added):
        return check_personal(model, recorded(added), BLOCKS[:4], Settings()).usable

    flipped = [block._replace(high=not block.high) for block in BLOCKS[:4]]
    assert usable(fitted.model, "alpha")
    assert not check_personal(fitted.model, recorded("alpha"), flipped, Settings()).usable
    assert not usable(fitted.model.model_copy(update={"about": {"verdict": "not usable"}}), "alpha")


def test_blocks_of_one_class_are_refused(recorded):
    with pytest.raises(InputError, match="both rest and task"):
        fit_personal(recorded(None), BLOCKS[1:3], "arousal", Settings())


@pytest.mark.parametrize(
    ("about", "warned"),
    [
        ({"held_out": {"auc": "0.470 (0.37 to 0.58)"}}, True),
        ({"held_out": {"auc": "0.840"}}, False),
        ({"verdict": "not usable", "auc": 0.7, "p": 0.2}, True),
        ({"held_out": ["odd"], "verdict": {}, "auc": "–"}, False),
    ],
)
def test_a_model_warns_if_it_is_not_usable_or_near_chance(about, warned):
    assert bool(pretrained("arousal").model_copy(update={"about": about}).warning) == warned
