"""The blocks of a protocol."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from arousal_rt.core.documents import Strict

MAX_BLOCKS = 1000
MIN_MEASURING = 10.0
"""The shortest baseline block, in seconds, and twice the shortest span of a calibration."""

Condition = Literal["real", "silent", "yoked", "mix"]
Kind = Literal["check", "baseline", "calibration", "feedback", "rest", "transfer"]
CONDITIONS: tuple[Condition, ...] = get_args(Condition)
SHAMS = frozenset({"yoked", "mix"})

Prose = Annotated[str, Field(max_length=4000)]

_KIND_OF_KEY = {
    "condition": "feedback",
    "rest_instructions": "calibration",
    "fit": "calibration",
    "blocks": "group",
    "shuffle": "group",
}
_KEYS_OF_A_FIT = ("rounds", "if_not_usable", "wait")


class Block(Strict):
    """One block, or a group of blocks."""

    kind: Literal[Kind, "group"]
    duration: float | None = Field(default=None, ge=0.5, le=4 * 3600)
    instructions: Prose | None = None
    repeat: int = Field(default=1, ge=1, le=MAX_BLOCKS)
    condition: Condition | None = None
    """Of a feedback block. None follows the participant's allocation."""
    rest_instructions: Prose | None = None
    """For the first half of a calibration block. `instructions` is for the task in its second half."""
    fit: Literal["arousal", "valence"] | None = None
    """Makes a calibration block fit a personal decoder of this score, in place of measuring a range."""
    rounds: int = Field(default=6, ge=1, le=20)
    """Of a fit: pairs of a rest and a task, which share `duration`."""
    if_not_usable: Literal["best", "add-blocks", "go-on", "stop"] = "best"
    """Of a fit: what is done when the decoder is not usable and nobody chooses."""
    wait: float = Field(default=60.0, ge=0, le=3600)
    """Of a fit: the seconds that the operator has to choose."""
    blocks: tuple["Block", ...] = ()
    shuffle: bool = False

    @model_validator(mode="before")
    @classmethod
    def _groups_need_no_kind(cls, data: Any) -> Any:
        return {"kind": "group", **data} if isinstance(data, dict) and "blocks" in data else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, kind in _KIND_OF_KEY.items():
            if getattr(self, key) and self.kind != kind:
                raise ValueError(f"{key} belongs to a {kind} block, and this is a {self.kind} block")
        if self.kind == "group":
            if self.duration or self.instructions or not self.blocks or any(b.blocks for b in self.blocks):
                raise ValueError("a group has only repeat, shuffle and blocks, none of which is a group")
        elif self.duration is None:
            raise ValueError("duration is missing; give it in seconds")
        elif self.kind in ("baseline", "calibration") and self.duration < MIN_MEASURING:
            raise ValueError(
                f"duration is {self.duration:g}; a {self.kind} needs {MIN_MEASURING:g} s or more"
            )
        return self

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        for key in () if self.fit else _KEYS_OF_A_FIT:
            if getattr(self, key) != Block.model_fields[key].default:
                raise ValueError(f'{key} belongs to a block that fits a decoder; add fit = "arousal"')
        if self.shuffle and any(block.kind in ("baseline", "calibration") for block in self.blocks):
            raise ValueError("a baseline or calibration cannot be shuffled; put it before the group")
        return self
