"""A fitted method as a model file."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.decoding.model import Model, Target
from arousal_rt.decoding.onnx import Onnx
from arousal_rt.decoding.predictor import ClippedLinear, Linear
from arousal_rt.training.data.auxiliary import eeg_columns
from arousal_rt.training.data.examples import Examples
from arousal_rt.training.data.extract import MOST_MISSING, Recipe
from arousal_rt.training.models.balanced import MARGIN_GAIN
from arousal_rt.training.models.graphs import as_graph
from arousal_rt.training.models.methods import RIDGE_LIMIT, Method

_LINEAR = ("logistic", "ridge", "lda", "svm-linear")
_TOLERANCE = 1e-4  # in probability; trees and networks run in single precision
_CHECKED_ROWS = 200


def check_savable(method: Method) -> None:
    """Name a missing library before any work is done."""
    method.build()
    if method.classifier == "xgboost":
        import_extra("onnxmltools", "xgboost")
    if method.classifier not in _LINEAR:
        for library in ("onnxruntime", "skl2onnx"):
            import_extra(library, "onnx")


def fit_model(
    name: str,
    target: Target,
    recipe: Recipe,
    method: Method,
    examples: Examples,
    about: Mapping[str, Any],
    relative: bool = False,
) -> Model:
    """A model of all the examples, with more to say `about` it. If `relative`, it needs a baseline."""
    people = len(np.unique(examples.participants))
    predictor = fit_predictor(method, examples)
    fallback = None
    if (eeg := eeg_columns(recipe.features, examples)) is not None:
        alone = recipe.model_copy(
            update={"features": tuple(one for one in recipe.features if not one.stream)}
        )
        fallback = fit_model(name, target, alone, method, examples.columns(eeg), {}, relative)
        fallback = fallback.model_copy(update={"cleaning": None, "about": {}})
    return Model(
        name=name,
        target=target,
        window=recipe.window,
        features=recipe.features,
        predictor=None if relative else predictor,
        with_baseline=predictor if relative else None,
        cleaning=recipe.cleaning,
        fallback=fallback,
        about={"method": str(method), "classes": list(examples.classes), "people": people, **about},
    )


def fit_predictor(method: Method, examples: Examples) -> Linear | ClippedLinear | Onnx:
    """Fit on the valid rows of two classes, and check that the stored form predicts the same."""
    examples = examples.usable()
    fitted = method.build().fit(examples.values, examples.labels)
    predictor: Linear | ClippedLinear | Onnx
    if method.classifier in _LINEAR:
        predictor = _folded(fitted, examples.names)
    else:
        graph = base64.b64encode(as_graph(fitted)).decode()
        predictor = Onnx(inputs=examples.names, most_missing=MOST_MISSING, graph=graph)
    rows = examples.values[:: len(examples) // _CHECKED_ROWS + 1]
    # The median, since a value that lies right on a tree's threshold may round to the other side.
    if not np.median(np.abs(predictor.load()(rows) - fitted.predict_proba(rows)[:, 1])) < _TOLERANCE:
        raise InputError(
            f"The saved {method.classifier} would not predict as the fitted one does. Upgrade skl2onnx and "
            "onnxmltools, or choose another --classifier."
        )
    return predictor


def _folded(fitted: Pipeline, names: tuple[str, ...]) -> Linear | ClippedLinear:
    """Each step but clipping is affine, so the classifier's weights can be carried back to the features."""
    steps = fitted.named_steps
    classifier = steps["classify"].estimator_
    gain = 1.0 if hasattr(classifier, "predict_proba") else MARGIN_GAIN
    weights, intercept = gain * classifier.coef_.ravel(), gain * classifier.intercept_[0]
    if "pca" in steps:
        weights = weights @ steps["pca"].components_
        intercept -= weights @ steps["pca"].mean_
    if "genetic" in steps:
        weights = steps["genetic"].inverse_transform(weights[None])[0]
    weights = weights / steps["scale"].scale_
    linear = Linear(
        inputs=names,
        most_missing=MOST_MISSING,
        weights=weights.tolist(),
        intercept=intercept - weights @ steps["scale"].mean_,
        fill=steps["impute"].statistics_.tolist(),
    )
    if "clip" not in steps:
        return linear
    limits = (RIDGE_LIMIT * steps["scale"].scale_).tolist()
    return ClippedLinear(**linear.model_dump(exclude={"kind"}), limits=limits)
