"""A protocol on a recording at full speed, through the runner that runs live."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from arousal_rt.core.messages import EventMessage, FeedbackMessage, Message, SessionMessage, SignalsMessage
from arousal_rt.core.stream import Recording
from arousal_rt.session.protocol import Protocol
from arousal_rt.session.runner import SessionRunner

FIRST_COLUMNS = ("time", "block", "kind", "signal", "paused", "rewarding")

_CHUNK = 1.0  # seconds; a baseline that runs over its time ends between two chunks
_NOTEWORTHY = ("alpha_peak", "calibration", "verdict", "decoder")


class FileClock:
    """The time of the newest sample, which stands in for the clock of a live run."""

    now = 0.0

    def __call__(self) -> float:
        return self.now


@dataclass(frozen=True, slots=True)
class Update:
    """What went out for one update of a block."""

    block: int
    """Counted from 1, as in exports."""
    kind: str
    label: str
    feedback: FeedbackMessage
    signals: SignalsMessage

    def in_target(self, name: str) -> bool | None:
        """Whether a signal was within its threshold. None without a value or a threshold."""
        value, target = self.signals.signals.get(name), self.signals.targets.get(name)
        if value is None or target is None:
            return None
        return (target[0] is None or value >= target[0]) and (target[1] is None or value <= target[1])


def play(runner: SessionRunner, recording: Recording, clock: FileClock) -> Iterator[Message]:
    """Every message of the session, until it or the recording ends. Nobody is asked anything."""
    runner.unattended = True
    markers, length = list(reversed(recording.markers)), math.ceil(_CHUNK * recording.info.rate)
    try:
        yield from runner.connect(recording.info)
        yield from runner.command("start")
        for chunk in recording.chunks():
            for start in range(0, len(chunk), length):
                part = chunk.part(start, start + length)
                clock.now = float(part.times[-1])
                while markers and markers[-1].time <= clock.now:
                    yield from runner.mark(markers.pop())
                yield from runner.feed(part)[0]
                if runner.finished:
                    return
    finally:
        runner.close()


def updates(messages: Iterable[Message], notes: list[str] | None = None) -> Iterator[Update]:
    """The updates within blocks. What the session found out along the way is added to `notes`."""
    session = feedback = signals = None
    for message in messages:
        if isinstance(message, SessionMessage):
            session = message
        elif isinstance(message, FeedbackMessage):
            feedback = message
        elif isinstance(message, SignalsMessage):
            signals = message
        elif isinstance(message, EventMessage) and notes is not None and message.kind in _NOTEWORTHY:
            notes.append(message.label)
        if session and session.block is not None and feedback and signals and feedback.time == signals.time:
            block = session.blocks[session.block]
            yield Update(session.block + 1, block.kind, block.label, feedback, signals)
            feedback = signals = None


def columns(protocol: Protocol) -> list[str]:
    """The header of a rehearsal's table."""
    return [
        *FIRST_COLUMNS,
        *("reward", "rewards", "low", "high", "in_target"),
        *(f"signal_{name}" for name in protocol.signal_names[1:]),
        *(f"inhibit_{inhibit.signal}" for inhibit in protocol.inhibits),
    ]


def row(update: Update, protocol: Protocol) -> list[object]:
    """An update under `columns`. A cell is None where the session sent nothing."""
    feedback, signals, trained = update.feedback, update.signals, protocol.signal.name
    cells = [
        *(feedback.time, update.block, update.kind, signals.signals.get(trained)),
        *(feedback.paused, feedback.rewarding, feedback.reward, feedback.rewards),
        *signals.targets.get(trained, (None, None)),
        update.in_target(trained),
        *(signals.signals.get(name) for name in protocol.signal_names[1:]),
        *(signals.inhibits.get(inhibit.signal) for inhibit in protocol.inhibits),
    ]
    return [str(cell).lower() if isinstance(cell, bool) else cell for cell in cells]


@dataclass(slots=True)
class Tally:
    """Counts of updates in one block, or in several."""

    updates: int = 0
    paused: int = 0
    judged: int = 0
    """Those in which feedback was given."""
    in_target: int = 0
    rewarded: int = 0
    blocked: Counter[str] = field(default_factory=Counter)
    """For each inhibit, those in which it blocked reward while the trained signal was in its target."""

    def add(self, update: Update, trained: str) -> None:
        feedback = update.feedback
        self.updates += 1
        self.paused += feedback.paused
        if not feedback.paused and feedback.value is not None:
            self.judged += 1
            self.rewarded += feedback.rewarding
            if update.in_target(trained):
                self.in_target += 1
                self.blocked.update(name for name, blocks in update.signals.inhibits.items() if blocks)


class Summary:
    """Each block's paused and rewarded time, and what each inhibit cost."""

    def __init__(self, protocol: Protocol, update_rate: float) -> None:
        self.blocks: dict[tuple[int, str], Tally] = {}
        self.feedback = Tally()
        """Of all feedback blocks."""
        self.delay_ms: float | None = None
        self._protocol = protocol
        self._update_rate = update_rate

    def add(self, update: Update) -> None:
        trained = self._protocol.signal.name
        self.blocks.setdefault((update.block, update.label), Tally()).add(update, trained)
        if update.kind == "feedback":
            self.feedback.add(update, trained)
        self.delay_ms = update.feedback.delay_ms

    def __str__(self) -> str:
        inhibits = [inhibit.signal for inhibit in self._protocol.inhibits]
        rows = [
            ["Block", "Seconds", "Paused", "In target", "Rewarded", *(f"{name} cost" for name in inhibits)]
        ]
        named = [(f"{number} {label}", tally) for (number, label), tally in self.blocks.items()]
        for label, tally in named + ([("All feedback", self.feedback)] if self.feedback.updates else []):
            counts = (tally.in_target, tally.rewarded, *(tally.blocked[name] for name in inhibits))
            shares = [f"{count / tally.judged:.0%}" if tally.judged else "" for count in counts]
            seconds, paused = tally.updates / self._update_rate, tally.paused / tally.updates
            rows.append([label, f"{seconds:.0f}", f"{paused:.0%}", *shares])
        first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [
            "  ".join([label.ljust(first), *map(str.rjust, cells, others)]).rstrip() for label, *cells in rows
        ]
        if self.feedback.judged:
            lines.append("In target and rewarded are shares of the unpaused time.")
            if inhibits:
                lines.append("So is an inhibit's cost: the time in target during which it blocked reward.")
        return "\n".join(lines)
