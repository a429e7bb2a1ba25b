"""How sources, outputs and sessions plug into the service."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.messages import Message, ScoreMessage
from arousal_rt.core.score import Detail, Score
from arousal_rt.core.stream import Chunk, Marker, StreamInfo

IDLE_INTERVAL = 0.25
"""The longest that a source may keep its reader waiting, in seconds."""

Command = Literal[
    "start",
    "pause",
    "stop",
    "skip",
    "repeat",
    "extend",
    "end",
    "baseline",
    "check",
    "threshold",
    "note",
    "choose",
]
"""What the operator can ask for. `start` also resumes. docs/sessions.md says what each does."""

Flow = Literal["ready", "steady", "silent"]
"""A source's next event will come without a wait; or soon; or nobody knows when."""


@dataclass(frozen=True, slots=True)
class Idle:
    """No samples came. `reason` tells the user what the source is waiting for."""

    reason: str = ""


SourceEvent = StreamInfo | Chunk | Marker | Idle


class Control(BaseModel):
    """A command with its arguments. Each command takes those that it has a use for."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    command: Command
    block: int | None = Field(default=None, ge=0)
    """For `skip` and `repeat`: an index into the session's blocks, if not the current one."""
    seconds: float = Field(default=30.0, gt=0, le=3600)
    """For `extend`."""
    name: str | None = Field(default=None, max_length=100)
    """For `threshold`: an inhibit's signal, if not the trained one."""
    by: float | None = Field(default=None, ge=-1, le=1)
    """For `threshold`: a share of the display's range. A positive one makes reward easier."""
    value: float | None = None
    """For `threshold`, in place of `by`: the new threshold, in the signal's unit."""
    text: str = Field(default="", max_length=1000)
    """For `note`."""
    choice: str = Field(default="", max_length=100)
    """For `choose`."""


class Answer(BaseModel):
    """The participant's answer to a prompt."""

    model_config = ConfigDict(frozen=True, strict=True)

    prompt: int
    yes: bool


@dataclass(frozen=True, slots=True)
class Presence:
    """Whether a participant's page is open, and whether it may play sound."""

    connected: bool = False
    sound: bool = False


Request = Command | Control | Answer | Presence
"""All that pages and MQTT clients can tell a service."""


def read_control(payload: str | bytes) -> Control | None:
    """The command in a bare word, or in JSON such as {"command": "extend", "seconds": 30}. Else None."""
    text = payload.decode(errors="replace") if isinstance(payload, bytes) else payload
    try:
        if text.lstrip().startswith("{"):
            return Control.model_validate_json(text)
        return Control.model_validate({"command": text.strip().lower()})
    except ValidationError:
        return None


def read_answer(payload: str | bytes) -> Answer | None:
    """The answer in JSON such as {"prompt": 3, "yes": true}. Else None."""
    try:
        return Answer.model_validate_json(payload)
    except ValidationError:
        return None


class Source(Protocol):
    """A live input. It is read by one thread, which blocks on it."""

    def events(self) -> Generator[SourceEvent, None, None]:
        """Yield a StreamInfo on each connection, then its chunks and markers, and Idle while nothing comes.

        A source reconnects by itself, passes over stale samples, and ends only when a file does. It raises
        InputError for what waiting cannot cure, but a live one that has delivered samples yields Idle with
        that reason instead. Closing the generator releases everything.
        """
        ...


class Paced:
    """A source that can sleep through samples which complete nothing. Waking costs more than scoring them."""

    def pace(self, due: Callable[[], int]) -> None:
        """`due` says how many more samples the reader needs before it has anything to do."""
        raise NotImplementedError

    def poll(self) -> Flow:
        """Ask after a chunk, in place of waiting for the next event. It returns at once."""
        raise NotImplementedError


class Sink:
    """An output. Calls come one at a time, mostly from the scoring thread, and must return at once."""

    name = "output"
    """What the status calls this output."""
    dropped = 0
    """Messages lost because the output could not keep up."""
    problem: str | None = None
    """What is wrong with the output now, in words for the operator."""

    async def start(self) -> None:
        """Open the output on the service's event loop."""

    async def stop(self) -> None:
        """Flush and close."""

    def publish(self, message: Message) -> None:
        """Send a message, if it is of a kind that this output carries."""

    def on_stream(self, info: StreamInfo) -> None:
        """The source connected, perhaps with other channels than before."""

    def on_signal(self, chunk: Chunk, detail: Detail | None) -> None:
        """Raw EEG, with the newest window's measurements if it completed one. Comes after its scores."""


class Recorder:
    """Is told all that a run meets and does, on the scoring thread. This one keeps none of it."""

    @property
    def problem(self) -> str | None:
        """What is wrong with the recording now, in words for the operator."""
        return None

    def connect(self, info: StreamInfo, time: float) -> None:
        """The source connected."""

    def chunk(self, chunk: Chunk) -> None:
        """Raw EEG, as the pipeline gets it."""

    def scores(
        self, true: Sequence[Score], delivered: Sequence[ScoreMessage], faults: Sequence[Ints]
    ) -> None:
        """Scores as computed, the same updates as they went out, and (n, n_channels) batches of faults."""

    def band_power(self, time: float, bands: Sequence[str], power: Floats) -> None:
        """The (n_bands, n_channels) power in µV² that a session sent out; NaN where it was withheld."""

    def row(self, stream: str, time: float, values: Mapping[str, float | None]) -> None:
        """One sample of a further numeric stream, whose first row settles its labels."""

    def event(self, time: float, kind: str, label: str, data: Mapping[str, Any], published: bool) -> None:
        """Something that happened. One that was not `published` is for the recording alone."""

    def pipeline_step(self, time: float, kind: str, **data: Any) -> None:
        """Something done to the pipeline before its next sample, which rescoring must repeat."""

    def close(self) -> None:
        """The run is over."""
