"""Cuts visits into their blocks, and measures any set of those."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.recording.loader import RecordedBlock, Session
from arousal_rt.recording.visits import Visit, grouped
from arousal_rt.signals.meter import sources_of

CONDITIONS = ("real", "yoked", "mix", "silent", "transfer", "baseline", "rest")
"""The order in which conditions are listed, which also gives each the same colour in every figure."""

LEAST_VALID_SECONDS = 4.0
LEAST_VALID_SHARE = 0.25
"""With less valid time than either, a figure says more about chance than about the person, and is blank."""


@dataclass(frozen=True, slots=True)
class MeasuredBlock:
    """The updates of one block, without the operator's pauses."""

    visit: Visit
    session: Session
    block: RecordedBlock
    rows: Ints
    turn: int = 1
    """Which of the visit's blocks of this condition it is."""
    after_feedback: bool = False
    baseline: "MeasuredBlock | None" = None
    """The newest baseline block before it, unless the decoder has changed since."""

    @property
    def condition(self) -> str:
        """What the block is compared under: its condition if that is known, or else its kind."""
        return self.block.kind if self.session.blind else self.block.condition or self.block.kind


@dataclass(frozen=True, slots=True)
class Measures:
    """Shares are in percent. What is unknown, hidden while blind, or rests on too little time is NaN."""

    seconds: float
    artifact: float
    """Of all the time. The next four are of the time with a valid signal."""
    signal: float
    """The mean of the true signal."""
    in_target: float
    delivered_in_target: float
    rewarding: float
    rewards_per_minute: float
    valid_seconds: float
    """The time behind the figures above."""
    corrected: float
    """Of all the time."""


def blocks_of(visit: Visit) -> list[MeasuredBlock]:
    """A visit's blocks. A recording without a protocol is one block."""
    if (first := visit.first).design is None:
        whole = RecordedBlock(0, "recording", "Recording", None, 0.0, first.duration)
        return [MeasuredBlock(visit, first, whole, np.arange(len(first.delivered["time"])))]
    blocks: list[MeasuredBlock] = []
    turns: Counter[str] = Counter()
    baseline, after_feedback = None, False
    for session in visit.parts:
        for block in session.blocks:
            rows = np.flatnonzero(session.delivered["block"] == block.index)
            each = MeasuredBlock(visit, session, block, rows, 0, after_feedback, baseline)
            turns[each.condition] += 1
            blocks.append(replace(each, turn=turns[each.condition]))
            after_feedback |= block.kind == "feedback"
            if block.kind == "baseline":
                baseline = blocks[-1] if block.completed else baseline
            elif any(block.start < event.time <= block.stop for event in session.events_of("model")):
                baseline = None
    return blocks


def follows_baseline(session: Session) -> bool:
    """Whether a baseline changes the scale of the trained signal, as it does that of the classifiers."""
    protocol = session.protocol
    sources = sources_of([protocol.signal.name], protocol.definitions()) if protocol else set()
    return not sources.isdisjoint(("arousal", "valence"))


def true_signal(session: Session) -> Floats:
    """The trained signal, or arousal in a plain recording.

    It is NaN while blind, and wherever it has another scale because a baseline was yet to come.
    """
    times = session.delivered["time"]
    if session.true is None:
        return np.full(len(times), np.nan)
    signal: Floats = session.true["signal" if session.design else "arousal"].copy()
    if follows_baseline(session):
        unscaled_from = None if session.scorer["baseline"] else -np.inf
        for event in session.events_of("baseline", "model"):
            if event.kind == "model":
                unscaled_from = event.time if unscaled_from is None else unscaled_from
            elif unscaled_from is not None:
                signal[(unscaled_from <= times) & (times < event.time)] = np.nan
                unscaled_from = None
    return signal


def signal_name(session: Session) -> str:
    """What `true_signal` holds, with its unit."""
    if session.protocol is None:
        return "arousal"
    name = session.protocol.signal.name
    if unit := session.protocol.definitions()[name].unit:
        return f"{name} ({unit})"
    chosen = {event.data["score"] for event in session.events_of("decoder")}
    return f"{name}_ratio" if f"{name}_ratio" in chosen else name


def measure(blocks: Sequence[MeasuredBlock]) -> Measures:
    """Pool blocks, each with the weight of its time. One with too little valid time adds to no figure."""
    sound = [each for each in blocks if each.session.true and _has_enough(each)]
    trained = [each for each in sound if each.block.kind in ("feedback", "transfer")]
    fed = [each for each in trained if each.block.kind == "feedback" and each.condition != "silent"]
    rewards = sum(int(each.session.delivered["rewards"][each.rows].max(initial=0)) for each in fed)
    return Measures(
        seconds=_seconds(blocks),
        artifact=100 * pooled(blocks, lambda session: session.delivered["artifact"]),
        signal=pooled(sound, true_signal),
        in_target=100 * pooled(trained, lambda session: (session.true or {})["in_target"]),
        delivered_in_target=100 * pooled(fed, lambda session: session.delivered["in_target"]),
        rewarding=100 * pooled(fed, _rewarding),
        rewards_per_minute=60 * rewards / _seconds(fed) if fed else np.nan,
        valid_seconds=sum(map(_valid_seconds, blocks)),
        corrected=100 * pooled(blocks, lambda session: session.delivered["corrected"]),
    )


def named_signal(blocks: Sequence[MeasuredBlock], label: str) -> float:
    """The mean of a column of the named signals."""
    sound = [each for each in blocks if label in each.session.signals and _has_enough(each)]
    return pooled(sound, lambda session: session.signals[label])


def pooled(blocks: Sequence[MeasuredBlock], column: Callable[[Session], Floats]) -> float:
    """The mean of a column's known values in these blocks."""
    values = np.concatenate([np.empty(0), *(column(each.session)[each.rows] for each in blocks)])
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan


def percentile(values: ArrayLike, rank: float) -> float:
    """Of the values that are known. NaN if none is."""
    known = np.extract(np.isfinite(values), values)
    return float(np.percentile(known, rank)) if known.size else np.nan


def by_condition(blocks: Sequence[MeasuredBlock]) -> dict[str, list[MeasuredBlock]]:
    """Blocks by condition, in a fixed order. Each arm has its own baseline, rest and transfer."""
    several = len({each.visit.arm for each in blocks}) > 1

    def name(each: MeasuredBlock) -> str:
        if several and each.visit.arm and each.block.kind != "feedback":
            return f"{each.condition} {'after' if each.after_feedback else 'before'} {each.visit.arm}"
        return each.condition

    def place(each: MeasuredBlock) -> tuple[int, str]:
        return (CONDITIONS.index(each.condition) if each.condition in CONDITIONS else -1), name(each)

    return grouped(sorted(blocks, key=place), name)


def per_participant(blocks: Sequence[MeasuredBlock], field: str) -> list[float]:
    """One of the measures, for each participant who has it."""
    people = grouped(blocks, lambda each: each.session.participant).values()
    return [value for own in people if np.isfinite(value := getattr(measure(own), field))]


def _seconds(blocks: Sequence[MeasuredBlock]) -> float:
    return float(sum(len(each.rows) / each.session.update_rate for each in blocks))


def _valid_seconds(each: MeasuredBlock) -> float:
    """While blind only artifacts count, so that this is the same in every condition."""
    session = each.session
    if session.true is None:
        valid = ~session.delivered["artifact"]
    else:
        valid = np.isfinite(session.true["signal" if session.design else "arousal"])
    return int(valid[each.rows].sum()) / session.update_rate


def _has_enough(each: MeasuredBlock) -> bool:
    clean = 1 - pooled([each], lambda session: session.delivered["artifact"])
    return _valid_seconds(each) >= LEAST_VALID_SECONDS and clean >= LEAST_VALID_SHARE


def _rewarding(session: Session) -> Floats:
    return np.where(np.isnan(session.delivered["in_target"]), np.nan, session.delivered["rewarding"])
