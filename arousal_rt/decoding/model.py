"""The model file: which features to compute, and what to make of them."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, JsonValue, model_validator

from arousal_rt.core.errors import InputError
from arousal_rt.core.files import shipped
from arousal_rt.decoding.baseline import Scaling
from arousal_rt.decoding.onnx import Onnx
from arousal_rt.decoding.predictor import ClippedLinear, Linear
from arousal_rt.decoding.regional import Regional
from arousal_rt.decoding.stored import Stored
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.features import AnyFeatureSet

Target = Literal["arousal", "valence"]
TARGETS: tuple[Target, ...] = get_args(Target)

Verdict = Literal["usable", "not usable"]
NEAR_CHANCE = 0.6
"""An AUC below this is called so."""

AnyPredictor = Annotated[Linear | ClippedLinear | Onnx | Regional, Field(discriminator="kind")]


class Model(Stored):
    """A classifier for one score, which is `2 * P(high) - 1`."""

    REMEDY = "Give a file that `train` or `calibrate` saved."
    format: Literal["arousal-rt model"] = "arousal-rt model"
    version: Literal[1, 2] = 2
    """Version 2 adds the predictor `clipped_linear`, and the verdict in `about`."""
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
        unversioned: dict[str, Any] = {"version": True, "fallback": {"version"}}
        return hashlib.sha256(
            self.model_dump_json(exclude_defaults=True, exclude=unversioned).encode()
        ).hexdigest()

    @property
    def verdict(self) -> Verdict | None:
        """What its calibration found. Other models, and older ones, have none."""
        return next((each for each in get_args(Verdict) if each == self.about.get("verdict")), None)

    @property
    def held_out_auc(self) -> float | None:
        """On windows that it was not fitted to, if it stores one."""
        held_out = self.about.get("held_out")
        stored = self.about.get("auc", held_out.get("auc") if isinstance(held_out, dict) else None)
        number = re.match(r"[01](\.\d+)?", str(stored))  # older models follow it with its interval
        return float(number[0]) if number else None

    @property
    def warning(self) -> str | None:
        """Why nobody should train on it unawares, if there is a reason."""
        auc, p = self.held_out_auc, self.about.get("p")
        if self.verdict == "not usable":
            finding = "is not usable"
        elif auc is not None and auc < NEAR_CHANCE:
            finding = "is near chance"
        else:
            return None
        if auc is not None:
            finding += f" (held-out AUC {auc:.2f}" + (f", p = {p:.2g})" if isinstance(p, float) else ")")
        return (
            f"The {self.target} model {self.name!r:.80} {finding}, so its scores may be noise. "
            "Calibrate again with more blocks, or use another decoder."
        )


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
