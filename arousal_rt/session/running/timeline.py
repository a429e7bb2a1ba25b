"""A session's blocks as they stand now: the plan, with the operator's changes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from arousal_rt.session.steps import Step

Phase = Literal["ready", "running", "paused", "finished"]
Ending = Literal["completed", "ended", "skipped", "interrupted", "stopped"]
"""How a block came to its end. The operator `ended` it early, or `interrupted` it for a baseline or check."""

_STAND_INS = {
    "check": Step(
        "check", "Signal check", 5.0, "Sit comfortably and keep still while the signal is checked."
    ),
    "baseline": Step(
        "baseline", "Baseline", 60.0, "Rest with your eyes open. Keep still, and let your mind wander."
    ),
}


@dataclass(slots=True)
class TimelineBlock:
    """One step of the plan, or one that was added to it."""

    step: Step
    planned: int | None
    """Its index in the plan. Repeats share it, and an added baseline or signal check has none."""
    needed: bool = False
    """Later blocks rest on what it measures, so it cannot be skipped."""
    skipped: bool = False
    role: Literal["trial", "verdict"] | None = None
    """In a decoder's calibration: one of its short blocks, or the wait for the fit and the choice."""
    span: str | None = None
    """What the recording labels its EEG as, such as `task`."""
    ending: Ending | None = None
    clean_share: float = 0.0
    """Of its updates, once it has ended."""

    def again(self, note: str = "again") -> "TimelineBlock":
        """A copy that is yet to run."""
        label = f"{self.step.label.partition(' (')[0]} ({note})"
        return replace(self, step=replace(self.step, label=label), skipped=False, ending=None)


@dataclass(slots=True)
class Progress:
    """How far the current block has come, in seconds."""

    began: float
    elapsed: float = 0.0
    """Of EEG, without pauses. In a signal check, of good EEG less bad EEG."""
    seconds: float = 0.0
    valid: float = 0.0
    """These two count updates: all of them, and those without an artifact."""
    overtime: bool = False
    start_over: bool = False
    """It begins again with the next sample."""


class Timeline:
    """Blocks are only ever added after the current one, so the index of one that has begun never changes."""

    def __init__(self, blocks: Iterable[TimelineBlock], plan: Iterable[Step]) -> None:
        self.blocks = list(blocks)
        self.phase: Phase = "ready"
        self.index: int | None = None
        """Of the block that began last."""
        self.progress: Progress | None = None
        """None between blocks."""
        self._templates = _STAND_INS | {step.kind: step for step in plan}

    @property
    def current(self) -> TimelineBlock:
        """The block that began last, or the first one before the start."""
        return self.blocks[self.index or 0]

    @property
    def upcoming(self) -> list[int]:
        """The indices of the blocks that are yet to run."""
        first = 0 if self.index is None else self.index + 1
        return [index for index in range(first, len(self.blocks)) if not self.blocks[index].skipped]

    @property
    def remaining(self) -> float:
        """Seconds left in the current block."""
        return max(self.current.step.duration - self.progress.elapsed, 0.0) if self.progress else 0.0

    @property
    def cut_short(self) -> bool:
        """Whether a finished session left blocks to do."""
        return bool(self.upcoming) or self.current.ending == "stopped"

    def summary(self) -> str:
        """How many blocks were done, and which of them hold little that can be used."""
        blocks = [block for block in self.blocks if block.ending != "interrupted"]
        done = [block for block in blocks if block.ending in ("completed", "ended")]
        thin = [b.step.label for b in done if b.step.kind not in ("check", "rest") and b.clean_share < 0.5]
        text = f"Completed {len(done)} of {len(blocks)} blocks."
        return f"{text} The signal was bad for most of {', '.join(thin)}." if thin else text

    def added(self, kind: Literal["check", "baseline"]) -> TimelineBlock:
        """A signal check or baseline like the protocol's own, for adding to the timeline."""
        step = replace(self._templates[kind], label="New baseline" if kind == "baseline" else "Signal check")
        return TimelineBlock(step, None)

    def insert(self, blocks: Iterable[TimelineBlock], position: int | None = None) -> None:
        """Run these next, or before the block at `position`."""
        if position is None:
            position = 0 if self.index is None else self.index + 1
        self.blocks[position:position] = blocks


def planned_blocks(steps: Iterable[tuple[int, Step]]) -> list[TimelineBlock]:
    """Steps with their indices in the plan. The first measurement of each kind is `needed`."""
    blocks, measured = [], set[str]()
    for index, step in steps:
        measures = step.state or ("baseline" if step.kind == "baseline" else None)
        blocks.append(
            TimelineBlock(step, index, needed=bool(measures and measures not in measured), span=step.state)
        )
        if step.block and step.block.fit:  # another decoder voids all that was measured
            measured = set()
        elif measures:
            measured = {measures} if measures == "baseline" else measured | {measures}
    return blocks
