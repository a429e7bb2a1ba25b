import json
import pickle

import numpy as np
import pytest

from arousal_rt import InputError, Pipeline
from arousal_rt.decoding.model import Model, pretrained
from tests.eeg import INSIGHT, noise, numbers


@pytest.fixture
def model(tmp_path):
    pretrained("arousal").save(tmp_path / "model.json")
    return tmp_path / "model.json"


def test_a_model_file_holds_its_own_feature_settings(model):
    assert Model.load(model) == pretrained("arousal")
    model.write_text(json.dumps(json.loads(model.read_text()) | {"window": 4}))
    assert Pipeline(INSIGHT, 128, model=model).push(noise(5))[0].time == 511 / 128


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "Upgrade arousal-rt"),
        ({"format": "arousal-rt baseline"}, "not an arousal-rt model file"),
        ({"predictor": None, "with_baseline": None}, "no predictor"),
        ({"window": float("nan")}, "window"),
        ({"features": [{"kind": "os.system"}]}, "features"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused(model, change, words):
    model.write_text(json.dumps(json.loads(model.read_text()) | change))
    with pytest.raises(InputError, match=words):
        Model.load(model)


def test_a_pickle_is_no_model(model):
    model.write_bytes(pickle.dumps(pretrained("arousal")))
    with pytest.raises(InputError, match="right file"):
        Model.load(model)


def test_two_models_for_one_score_are_refused(model):
    with pytest.raises(InputError, match="one per score"):
        Pipeline(INSIGHT, 128, model=[model, model])


def test_a_saved_baseline_gives_the_scores_of_a_collected_one(tmp_path):
    collecting = Pipeline(INSIGHT, 128, baseline=10, clip=100)
    expected = collecting.push(noise(15))[-50:]
    collecting.baseline.save(tmp_path / "rest.json")
    scores = Pipeline(INSIGHT, 128, baseline=tmp_path / "rest.json", clip=100).push(noise(15))
    np.testing.assert_array_equal(numbers(scores[-50:]), numbers(expected))
    with pytest.raises(InputError, match="none of this stream's channels"):
        Pipeline(["AF7", "AF8"], 128, baseline=tmp_path / "rest.json")
