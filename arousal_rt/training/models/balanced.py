"""The last step of every method: a classifier to which all classes count the same."""

import warnings
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_sample_weight

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.errors import import_extra

MARGIN_GAIN = 2.0
"""Log odds per unit of an SVM's or a ridge's decision value, which puts a row on the margin at 0.88."""
_NEIGHBOURS = 5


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
        """With every class filled to exactly the size of the largest."""
        counts = np.bincount(labels)
        added = [self._made_up(rows, labels, label, need) for label, need in enumerate(counts.max() - counts)]
        more_labels = np.repeat(np.arange(len(counts)), counts.max() - counts)
        return np.concatenate([rows, *added]), np.concatenate([labels, more_labels])

    def _made_up(self, rows: Floats, labels: Ints, label: int, need: int) -> Floats:
        own, random = rows[labels == label], np.random.default_rng(self.sampler.random_state)
        if not need or len(own) == 1:
            return np.asarray(own[:1].repeat(need, axis=0))
        # ADASYN rounds each row's share, by half a row at most. So it makes more, and `need` are drawn.
        plenty, neighbours = {label: 2 * len(own) + need}, min(_NEIGHBOURS, len(own) - 1)
        try:
            sampler = clone(self.sampler).set_params(sampling_strategy=plenty, n_neighbors=neighbours)
            filled, _ = sampler.fit_resample(rows, labels)
        except RuntimeError:  # the class borders on no other, so all its rows are equally hard: that is SMOTE
            smote = import_extra("imblearn.over_sampling", "adasyn").SMOTE
            sampler = smote(
                sampling_strategy=plenty, k_neighbors=neighbours, random_state=self.sampler.random_state
            )
            filled, _ = sampler.fit_resample(rows, labels)
        return np.asarray(random.permutation(filled[len(rows) :])[:need])
