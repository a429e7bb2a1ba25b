"""The JSON messages that go out over MQTT and WebSocket. Fields may be added, but never changed."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from arousal_rt.core.score import Level

SCHEMA = 1

State = Literal["waiting", "streaming", "stalled", "offline"]


class Message(BaseModel):
    """What every message carries."""

    model_config = ConfigDict(frozen=True, populate_by_name=True)

    schema_version: int = Field(default=SCHEMA, alias="schema")
    type: str
    participant: str
    unix_time: float

    def to_json(self) -> str:
        """The message as it goes on the wire."""
        return self.model_dump_json(by_alias=True)


class ScoreMessage(Message):
    """A score as delivered. The fields shared with `Score` mean the same."""

    type: Literal["score"] = "score"
    time: float
    seq: int
    arousal: float | None
    valence: float | None
    arousal_ratio: float | None
    valence_ratio: float | None
    quality: float
    valid: bool
    reason: str | None
    level: Level | None
    latency_ms: float
    """From the newest sample to publishing."""
    delay_ms: float
    """What the window, filters and smoothing add."""


class EventMessage(Message):
    """Something that happened at one moment: a marker, a gap, a block change, a reward, a warning."""

    type: Literal["event"] = "event"
    time: float
    kind: str
    label: str = ""
    data: dict[str, JsonValue] = {}


class StatusMessage(Message):
    """The state of one participant's service."""

    type: Literal["status"] = "status"
    state: State
    detail: str = ""
    """Why it is waiting, stalled or offline, in words."""
    source: str = ""
    device: str | None = None
    channels: tuple[str, ...] = ()
    rate: float | None = None
    effective_rate: float | None = None
    battery: float | None = None
    samples: int = 0
    """Received so far."""
    lost_samples: int = 0
    dropped: dict[str, int] = {}
    """Messages that each output has dropped because it could not keep up."""
    problems: tuple[str, ...] = ()
    """What needs the operator now, such as a full disk or an unreachable broker."""


class BlockPlan(BaseModel):
    """One block of a session's timeline."""

    kind: str
    label: str
    """Safe to show while blinded."""
    duration: float


class SessionMessage(Message):
    """Where a session stands. Sent at each change."""

    type: Literal["session"] = "session"
    phase: Literal["ready", "running", "paused", "finished"]
    protocol: str
    blinded: bool
    blocks: tuple[BlockPlan, ...]
    block: int | None
    """Index of the current block."""
    instructions: str = ""
    visual: Literal["none", "orb"] = "none"
    sound: Literal["none", "tone", "heartbeat"] = "none"
    report: str | None = None
    """File name of the finished session's report."""


class FeedbackMessage(Message):
    """What the participant is to see and hear now. Sent with each score of a session."""

    type: Literal["feedback"] = "feedback"
    time: float
    remaining: float
    """Seconds left in the block."""
    paused: bool
    """The signal is invalid, so feedback holds still."""
    value: float | None = None
    """The delivered signal on a display scale from 0 to 1. None when the block gives no feedback."""
    target: tuple[float, float] | None = None
    """The rewarded range on the same scale."""
    rewarding: bool = False
    rewards: int = 0
    """Earned in this block so far."""
    delay_ms: float | None = None
    """What the window or envelope, and all smoothing, add to the trained signal."""
