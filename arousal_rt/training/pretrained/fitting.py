"""Logistic regression on band power pooled by scalp region."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.decoding.baseline import Scaling
from arousal_rt.decoding.model import Model, Target
from arousal_rt.decoding.regional import Regional, nearness
from arousal_rt.training.pretrained import nuisances
from arousal_rt.training.pretrained.people import FEATURES, WINDOW, Person

REACH = 0.25
SCALING = Scaling(least_deviation=0.1, limit=3.0)

MONTAGES = {
    "Insight": ("Fp1", "Fp2", "T7", "T8", "Pz"),
    "EPOC": ("Fp1", "Fp2", "F7", "F8", "F3", "F4", "T7", "T8", "P7", "P8", "O1", "O2"),
    "Enobio 8": ("Fp1", "Fp2", "F3", "F4", "Cz", "P3", "P4", "O1"),
    "Muse": ("Fp1", "Fp2", "T7", "T8"),
}
"""The electrodes of a 10-20 cap that stand in for each headset's."""

_SUBSET_WEIGHT = 0.1  # of each montage, and of random dropout, beside 1 for all channels
_DROPOUT = 0.2
_CALIBRATION_FOLDS = 5
_LEAST_SLOPE = 0.5  # at chance, calibration would flatten a model to a constant or turn it upside down


@dataclass(frozen=True, slots=True)
class ModelDesign:
    """What is chosen rather than fitted."""

    target: Target
    shares: Mapping[str, float]
    """Each data set's part of the loss. Within one, all people count alike, and so do their two classes."""
    groups: tuple[tuple[str, ...], ...]
    """Regions that share a weight: a left and a right one, or one on the midline."""
    mirrored: bool
    """Whether the left region takes the right one's weight negated, so that only asymmetry counts."""
    c: float
    c_without_baseline: float
    """Inverse penalties, against a loss whose weights sum to one."""
    tested_on: tuple[str, ...] = ()
    """Data sets that never enter the fit."""

    @property
    def regions(self) -> tuple[str, ...]:
        """All groups' regions."""
        return tuple(name for group in self.groups for name in group)

    @property
    def tying(self) -> Floats:
        """(n_regions, n_groups) takes a group's weight to its regions."""
        rows = [
            np.eye(len(self.groups))[index] * (-1 if self.mirrored and name == group[0] else 1) / len(group)
            for index, group in enumerate(self.groups)
            for name in group
        ]
        return np.array(rows)


@dataclass(frozen=True, slots=True)
class Inputs:
    """What one predictor is fitted on, pooled by band and group."""

    values: Floats
    shifts: Floats
    """(n_artifacts, n_inputs) how far each artifact moves them at rest."""


@dataclass(frozen=True, slots=True)
class Rows:
    """One person's valid windows, with all channels and again with fewer."""

    dataset: str
    absolute: Inputs
    relative: Inputs
    high: Bools
    weights: Floats


def rows_of(person: Person, design: ModelDesign) -> Rows:
    """Nothing here depends on anyone else."""
    channels = person.takes[0].recording.info.channels
    kept = [take.table.values[take.table.valid & (take.table.times >= take.begin)] for take in person.takes]
    values = np.concatenate(kept)
    high = np.repeat([take.high for take in person.takes], [len(rows) for rows in kept])
    medians, deviations = person.baseline.reference(FEATURES, person.takes[0].table.names)
    frontal = np.isin(channels, ("Fp1", "Fp2", "AF3", "AF4"))
    subsets = [np.ones(len(channels), dtype=bool)]
    subsets += [frontal | (np.random.default_rng(0).random((len(values), 1, len(channels))) > _DROPOUT)]
    subsets += [np.isin(channels, names) for names in MONTAGES.values() if set(names) <= set(channels)]
    near, tying = nearness(design.regions, channels, REACH).T, design.tying

    def pooled(features: Floats, subsets: Sequence[Bools]) -> Floats:
        features = features.reshape(len(features), -1, len(channels))
        known = [np.isfinite(features) & subset for subset in subsets]
        regions = np.concatenate([(np.where(mask, features, 0) @ near) / (mask @ near) for mask in known])
        return np.asarray((regions @ tying).reshape(len(regions), -1))

    def inputs(scaled: Callable[[Floats], Floats]) -> Inputs:
        shifts = scaled(nuisances.with_artifacts(medians, channels)) - scaled(medians)
        return Inputs(pooled(scaled(values), subsets), pooled(shifts, subsets[:1]))

    shares = np.array([1.0] + [_SUBSET_WEIGHT] * (len(subsets) - 1))
    weights = np.outer(shares / shares.sum(), 0.5 / np.where(high, high.sum(), (~high).sum())).ravel()
    relative = inputs(lambda rows: SCALING.over(deviations)(rows - medians))
    return Rows(person.dataset, inputs(lambda rows: rows), relative, np.tile(high, len(subsets)), weights)


def fit(design: ModelDesign, people: Sequence[Rows]) -> Model:
    """Both predictors, each with its probabilities calibrated on people whom it was not fitted to."""
    counts = Counter(rows.dataset for rows in people)
    shares = np.array([design.shares[rows.dataset] / counts[rows.dataset] for rows in people])
    weights = np.concatenate([rows.weights * share for rows, share in zip(people, shares, strict=True)])
    high = np.concatenate([rows.high for rows in people])
    folds = np.repeat(np.arange(len(people)) % _CALIBRATION_FOLDS, [len(rows.high) for rows in people])

    def predictor(inputs: Sequence[Inputs], c: float, *forbidden: Sequence[int]) -> Regional:
        basis = nuisances.basis(np.array([each.shifts for each in inputs]), shares, forbidden)
        values = np.concatenate([each.values for each in inputs]) @ basis
        margins = np.empty(len(values))
        for fold in np.unique(folds):
            rest = folds != fold
            without = _logistic(values[rest], high[rest], weights[rest], c)
            margins[~rest] = without.decision_function(values[~rest])
        whole = _logistic(values, high, weights, c)
        slope = max(_logistic(margins[:, None], high, weights, 1e6).coef_.item(), _LEAST_SLOPE)
        each = slope * (basis @ whole.coef_[0]).reshape(len(FEATURES.bands), -1) @ design.tying.T
        return Regional(
            regions=design.regions,
            reach=REACH,
            weights=dict(zip(FEATURES.bands, each.round(5).tolist(), strict=True)),
            intercept=round(slope * whole.intercept_.item(), 5),
        )

    tilt, gain = nuisances.MUSCLE_TILT, () if design.mirrored else (nuisances.GAIN,)
    return Model(
        name="pretrained",
        target=design.target,
        window=WINDOW,
        features=(FEATURES,),
        predictor=predictor([rows.absolute for rows in people], design.c_without_baseline, tilt, *gain),
        with_baseline=predictor([rows.relative for rows in people], design.c, tilt),
        scaling=SCALING,
    )


def _logistic(values: Floats, high: Bools, weights: Floats, c: float) -> LogisticRegression:
    return LogisticRegression(C=c, solver="newton-cholesky", tol=1e-6).fit(
        values, high, weights / weights.sum()
    )
