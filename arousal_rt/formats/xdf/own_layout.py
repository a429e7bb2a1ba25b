"""What our recordings hold, and the checks that a file must pass. docs/recordings.md describes the layout.

Each check raises ValueError, which the reader reports as damage.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import AwareDatetime, ConfigDict, Field, TypeAdapter, create_model, model_validator

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import Strict
from arousal_rt.core.messages import DecoderResult
from arousal_rt.core.options import ParticipantId
from arousal_rt.core.score import FAULTS, SCORE_NAMES, Level
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import Model
from arousal_rt.formats.xdf.container import StreamSpec

VERSION = 2
ELEMENT = "arousal_rt"
"""Holds JSON: a Header in the file's header, and a StreamInfo in that of each EEG stream."""
STREAM_INFO = TypeAdapter(StreamInfo)
LONGEST = 1e7
"""Seconds, about four months. No time in a recording is further than this from its start."""

LEVELS: tuple[Level, ...] = get_args(Level)
_SCORE_LABELS = ("seq", *SCORE_NAMES, "quality", "valid", "level")

EVENTS = StreamSpec("Events", "Events", ("json",), text=True)
MARKERS = StreamSpec("Markers", "Markers", ("label",), text=True)
TRUE = StreamSpec("True scores", "Neurofeedback", (*_SCORE_LABELS, "corrected"))
DELIVERED = StreamSpec(
    "Delivered scores", "Neurofeedback", (*_SCORE_LABELS, "latency_ms", "delay_ms", "corrected")
)
FEEDBACK = StreamSpec(
    "Feedback",
    "Neurofeedback",
    (
        "block", "paused", "unsmoothed", "signal", "low", "high", "in_target", "value", "rewarding",
        "rewards", "feedback_delay_ms", "true_signal", "true_in_target", "reward",
    ),
)  # fmt: skip
SIGNALS = "Signals"
"""The name of the stream of a protocol's named signals, whose labels the protocol settles."""
FIXED_TABLES = {spec.name: spec for spec in (TRUE, DELIVERED, FEEDBACK)}
"""The streams whose labels are the same in every recording. Version 1 lacks the last label of each."""

_WHOLE_NUMBERS = {
    "seq": (0, 2**40), "block": (-1, 2**20), "rewards": (0, 2**40), "valid": (0, 1), "paused": (0, 1),
    "rewarding": (0, 1), "level": (0, len(LEVELS) - 1), "in_target": (0, 1), "true_in_target": (0, 1),
}  # fmt: skip
_RANGES = {
    "arousal": (-1, 1), "valence": (-1, 1), "quality": (0, 1), "corrected": (0, 1), "value": (0, 1),
    "reward": (0, 1), "latency_ms": (0, 1000 * LONGEST), "delay_ms": (0, 1000 * LONGEST),
}  # fmt: skip
_NEVER_UNKNOWN = ("seq", "block", "rewards", "valid", "paused", "rewarding", "quality")
_LARGEST = 1e30


def faults_spec(index: int, channels: Sequence[str]) -> StreamSpec:
    """The stream that holds each channel's fault, as an index into FAULTS, for EEG stream `index`."""
    return StreamSpec(f"Faults {index + 1}", "Neurofeedback", channels)


def band_power_spec(index: int, bands: Sequence[str], channels: Sequence[str]) -> StreamSpec:
    """The stream that holds the band power that a session sent out, for EEG stream `index`."""
    labels = [f"{band} {channel}" for band in bands for channel in channels]
    return StreamSpec(f"Band power {index + 1}", "Neurofeedback", labels, unit="microvolts^2")


def checked_table(name: str, table: dict[str, Floats]) -> dict[str, Floats]:
    """The columns of stream `name`, if their values are possible, and those that version 1 lacks."""
    for label, column in table.items():
        limits, whole, known = (-_LARGEST, _LARGEST), False, column[~np.isnan(column)]
        if name in FIXED_TABLES:
            limits, whole = (_WHOLE_NUMBERS | _RANGES).get(label, limits), label in _WHOLE_NUMBERS
            known = column if label in _NEVER_UNKNOWN else known
        elif name.startswith("Faults "):
            limits, whole = (0, len(FAULTS) - 1), True
        if label.rpartition(" ")[2] in ("low", "high"):  # the open end of a target is infinite
            known = known[~np.isinf(known)]
        if not np.all((limits[0] <= known) & (known <= limits[1])) or (whole and np.any(known % 1)):
            raise ValueError(f"{label} in its stream {name} has an impossible value")
    if name == FEEDBACK.name:
        table.setdefault("reward", table["rewarding"])
    elif name in FIXED_TABLES:
        table.setdefault("corrected", np.zeros_like(table["seq"]))
    return table


class Run(Strict):
    """Ties a session to the parts in which it was resumed, and tells it from a repeat."""

    id: str = Field(pattern=r"^[0-9a-f]{8,32}$")
    part: int = Field(default=1, ge=1)
    continues: str | None = None
    """The name of the file that holds the part before."""


class Header(Strict):
    """What is known before the first sample."""

    version: Literal[1, 2] = 2
    participant: ParticipantId
    started: Annotated[datetime, AwareDatetime]
    clock: float
    """The recording's clock at `started`."""
    versions: dict[str, str]
    scorer: dict[str, Any]
    """What `PipelineFactory.describe` gave: the settings, the models with their hashes, and the baseline."""
    session: dict[str, Any] | None = None
    run: Run | None = None
    """None in version 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1970 <= self.started.year < 9999:
            raise ValueError("its date is impossible")
        scoring = _Scoring.model_validate(self.scorer)
        if not scoring.settings.model_fields_set >= {"window", "update_rate", "mains", "bands"}:
            raise ValueError("its settings are incomplete")
        for model in scoring.models:
            if not {"sha256", "with_baseline"} <= model.keys():
                raise ValueError("a model is incomplete")
            Model.model_validate({key: value for key, value in model.items() if key != "sha256"})
        return self


class _Scoring(Strict):
    settings: Settings
    models: list[dict[str, Any]] = Field(min_length=1)
    baseline: Baseline | Annotated[float, Field(gt=0)] | None


_Count = Annotated[int, Field(ge=0, le=2**40, strict=True)]
_Seconds = Annotated[float, Field(ge=0, le=LONGEST, strict=True)]
_Number = Annotated[float, Field(strict=True)]
_EVENT_DATA: dict[str, dict[str, Any]] = {
    "gap": {"missing": _Count},
    "baseline": {"seconds": Annotated[_Seconds, Field(gt=0)]},
    "model": {"model": Model, "sha256": str},
    "fit": {"model": Model},
    "reason": {"seq": _Count},
    "marker": {"duration": (_Seconds, 0)},
    "span": {"duration": _Seconds},
    "block": {"index": _Count, "kind": str, "duration": (_Seconds, 0), "planned": (_Count | None, None)},
    "block_end": {"index": _Count, "seconds": _Seconds, "valid": _Seconds},
    "calibration": {"low": _Number, "high": _Number, "auc": _Number},
    "reward": {"count": _Count},
    "control": {"command": str},
    "interruption": {"seconds": _Seconds, "cause": str},
    "page": {"connected": bool, "sound": bool},
    "baseline_end": {"clean_seconds": _Seconds},
    "answer": {"prompt": str, "correct": bool, "seconds": _Seconds},
    "verdict": {"target": str, "results": list[DecoderResult], "blocks": _Count, "checked": bool},
    "decoder": {"choice": str, "by": str, "score": str},
}
"""The keys that each kind of event must have. One with a default may be absent, and others may be added."""
_EVENT_MODELS = {
    kind: create_model(kind, __config__=ConfigDict(defer_build=True), **fields)
    for kind, fields in _EVENT_DATA.items()
}
PIPELINE_STEPS = ("connect", "gap", "baseline", "model")
"""The kinds of event that act on the pipeline."""


class Event(Strict):
    """One entry of the Events stream."""

    time: float = Field(ge=-2 * LONGEST, le=2 * LONGEST)
    kind: str
    label: str = ""
    data: dict[str, Any] = Field(default_factory=dict)
    eeg: tuple[_Count, _Count] | None = None
    """For what acts on the pipeline: which EEG stream, and how many of its samples came before."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind in _EVENT_MODELS:
            _EVENT_MODELS[self.kind].model_validate(self.data)
        if self.kind in PIPELINE_STEPS and self.eeg is None:
            raise ValueError(f"a {self.kind} event has no place in the EEG")
        return self
