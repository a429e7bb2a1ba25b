"""The JSON messages that go out over MQTT and WebSocket. Fields may be added, but never changed."""

from typing import Annotated, Literal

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
    corrected: float = 0.0
    """The share of the window in which an artifact was corrected."""
    baseline: bool = False
    """Whether a baseline is in force. Scores from before it are on another scale."""


class SignalsMessage(Message):
    """A protocol's signals as delivered, after each score of a session. What is withheld is None."""

    type: Literal["signals"] = "signals"
    time: float
    seq: int
    signals: dict[str, float | None]
    """Each in its own unit."""
    targets: dict[str, tuple[float | None, float | None]] = {}
    """The low and high threshold of the trained signal and of each inhibit. An open end is None."""
    inhibits: dict[str, bool | None] = {}
    """Whether each blocks reward now."""
    power: dict[str, tuple[float | None, ...]] = {}
    """Each band's power in µV², for each channel of the stream. Empty while it is withheld."""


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
    skipped: bool = False


class Alert(BaseModel):
    """Something that the operator can still mend."""

    name: str
    text: str
    command: str | None = None
    """The command that would help."""


class Choice(BaseModel):
    """One answer to a question."""

    name: str
    """What the command `choose` calls it."""
    label: str


class Question(BaseModel):
    """What the session waits for the operator to decide."""

    name: str
    text: str
    choices: tuple[Choice, ...]
    default: str | None = None
    """The choice that is taken after `seconds` without an answer."""
    seconds: float | None = None


class DecoderResult(BaseModel):
    """How well one decoder told a calibration's two kinds of block apart."""

    name: Literal["personal", "pretrained", "ratio"]
    verdict: Literal["usable", "not usable"]
    auc: float | None
    """On blocks that the decoder was not fitted to."""
    p: float | None
    """From permuting whole blocks."""
    text: str
    """The same in plain words."""


class SessionMessage(Message):
    """Where a session stands. Sent at each change."""

    type: Literal["session"] = "session"
    phase: Literal["ready", "running", "paused", "finished"]
    protocol: str
    blinded: bool
    blocks: tuple[BlockPlan, ...]
    """As they stand now. The operator may add, lengthen or skip some, but none that has begun ever moves."""
    block: int | None
    """Index of the current block."""
    instructions: str = ""
    visual: str = "none"
    sound: str = "none"
    """This and `visual` are the protocol's, in a feedback block."""
    report: str | None = None
    """File name of the finished session's report."""
    fixation: bool = False
    """The participant is to see a steady cross, whatever the signal does."""
    trained: str = ""
    signals: tuple[str, ...] = ()
    inhibits: tuple[str, ...] = ()
    """These three name what SignalsMessage carries."""
    units: dict[str, str] = {}
    """Of each signal."""
    media: Literal["video", "audio"] | None = None
    """What the file is that the participant's page plays."""
    page_connected: bool = False
    page_sound: bool = False
    """Whether a participant's page is open, and whether it may play sound."""
    controls: tuple[str, ...] = ()
    """The commands that would be obeyed now."""
    alerts: tuple[Alert, ...] = ()
    question: Question | None = None
    decoders: tuple[DecoderResult, ...] = ()
    decoder: str | None = None
    """Which of `decoders` is in use."""


class ElectrodeState(BaseModel):
    """One electrode during a signal check."""

    name: str
    good: float
    """The share of the last few seconds."""
    fault: str | None
    """What was wrong most often."""
    used: bool
    """Whether the protocol rests on it."""


class CheckMessage(Message):
    """How a signal check is going. Sent twice a second. The command `end` goes on anyway."""

    type: Literal["check"] = "check"
    time: float
    waited: float
    good: float
    needed: float
    """Seconds: since the check began, of good signal so far, and of good signal that end it."""
    electrodes: tuple[ElectrodeState, ...]
    cause: str = ""
    """What is likely to be wrong, and its remedy."""


class Prompt(BaseModel):
    """A line of a calibration's task, which the participant answers with one of two keys."""

    number: int
    text: str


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
    reward: float = 0.0
    """From 0 to 1. It is one or the other, unless the protocol grades it."""
    inhibits: dict[str, bool] = {}
    """Whether each blocks reward now. Empty when the block gives no feedback."""
    sounds: dict[str, float] = {}
    """The loudness, from 0 to 1, of each signal's soft sound."""
    prompt: Prompt | None = None


AnyMessage = Annotated[
    ScoreMessage
    | SignalsMessage
    | EventMessage
    | StatusMessage
    | SessionMessage
    | CheckMessage
    | FeedbackMessage,
    Field(discriminator="type"),
]
