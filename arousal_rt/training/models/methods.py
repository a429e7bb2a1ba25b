"""Methods: the fitted steps between feature rows and class probabilities."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import import_extra
from arousal_rt.training.models.balanced import Balanced
from arousal_rt.training.options import MethodOptions

TREES = 100
LOGISTIC_C = 0.1
RIDGE_C = 0.2
RIDGE_LIMIT = 3.0
"""Standard deviations. Ridge regression follows outliers, so its features are clipped here."""


class RidgeOnMean(RidgeClassifier):  # type: ignore[misc]
    """Ridge regression on labels of -1 and 1, with `alpha` weighed against the mean squared error.

    So the penalty does not fade when overlapping windows add rows that tell nothing new.
    """

    def fit(self, rows: Any, y: Any, sample_weight: Any = None) -> Any:
        weights = np.ones(len(rows)) if sample_weight is None else sample_weight
        return super().fit(rows, y, weights / weights.sum())


def _clipped(rows: Floats) -> Floats:
    return rows.clip(-RIDGE_LIMIT, RIDGE_LIMIT)


class CappedPCA(PCA):  # type: ignore[misc]
    """PCA that keeps every component when a fold has fewer than were asked for."""

    def fit_transform(self, rows: Any, y: Any = None) -> Any:
        self.n_components: float = min(self.n_components, *rows.shape)
        return super().fit_transform(rows)


class Method(MethodOptions):
    """A classifier and the steps before it."""

    def __str__(self) -> str:
        steps = {
            "genetic selection" + (f" of {self.keep}" if self.keep else ""): self.genetic,
            f"PCA ({self.pca or 0:g})": self.pca,
            "ADASYN": self.adasyn,
        }
        last = f"{self.classifier} (C = {self.c:g})" if self.c else self.classifier
        return ", ".join([*(name for name, used in steps.items() if used), last])

    @property
    def reduction(self) -> Hashable:
        """Is equal for methods that differ only in their last step."""
        takes_part = self.classifier == "ridge" or self.fitness == "training"
        return self if takes_part else self.model_copy(update={"classifier": None, "c": None, "adasyn": None})

    def build(self) -> Pipeline:
        """An unfitted pipeline. A feature that is NaN takes its mean in the training rows."""
        steps = [("impute", SimpleImputer(keep_empty_features=True)), ("scale", StandardScaler())]
        if self.classifier == "ridge":
            steps.append(("clip", FunctionTransformer(_clipped)))
        if self.genetic:
            from arousal_rt.training.models.genetic import GeneticSelector

            estimator = self._classifier() if self.fitness == "training" else None
            selector = GeneticSelector(
                self.keep, estimator=estimator, generations=self.generations, random_state=self.seed
            )
            steps.append(("genetic", selector))
        if self.pca:
            steps.append(("pca", CappedPCA(self.pca if self.pca < 1 else int(self.pca), svd_solver="full")))
        sampler = None
        if self.adasyn:
            sampler = import_extra("imblearn.over_sampling", "adasyn").ADASYN(random_state=self.seed)
        return Pipeline([*steps, ("classify", Balanced(self._classifier(), sampler))])

    def _classifier(self) -> Any:
        match self.classifier:
            case "logistic":
                return LogisticRegression(C=self.c or LOGISTIC_C, max_iter=1000)
            case "ridge":
                return RidgeOnMean(alpha=1 / (self.c or RIDGE_C))
            case "lda":
                return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
            case "forest":
                return RandomForestClassifier(TREES, random_state=self.seed)
            case "xgboost":
                boosting = import_extra("xgboost", "xgboost")
                return boosting.XGBClassifier(
                    n_estimators=TREES, max_bin=64, n_jobs=1, random_state=self.seed
                )
            case "network":
                return MLPClassifier((64, 32), max_iter=100, random_state=self.seed)
            case _:
                return SVC(kernel=self.classifier.removeprefix("svm-"), C=self.c or 1.0, coef0=1.0)
