"""A protocol's blocks in the order in which one session runs them."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from arousal_rt.session.protocol import Block, Condition, Kind, Protocol

State = Literal["rest", "task"]

_Item = TypeVar("_Item")
_INSTRUCTIONS = {
    "check": "Sit comfortably and keep still while the signal is checked.",
    "baseline": "Rest with your eyes open. Keep still, and let your mind wander.",
    "calibration": "In your head, count down from 1000 in steps of 7, as fast as you can. Keep still.",
    "feedback": "Try to keep the feedback in its target. Keep your face and jaw relaxed.",
    "rest": "Take a short rest.",
    "transfer": "Do as you did before, now without feedback.",
}


@dataclass(frozen=True, slots=True)
class Step:
    """One stretch of a session. A calibration of the range makes two: its rest, then its task."""

    kind: Kind
    label: str
    """Says nothing of the condition."""
    duration: float
    instructions: str
    condition: Condition | None = None
    state: State | None = None
    block: Block | None = None
    """The protocol's block, if the step comes from one."""


def lay_out(protocol: Protocol, seed: str) -> list[Step]:
    """Repeat and shuffle the blocks. The same seed gives the same order."""
    blocks = list(_in_order(protocol, random.Random(seed)))
    totals = Counter(block.kind for block in blocks)
    seen: Counter[str] = Counter()
    steps = []
    for block in blocks:
        assert block.kind != "group"
        assert block.duration
        seen[block.kind] += 1
        label = "Signal check" if block.kind == "check" else block.kind.capitalize()
        label += f" {seen[block.kind]}" if totals[block.kind] > 1 else ""
        text = _INSTRUCTIONS[block.kind] if block.instructions is None else block.instructions
        if block.kind == "calibration" and not block.fit:
            rest = block.rest_instructions or _INSTRUCTIONS["baseline"]
            steps.append(
                Step(block.kind, f"{label}: rest", block.duration / 2, rest, state="rest", block=block)
            )
            steps.append(
                Step(block.kind, f"{label}: task", block.duration / 2, text, state="task", block=block)
            )
        else:
            steps.append(Step(block.kind, label, block.duration, text, block.condition, block=block))
    return steps


def _in_order(protocol: Protocol, chance: random.Random) -> Iterator[Block]:
    for block in protocol.blocks:
        members = [member for member in block.blocks for _ in range(member.repeat)] or [block]
        for _ in range(block.repeat):
            yield from _shuffled(members, chance) if block.shuffle else members


def _shuffled(blocks: list[Block], chance: random.Random) -> list[Block]:
    """Feedback and transfer blocks change places. Rests and checks stay between them."""
    moving = ("feedback", "transfer")
    drawn = iter(shuffled([block for block in blocks if block.kind in moving], chance))
    return [next(drawn) if block.kind in moving else block for block in blocks]


def shuffled(items: Sequence[_Item], chance: random.Random) -> list[_Item]:
    """A random order, drawn through `random()`: the one method that Python keeps alike in every release."""
    return sorted(items, key=lambda _: chance.random())
