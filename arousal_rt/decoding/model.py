"""The model file: which features to compute, and what to make of them."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, JsonValue, model_validator

from arousal_rt.core.errors import InputError
from arousal_rt.core.files import shipped
from arousal_rt.decoding.baseline import Scaling
from arousal_rt.decoding.onnx import Onnx
from arousal_rt.decoding.predictor import Linear
from arousal_rt.decoding.regional import Regional
from arousal_rt.decoding.stored import Stored
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.features import AnyFeatureSet

Target = Literal["arousal", "valence"]
TARGETS: tuple[Target, ...] = get_args(Target)

AnyPredictor = Annotated[Linear | Onnx | Regional, Field(discriminator="kind")]


class Model(Stored):
    """A classifier for one score, which is `2 * P(high) - 1`."""

    REMEDY = "Give a file that `train` or `calibrate` saved."
    format: Literal["arousal-rt model"] = "arousal-rt model"
    version: Literal[1] = 1
    name: str
    target: Target
    window: float = Field(ge=0.25, le=60)
    """Seconds, as in training."""
    features: tuple[AnyFeatureSet, ...] = Field(min_length=1)
    predictor: AnyPredictor | None = None
    """Takes the features as they are."""
    with_baseline: AnyPredictor | None = None
    """Takes the features less their medians in the baseline. Preferred when there is one."""
    scaling: Scaling | None = None
    """Of those differences."""
    cleaning: Cleaning | None = None
    """What is done to the EEG before any feature of either model is computed."""
    fallback: "Model | None" = None
    """The same model on EEG alone, for when a stream beside the EEG is lacking."""
    about: dict[str, JsonValue] = Field(default_factory=dict)
    """For people to read: data, method and accuracy."""

    @model_validator(mode="after")
    def _check_predictors(self) -> Self:
        if self.predictor is None and self.with_baseline is None:
            raise ValueError("the model has no predictor, so the file is damaged")
        return self

    @property
    def sha256(self) -> str:
        """The hash of its content, whatever the layout of the file."""
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()


@cache
def pretrained(target: Target) -> Model:
    """The model that ships with the package."""
    return Model.load(shipped("models") / f"{target}.json")


def choose_models(given: Iterable[Model | Path | str]) -> tuple[Model, ...]:
    """One model for each score: those given first, then the pretrained ones for the rest."""
    models = [item if isinstance(item, Model) else Model.load(Path(item)) for item in given]
    targets = [model.target for model in models]
    for target in TARGETS:
        if targets.count(target) > 1:
            raise InputError(f"{targets.count(target)} of the models are for {target}. Give one per score.")
    return (*models, *(pretrained(target) for target in TARGETS if target not in targets))
