"""The models at work on one stream."""

from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.decoding.baseline import Baseline, Medians
from arousal_rt.decoding.fusion import FusedPrediction, Fusion
from arousal_rt.decoding.model import TARGETS, Model
from arousal_rt.decoding.predictor import Predict
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features import AnyFeatureSet


class Decoder:
    """Features that both models use are computed once."""

    def __init__(self, models: Sequence[Model], plan: WindowPlan) -> None:
        self._models = sorted(models, key=lambda model: TARGETS.index(model.target))
        self._models += [model.fallback for model in self._models if model.fallback]
        self.fusion = Fusion() if any(one.stream for model in models for one in model.features) else None
        self._sets: list[AnyFeatureSet] = []
        for model in self._models:
            self._sets += [features for features in model.features if features not in self._sets]
        self._extractors = [features.extractor(plan) for features in self._sets]
        self._parts = [[self._sets.index(features) for features in model.features] for model in self._models]
        self.refer_to(None)

    def refer_to(self, baseline: Baseline | None) -> None:
        """Measure against this baseline from now on, or against none."""
        heads = []
        for model, parts in zip(self._models, self._parts, strict=True):
            try:
                heads.append((parts, *self._head(model, parts, baseline)))
            except InputError as error:
                problem = str(error).rstrip(".")
                raise InputError(f"The {model.target} model {model.name!r} cannot run: {problem}.") from None
        self._heads = heads

    def features(self, windows: Windows) -> list[Floats]:
        """(n_windows, n_features) for each feature set."""
        return [extractor.compute(windows) for extractor in self._extractors]

    def probabilities(self, features: list[Floats]) -> list[list[float]]:
        """For arousal and then valence, each window's probability of the high class, or NaN."""
        result = []
        for parts, predict, reference in self._heads:
            rows = features[parts[0]] if len(parts) == 1 else np.hstack([features[part] for part in parts])
            result.append(predict(rows if reference is None else rows - reference).tolist())
        return self._fused(self.fusion, features, result) if self.fusion else result

    def _fused(self, fusion: Fusion, features: list[Floats], result: list[list[float]]) -> list[list[float]]:
        models, spare = self._models[: len(TARGETS)], iter(result[len(TARGETS) :])
        outcomes = [
            FusedPrediction(probabilities, model.features, [features[part] for part in parts], reference)
            for model, probabilities, (parts, _, reference) in zip(models, result, self._heads, strict=False)
        ]
        return fusion.choose(outcomes, [next(spare) if model.fallback else None for model in models])

    def baseline(self, collected: Sequence[list[Floats]]) -> Baseline | None:
        """From several results of `features`. None if a feature set had no usable channel."""
        columns = (np.concatenate(rows) for rows in zip(*collected, strict=True))
        sets = tuple(
            Medians.of(features, extractor.names, rows)
            for features, extractor, rows in zip(self._sets, self._extractors, columns, strict=True)
        )
        return Baseline(sets=sets) if any(medians.values for medians in sets) else None

    def _head(
        self, model: Model, parts: list[int], baseline: Baseline | None
    ) -> tuple[Predict, Floats | None]:
        names = [name for part in parts for name in self._extractors[part].names]
        relative = model.with_baseline and model.with_baseline.bind(names)  # a misfit shows at the start
        if relative and baseline:
            reference, deviations = np.hstack(
                [baseline.reference(self._sets[p], self._extractors[p].names) for p in parts]
            )
            if np.isnan(reference).all():
                raise InputError(
                    "the baseline has none of this stream's channels. Record one with this headset"
                )
            if model.scaling:
                scaled = model.scaling.over(deviations)
                return lambda rows: relative(scaled(rows)), reference
            return relative, reference
        if model.predictor:
            return model.predictor.bind(names), None
        return lambda rows: np.full(len(rows), np.nan), None
