"""The models at work on one stream."""

from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import TARGETS, Model
from arousal_rt.dsp.ocular.cleaning import choose_cleaning
from arousal_rt.features import AnyFeatureSet
from arousal_rt.features.stream import FeatureStream

EEG_ALONE = "EEG alone: "
"""Begins the note of a window that a fused model's fallback scored."""


def feature_sets(models: Sequence[Model]) -> list[AnyFeatureSet]:
    """What the models and their fallbacks need of a stream, those of arousal first."""
    ordered = sorted(models, key=lambda model: TARGETS.index(model.target))
    fallbacks = [model.fallback for model in ordered if model.fallback]
    return [features for model in ordered + fallbacks for features in model.features]


def feature_stream(
    info: StreamInfo, models: Sequence[Model], settings: Settings, strict: bool = False
) -> FeatureStream:
    """The stream that these models read. The first model sets the default window."""
    settings = settings.model_copy(update={"window": settings.window or models[0].window})
    cleaning = choose_cleaning(settings.clean, [model.cleaning for model in models])
    return FeatureStream(
        info, feature_sets(models), settings, cleaning, needs_frontal_pair=False, strict=strict
    )


def fitted_to(model: Model, baseline: Baseline | None) -> Model:
    """The model without its use of a baseline, if it can do without and this one lacks its features."""
    if baseline and model.predictor and not baseline.covers(model.features):
        return model.model_copy(update={"with_baseline": None})
    return model


class Decoder:
    """The arousal and the valence model, measured against a baseline if there is one."""

    def __init__(self, models: Sequence[Model], stream: FeatureStream, baseline: Baseline | None) -> None:
        by_target = {model.target: model for model in models}
        self._models = [_BoundModel(by_target[target], stream, baseline) for target in TARGETS]
        self.fused = any(features.stream for features in stream.sets)
        """Whether a model uses a stream beside the EEG."""

    def predict(self, features: list[Floats]) -> tuple[list[Floats], list[str | None]]:
        """From the result of `FeatureStream.features`: for arousal and valence, (n_windows,) probabilities
        of the high class, NaN where unknown; and for each window, a note if a stream was lacking."""
        probabilities = [model.predict(features) for model in self._models]
        if not self.fused:
            return probabilities, [None] * len(features[0])
        lacking: list[list[str]] = [[] for _ in features[0]]
        unscored = np.zeros(len(lacking), dtype=bool)
        for model, own in zip(self._models, probabilities, strict=True):
            for what, where in model.lacking(features).items():
                if not where.any():
                    continue
                if model.fallback:
                    own[where] = model.fallback.predict(features)[where]
                else:
                    own[where], unscored[where] = np.nan, True
                for row in np.flatnonzero(where):
                    lacking[row].append(what)
        return probabilities, [_note(*window) for window in zip(lacking, unscored, strict=True)]


def _note(lacking: list[str], unscored: bool) -> str | None:
    if not lacking:
        return None
    note = f"no {', '.join(dict.fromkeys(lacking))}"
    return note if unscored else EEG_ALONE + note


class _BoundModel:
    """One model, bound to the features of a stream and to their medians at rest."""

    def __init__(self, model: Model, stream: FeatureStream, baseline: Baseline | None) -> None:
        self._model = model
        self._parts = [stream.sets.index(features) for features in model.features]
        self._references: list[Floats] = []
        try:
            self._bind([stream.extractors[part].names for part in self._parts], baseline)
        except InputError as error:
            problem = str(error).rstrip(".")
            raise InputError(f"The {model.target} model {model.name!r} cannot run: {problem}.") from None
        self.fallback = _BoundModel(model.fallback, stream, baseline) if model.fallback else None

    def _bind(self, names_by_set: list[list[str]], baseline: Baseline | None) -> None:
        model, names = self._model, [name for own in names_by_set for name in own]
        # This is bound even without a baseline, so that a model that does not fit shows at the start.
        self._predict = model.with_baseline.bind(names) if model.with_baseline else None
        if not (model.with_baseline and baseline):
            self._predict = model.predictor.bind(names) if model.predictor else None
            return
        self._references = list(map(baseline.reference, model.features, names_by_set))
        self._medians, deviations = np.hstack(self._references)
        self._scale = model.scaling.over(deviations) if model.scaling else None
        if np.isnan(self._medians).all():
            raise InputError("the baseline has none of this stream's channels. Record one with this headset")

    def predict(self, features: list[Floats]) -> Floats:
        """(n_windows,) probabilities of the high class. They are NaN while a needed baseline is lacking."""
        own = [features[part] for part in self._parts]
        rows = own[0] if len(own) == 1 else np.hstack(own)
        if self._references:
            rows = self._scale(rows - self._medians) if self._scale else rows - self._medians
        return self._predict(rows) if self._predict else np.full(len(rows), np.nan)

    def lacking(self, features: list[Floats]) -> dict[str, Bools]:
        """For each auxiliary stream, the windows in which it gave no feature, or has none in the baseline."""
        sets = self._model.features
        lacking: dict[str, Bools] = {}
        for stream in dict.fromkeys(each.stream for each in sets if each.stream):
            own = [index for index, each in enumerate(sets) if each.stream == stream]
            if self._references and all(np.isnan(self._references[index]).all() for index in own):
                lacking[f"baseline of {stream}"] = np.ones(len(features[0]), dtype=bool)
            else:
                rows = np.hstack([features[self._parts[index]] for index in own])
                lacking[stream] = np.asarray(np.isnan(rows).all(axis=1))
        return lacking
