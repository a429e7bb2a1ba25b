"""Everything that shapes the scores but the stream itself: settings, models and baseline."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, field_validator

from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings, Settings
from arousal_rt.core.stream import Recording, StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.decoder import feature_stream, fitted_to
from arousal_rt.decoding.model import Model, choose_models
from arousal_rt.pipeline import LONGEST_BASELINE, BindSignals, ScoringPipeline, warn_of

log = logging.getLogger(__name__)

BASELINE_SECONDS = 30.0
"""How much of a recording serves as its baseline."""


@dataclass(frozen=True, slots=True)
class PipelineFactory:
    """Makes the pipeline for each stream. `baseline` may be the seconds to collect one for."""

    settings: Settings
    models: tuple[Model, ...]
    baseline: Baseline | float | None = None
    strict: bool = False
    """Judge windows by the rules that recordings of version 1 were made with, unless `correct` is on."""

    @classmethod
    def load(
        cls,
        settings: Settings,
        models: Iterable[Path | Model] = (),
        baseline: str | Path | float | Baseline | None = None,
        inputs: InputSettings | None = None,
    ) -> "PipelineFactory":
        """`baseline` is seconds, a saved baseline, or a recording, which is opened with `inputs`."""
        chosen = choose_models(models)
        window = settings.window or chosen[0].window
        for model in chosen:
            if model.window != window:
                log.warning(
                    "The %s model was trained on windows of %g s, so its accuracy at %g s is not known.",
                    *(model.target, model.window, window),
                )
        warn_of(chosen)
        if settings.clean in ("car", "r-car") and not any(model.cleaning for model in chosen):
            log.warning("The models were trained without %s, so their accuracy is not known.", settings.clean)
        factory = cls(settings.model_copy(update={"window": window}), chosen)
        if isinstance(baseline, str | Path):
            baseline = factory._baseline(str(baseline), inputs)
        return replace(factory, baseline=baseline)

    def pipeline(
        self, info: StreamInfo, after: ScoringPipeline | None = None, signals: BindSignals | None = None
    ) -> ScoringPipeline:
        """A pipeline for this stream. `seq` counts on from that of `after`."""
        strict = self.strict and not self.settings.correct
        pipeline = ScoringPipeline(info, self.settings, self.models, self.baseline, signals, strict)
        pipeline.seq = after.seq if after else 0
        return pipeline

    def with_model(self, model: Model) -> "PipelineFactory":
        """For the streams that begin after `ScoringPipeline.use_model` was given this model."""
        baseline = self.baseline
        if isinstance(baseline, Baseline):
            model = fitted_to(model, baseline)
        return replace(
            self, models=tuple(model if old.target == model.target else old for old in self.models)
        )

    def baseline_of(
        self, recording: Recording, start: float = 0.0, stop: float = BASELINE_SECONDS
    ) -> Baseline | None:
        """The baseline in a stretch of a recording; None if that holds no usable window."""
        stream = feature_stream(recording.info, self.models, self.settings)
        return Baseline.of_rest(stream, recording.between(start, stop))

    def describe(self) -> dict[str, Any]:
        """Plain data from which `restore` makes the same factory, with each model's hash."""
        baseline = self.baseline
        return {
            "settings": self.settings.model_dump(mode="json"),
            "models": [{**model.model_dump(mode="json"), "sha256": model.sha256} for model in self.models],
            "baseline": baseline.model_dump(mode="json") if isinstance(baseline, Baseline) else baseline,
        }

    @classmethod
    def restore(cls, described: Mapping[str, Any]) -> "PipelineFactory":
        """The factory that `describe` was called on."""
        stored = validate(_Described, described, "The recording's header is damaged")
        # Recordings of version 1 were scored without correction, and have no such setting.
        first_version = "correct" not in stored.settings.model_fields_set
        settings = stored.settings.model_copy(update={"correct": False}) if first_version else stored.settings
        return cls(settings, choose_models(stored.models), stored.baseline, strict=first_version)

    def _baseline(self, given: str, inputs: InputSettings | None) -> Baseline | float:
        path = Path(given)
        if not path.is_file():
            return _seconds(given)
        with path.open("rb") as file:
            if path.suffix.lower() == ".json" or file.read(1) == b"{":
                return Baseline.load(path)
        from arousal_rt.formats import open_recording

        inputs = inputs and inputs.model_copy(update={"extras": None})  # those go with another recording
        if baseline := self.baseline_of(open_recording(path, inputs)):
            return baseline
        raise InputError(
            f"The first {BASELINE_SECONDS:g} s of {path} hold no window with a good channel, so they give no "
            "baseline. Record quiet rest again, with the electrodes in good contact."
        )


class _Described(BaseModel):
    """What `PipelineFactory.describe` writes."""

    settings: Settings
    models: tuple[Model, ...] = ()
    baseline: Baseline | Annotated[float, Field(gt=0, le=LONGEST_BASELINE)] | None = None

    @field_validator("models", mode="before")
    @classmethod
    def _without_hashes(cls, models: object) -> object:
        if not (isinstance(models, list) and all(isinstance(model, dict) for model in models)):
            return models
        return [{key: value for key, value in model.items() if key != "sha256"} for model in models]


def _seconds(given: str) -> float:
    try:
        if 0 < float(given) <= LONGEST_BASELINE:
            return float(given)
    except ValueError:
        pass
    raise InputError(
        f"The baseline {given!r} is neither a file nor a number of seconds up to {LONGEST_BASELINE:g}. "
        "Check the path, or give for example --baseline 30."
    )
