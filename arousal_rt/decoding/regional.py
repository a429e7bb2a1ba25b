"""A linear model on band power pooled by scalp region, which therefore fits any montage."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.montage import POSITIONS
from arousal_rt.decoding.predictor import Predict, Predictor


def nearness(regions: Sequence[str], channels: Sequence[str], reach: float) -> Floats:
    """(n_regions, n_channels) Gaussian weights by distance on the unit sphere; 0 for an unknown electrode."""
    centres = np.array([POSITIONS[name] for name in regions])
    places = np.array([POSITIONS.get(name, (np.inf,) * 3) for name in channels])
    return np.asarray(np.exp(-((np.linalg.norm(centres[:, None] - places, axis=2) / reach) ** 2)))


class Regional(Predictor):
    """A region's value is the mean of the usable channels, weighted by nearness to its centre.

    So a region whose electrode is absent or bad borrows from the nearest good ones.
    """

    kind: Literal["regional"] = "regional"
    regions: tuple[str, ...] = Field(min_length=1)
    """The electrode at each region's centre."""
    reach: float = Field(ge=0.1)
    weights: dict[str, tuple[float, ...]] = Field(min_length=1)
    """For each band of a `log_power` feature set, a weight for each region."""
    intercept: float

    @model_validator(mode="after")
    def _check_regions(self) -> Self:
        lengths = {len(weights) for weights in self.weights.values()}
        if not POSITIONS.keys() >= set(self.regions) or lengths != {len(self.regions)}:
            raise ValueError("regions must be 10-10 names, with one weight each in every band")
        return self

    def bind(self, names: Sequence[str]) -> Predict:
        channels, _, bands = zip(*(name.partition(" ") for name in names), strict=True)
        # (n_bands, n_regions, n_features)
        pools = nearness(self.regions, channels, self.reach) * np.equal.outer([*self.weights], bands)[:, None]
        weights = np.array([*self.weights.values()])

        @lru_cache(maxsize=256)  # the set of good channels seldom changes
        def folded(known: bytes) -> Floats:
            """(n_features,) the weight of each feature, when only these are known."""
            usable = pools * np.frombuffer(known, dtype=bool)
            totals = usable.sum(axis=2)
            return np.asarray(np.tensordot(weights / np.where(totals > 0, totals, np.nan), usable))

        all_known = folded(np.ones(len(names), dtype=bool).tobytes())

        def predict(rows: Floats) -> Floats:
            probabilities = np.empty(len(rows))
            for row, margin in enumerate(np.vecdot(rows, all_known).tolist()):
                if math.isnan(margin):
                    known = np.isfinite(rows[row])
                    margin = np.where(known, rows[row], 0.0) @ folded(known.tobytes())
                probabilities[row] = 0.5 + 0.5 * math.tanh((margin + self.intercept) / 2)  # the logistic
            return probabilities

        return predict
