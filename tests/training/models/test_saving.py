import base64
import sys
from typing import get_args

import numpy as np
import onnx
import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.training.models.methods import Method
from arousal_rt.training.models.saving import check_savable, fit_predictor
from arousal_rt.training.options import Classifier
from tests.training.planted import planted


@pytest.mark.parametrize("steps", [{}, {"genetic": True, "pca": 0.9, "adasyn": True}])
@pytest.mark.parametrize("classifier", get_args(Classifier))
def test_a_stored_predictor_gives_the_fitted_methods_probabilities(classifier, steps):
    examples, fresh = planted(people=4, effect=1.5).take(np.arange(12, 90)), planted(people=2, seed=1).values
    for values in (examples.values, fresh):
        values[:] = 3 * values + 40
        values[::5, 1] = np.nan
        values[3, 0] = 60  # far enough out to be clipped
    method = Method(classifier=classifier, **steps)
    predictor = fit_predictor(method, examples)
    restored = type(predictor).model_validate_json(predictor.model_dump_json())
    expected = method.build().fit(examples.values, examples.labels).predict_proba(fresh)[:, 1]
    assert restored.bind(examples.names[::-1])(fresh[:, ::-1]) == pytest.approx(expected, abs=1e-5)
    assert (predictor.kind != "onnx") == (classifier in ("logistic", "ridge", "lda", "svm-linear"))


def loop(graph):
    graph.node[0].op_type = "Loop"


def outside(graph):
    graph.initializer[0].external_data.add(key="location", value="weights.bin")


def cut(graph):
    del graph.node[1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [(loop, "Loop is not allowed"), (outside, "self-contained"), (cut, "Train it again")],
)
def test_a_graph_that_is_more_than_arithmetic_is_refused(damage, message):
    predictor = fit_predictor(Method(classifier="svm-rbf"), planted())
    model = onnx.load_model_from_string(base64.b64decode(predictor.graph))
    damage(model.graph)
    with pytest.raises(InputError, match=message):
        predictor.model_copy(update={"graph": base64.b64encode(model.SerializeToString())}).load()


@pytest.mark.parametrize(
    ("method", "library", "extra"),
    [
        (Method(classifier="forest"), "skl2onnx", "onnx"),
        (Method(classifier="xgboost"), "xgboost", "xgboost"),
        (Method(adasyn=True), "imblearn.over_sampling", "adasyn"),
    ],
)
def test_a_missing_library_is_named_with_its_install_line(monkeypatch, method, library, extra):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf'pip install ".\[{extra}\]"'):
        check_savable(method)
