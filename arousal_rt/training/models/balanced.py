"""The last step of every method: a classifier to which all classes count the same."""

import warnings
from contextlib import suppress
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_sample_weight

from arousal_rt.core.arrays import Floats, Ints

MARGIN_GAIN = 2.0
"""Log odds per unit of an SVM's or a ridge's decision value, which puts a row on the margin at 0.88."""


class Balanced(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Weights the classes equally, after an ADASYN `sampler`, if any, has added rows to the small ones.

    Sampling happens in `fit` alone, so made-up rows never reach a test fold.
    """

    def __init__(self, estimator: Any, sampler: Any = None) -> None:
        self.estimator = estimator
        self.sampler = sampler

    def fit(self, rows: Floats, y: Ints) -> Self:
        self.classes_, labels = np.unique(y, return_inverse=True)
        if self.sampler is not None:
            rows, labels = self._oversampled(rows, labels)
        self.estimator_ = clone(self.estimator)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the network's epochs are a budget
            warnings.filterwarnings("ignore", "Only one sample available")
            if isinstance(self.estimator_, SVC):  # the usual width, but as a number that can be stored
                self.estimator_.set_params(gamma=1 / (rows.shape[1] * rows.var() or 1.0))
            if "priors" in self.estimator_.get_params():
                equal = np.full(len(self.classes_), 1 / len(self.classes_))
                self.estimator_.set_params(priors=equal).fit(rows, labels)
            else:
                self.estimator_.fit(rows, labels, sample_weight=compute_sample_weight("balanced", labels))
        return self

    def predict_proba(self, rows: Floats) -> Floats:
        """(n_rows, n_classes). Decision values are squashed, not calibrated."""
        if hasattr(self.estimator_, "predict_proba"):
            return np.asarray(self.estimator_.predict_proba(rows), dtype=np.float64)
        margins = MARGIN_GAIN * self.estimator_.decision_function(rows)
        if margins.ndim == 1:
            margins = np.column_stack([np.zeros_like(margins), margins])
        return np.asarray(softmax(margins, axis=1))

    def predict(self, rows: Floats) -> Ints:
        return np.asarray(self.classes_[self.predict_proba(rows).argmax(axis=1)])

    def _oversampled(self, rows: Floats, labels: Ints) -> tuple[Floats, Ints]:
        counts = np.bincount(labels)
        added = [(rows, labels)]
        for label in np.flatnonzero((counts > 1) & (counts < counts.max())).tolist():
            sampler = clone(self.sampler).set_params(
                sampling_strategy={label: counts.max()}, n_neighbors=min(5, counts[label] - 1)
            )
            # ADASYN has nothing to add to a class that is nearly the largest, or that borders on no other.
            with suppress(ValueError, RuntimeError):
                more_rows, more_labels = sampler.fit_resample(rows, labels)
                added.append((more_rows[len(rows) :], more_labels[len(rows) :]))
        return np.concatenate([part for part, _ in added]), np.concatenate([part for _, part in added])
