"""What turns a row of features into the probability of the high class."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import Strict
from arousal_rt.core.errors import InputError

Predict = Callable[[Floats], Floats]
"""From (n_windows, n_features) to (n_windows,) probabilities; NaN where too few features are known."""


class Predictor(Strict):
    """A subclass has a `kind` literal of its own, and is listed in `AnyPredictor`."""

    @abstractmethod
    def bind(self, names: Sequence[str]) -> Predict:
        """Prepare for a stream whose features have these names."""


class NamedInputs(Predictor):
    """A predictor that was fitted on a fixed list of features."""

    inputs: tuple[str, ...] = Field(min_length=1)
    most_missing: float = Field(default=0.5, ge=0, lt=1)
    """The share of its inputs that it can do without."""

    @abstractmethod
    def load(self) -> Predict:
        """A function of (n_windows, n_inputs), which may hold NaN."""

    def bind(self, names: Sequence[str]) -> Predict:
        places = {name: index for index, name in enumerate(names)}
        if absent := [name for name in self.inputs if name not in places]:
            raise InputError(
                f"it needs {len(absent)} features that this stream's channels do not give, such as "
                f"{absent[0]!r}. Use the headset that it was trained for, or train it again"
            )
        columns, predict = np.array([places[name] for name in self.inputs]), self.load()

        def bound(rows: Floats) -> Floats:
            chosen = rows.take(columns, axis=1)
            return np.where(np.isnan(chosen).mean(axis=1) > self.most_missing, np.nan, predict(chosen))

        return bound


class _Weighted(NamedInputs):
    """The logistic function of a weighted sum. `fill` stands in for a feature that is not known."""

    weights: tuple[float, ...]
    intercept: float
    fill: tuple[float, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if not len(self.inputs) == len(self.weights) == len(self.fill):
            raise ValueError("inputs, weights and fill differ in length, so the file is damaged")
        return self

    def load(self) -> Predict:
        weights, fill = np.array(self.weights), np.array(self.fill)

        def predict(rows: Floats) -> Floats:
            margins = np.vecdot(np.where(np.isnan(rows), fill, rows), weights) + self.intercept
            return np.asarray(
                0.5 + 0.5 * np.tanh(margins / 2)
            )  # the logistic function, which cannot overflow

        return predict


class Linear(_Weighted):
    """Takes the features as they are."""

    kind: Literal["linear"] = "linear"


class ClippedLinear(_Weighted):
    """Keeps each feature within its limit of `fill`, so that no outlier can carry the score."""

    kind: Literal["clipped_linear"] = "clipped_linear"
    limits: tuple[PositiveFloat, ...]

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if len(self.limits) != len(self.inputs):
            raise ValueError("inputs and limits differ in length, so the file is damaged")
        return self

    def load(self) -> Predict:
        predict = super().load()
        lowest, highest = np.subtract(self.fill, self.limits), np.add(self.fill, self.limits)
        return lambda rows: predict(rows.clip(lowest, highest))
