"""The short blocks from which a personal decoder is fitted, and the task that the participant does in them.

Rest and task show a line of the same length at the same pace, and both ask for a key, so that gaze and
movement differ as little as they can.
"""

import random
from dataclasses import replace

from arousal_rt.core.messages import Prompt
from arousal_rt.core.ports import Answer
from arousal_rt.decoding.model import Target
from arousal_rt.session.running.timeline import TimelineBlock
from arousal_rt.session.steps import Step
from arousal_rt.training.options import CLASSES

LEAD_IN = 3.0
"""Seconds at the start of a short block for reading its instruction. They carry no label."""
PACE = 5.0
"""Seconds from one line to the next."""

INSTRUCTIONS = {
    "rest": "Rest. Keep your eyes open on one spot, breathe easily and let your mind drift.",
    "task": "Count down silently from {start} in steps of {step}, as fast as you can. Keep your eyes open.",
    "unpleasant": "Dwell on something mildly unpleasant, such as a dreary chore. Keep your face relaxed.",
    "pleasant": "Dwell on a happy memory, in as much detail as you can. Keep your face relaxed.",
}
_WITH_KEYS = {
    "rest": "Rest, and let your mind drift. Each time the zeros light up, press the right arrow key.",
    "task": "Work it out in your head. If it is right, press the right arrow key, and if not, the left.",
}
_ZEROS = "00 \N{MULTIPLICATION SIGN} 0 = 000"


def trials(
    block: TimelineBlock, target: Target, count: int, seconds: float, after: int = 0
) -> list[TimelineBlock]:
    """`count` short blocks of `seconds` each in place of `block`, numbered on from `after`.

    They run low, high, high, low and so on, so that a slow drift does not pass for the difference.
    """
    blocks = []
    for number in range(after, after + count):
        span = CLASSES[target][number % 4 in (1, 2)]
        step = replace(
            block.step, kind="calibration", label=f"Calibration {number + 1}: {span}", duration=seconds
        )
        blocks.append(TimelineBlock(step, block.planned, role="trial", span=span))
    return blocks


class Task:
    """Sets the sums, and marks the answers."""

    def __init__(self, seed: str) -> None:
        self._chance = random.Random(f"task {seed}")
        self._span: str | None = None  # of the current block, if it shows lines
        self._prompt = Prompt(number=0, text="")
        self._shown = 0  # lines in this block
        self._right: bool | None = None  # None once the line has been answered
        self._since = 0.0

    def begin(self, block: TimelineBlock, keyboard: bool) -> Step:
        """The block's step with its instruction. Without a `keyboard` the participant counts down instead."""
        self._span, self._shown, self._right = None, 0, None
        written = block.step.block
        if block.role != "trial" or not block.span:
            return block.step
        if written and written.instructions is not None:  # the protocol brings a task of its own
            own = written.instructions if block.span in ("task", "pleasant") else written.rest_instructions
            return replace(block.step, instructions=own or INSTRUCTIONS[block.span])
        if keyboard and block.span in _WITH_KEYS:
            self._span = block.span
            return replace(block.step, instructions=_WITH_KEYS[block.span])
        numbers = {"start": self._chance.randrange(2000, 5000), "step": self._chance.choice((7, 13, 17))}
        return replace(block.step, instructions=INSTRUCTIONS[block.span].format(**numbers))

    def prompt(self, elapsed: float, duration: float) -> Prompt | None:
        """The line to show `elapsed` seconds into a block. None begins that there is no time to answer."""
        if not self._span:
            return None
        due = self._shown * PACE
        if elapsed >= due and (not self._shown or duration - due >= PACE / 2):
            text, self._right = self._sum() if self._span == "task" else (_ZEROS, True)
            self._prompt = Prompt(number=self._prompt.number + 1, text=text)
            self._shown, self._since = self._shown + 1, elapsed
        return self._prompt

    def mark(self, answer: Answer, elapsed: float) -> dict[str, str | bool | float] | None:
        """What to record of the first answer to the current line. None for any other."""
        if answer.prompt != self._prompt.number or self._right is None:
            return None
        correct, self._right = answer.yes == self._right, None
        return {"prompt": self._prompt.text, "correct": correct, "seconds": max(elapsed - self._since, 0.0)}

    def _sum(self) -> tuple[str, bool]:
        """Half are wrong, by tens, so that the last digit does not tell."""
        first, second = self._chance.randrange(31, 100), self._chance.randrange(4, 10)
        error = self._chance.choice((0, 0, 0, 0, -20, -10, 10, 20))
        return f"{first} \N{MULTIPLICATION SIGN} {second} = {first * second + error}", error == 0
