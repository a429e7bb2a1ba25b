"""Cuts sessions into their blocks, and measures any set of those."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.recording.loader import RecordedBlock, Session

CONDITIONS = ("real", "yoked", "mix", "silent", "transfer", "baseline", "rest")
"""The order in which conditions are listed, which also gives each the same colour in every figure."""

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


@dataclass(frozen=True, slots=True)
class Part:
    """The updates of one block, without the operator's pauses."""

    session: Session
    block: RecordedBlock
    rows: Ints
    turn: int = 1
    """Which of the session's blocks of this condition it is."""

    @property
    def condition(self) -> str:
        """What the block is compared under: its condition or code, or else its kind."""
        return self.block.condition or self.block.kind

    @property
    def group(self) -> str | None:
        """The condition or code of the session's feedback, if all of it had the same."""
        given = {block.condition for block in self.session.blocks if block.condition}
        return given.pop() if len(given) == 1 else None


@dataclass(frozen=True, slots=True)
class Measures:
    """Shares are in percent. What is unknown, or hidden while blind, is NaN."""

    seconds: float
    artifact: float
    """Of all the time. The shares below are of the time with a valid signal."""
    signal: float
    """The mean of the true signal."""
    in_target: float
    delivered_in_target: float
    rewarding: float
    rewards_per_minute: float


def parts_of(session: Session) -> list[Part]:
    """A session's blocks. A plain recording is one block."""
    if session.design is None:
        whole = RecordedBlock(0, "recording", "Recording", None, 0.0, session.duration, completed=True)
        return [Part(session, whole, np.arange(len(session.delivered["time"])))]
    parts = []
    turns: Counter[str] = Counter()
    for block in session.blocks:
        part = Part(session, block, np.flatnonzero(session.delivered["block"] == block.index))
        turns[part.condition] += 1
        parts.append(replace(part, turn=turns[part.condition]))
    return parts


def true_signal(session: Session) -> Floats:
    """The trained signal, or arousal in a plain recording. All NaN while blind."""
    if session.true is None:
        return np.full(len(session.delivered["time"]), np.nan)
    return session.true["signal" if session.design else "arousal"]


def signal_name(session: Session) -> str:
    """What `true_signal` holds, with its unit."""
    signal = session.protocol.signal if session.protocol else None
    return "arousal" if signal is None else f"{signal.name} power (dB)" if signal.is_band else signal.name


def measure(parts: Sequence[Part]) -> Measures:
    """Pool blocks, each with the weight of its time."""
    trained = [part for part in parts if part.session.true and part.block.kind in ("feedback", "transfer")]
    fed = [part for part in trained if part.block.kind == "feedback" and part.condition != "silent"]
    rewards = sum(int(part.session.delivered["rewards"][part.rows].max(initial=0)) for part in fed)

    def pooled(chosen: Sequence[Part], column: Callable[[Session], Floats]) -> float:
        values = np.concatenate([np.empty(0), *(column(part.session)[part.rows] for part in chosen)])
        known = values[np.isfinite(values)]
        return float(known.mean()) if known.size else np.nan

    return Measures(
        seconds=_seconds(parts),
        artifact=100 * pooled(parts, lambda session: session.delivered["artifact"]),
        signal=pooled(parts, true_signal),
        in_target=100 * pooled(trained, lambda session: (session.true or {})["in_target"]),
        delivered_in_target=100 * pooled(fed, lambda session: session.delivered["in_target"]),
        rewarding=100 * pooled(fed, _rewarding),
        rewards_per_minute=60 * rewards / _seconds(fed) if _seconds(fed) else np.nan,
    )


def percentile(values: ArrayLike, rank: float) -> float:
    """Of the values that are known. NaN if none is."""
    known = np.extract(np.isfinite(values), values)
    return float(np.percentile(known, rank)) if known.size else np.nan


def by_condition(parts: Sequence[Part]) -> dict[str, list[Part]]:
    """Blocks by condition, in a fixed order. Where groups differ, each has its own baseline and transfer."""
    several = len({part.group for part in parts}) > 1

    def name(part: Part) -> str:
        link = {"baseline": "before", "transfer": "after"}.get(part.condition)
        return f"{part.condition} {link} {part.group}" if several and part.group and link else part.condition

    def place(part: Part) -> tuple[int, str]:
        return (CONDITIONS.index(part.condition) if part.condition in CONDITIONS else -1), name(part)

    return grouped(sorted(parts, key=place), name)


def per_participant(parts: Sequence[Part], field: str) -> list[float]:
    """One of the measures, for each participant who has it."""
    people = grouped(parts, lambda part: part.session.participant).values()
    return [value for own in people if np.isfinite(value := getattr(measure(own), field))]


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """Items by key, in the order in which the keys first appear."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _seconds(parts: Sequence[Part]) -> float:
    return float(sum(len(part.rows) / part.session.scorer["settings"]["update_rate"] for part in parts))


def _rewarding(session: Session) -> Floats:
    return np.where(np.isnan(session.delivered["in_target"]), np.nan, session.delivered["rewarding"])
