"""What the operator's commands do to a session's blocks and thresholds. Nothing here knows a condition."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Command, Control
from arousal_rt.session.mapping.mapper import FeedbackMapper
from arousal_rt.session.protocol.blocks import MAX_BLOCKS
from arousal_rt.session.running.timeline import Ending, Timeline, TimelineBlock

_LONGEST_BLOCK = 4 * 3600.0
_LONGEST_BASELINE = 3600.0
_WORTH_CONTINUING = 3.0  # seconds left of an interrupted block


@dataclass(frozen=True, slots=True)
class Change:
    """What a command did, and what it leaves for the runner to do."""

    words: str
    ending: Ending | None = None
    """How the current block is to end now."""


def available(timeline: Timeline, asking: bool) -> tuple[Command, ...]:
    """The commands that apply now. `asking` says that a question awaits its answer."""
    if timeline.phase == "finished":
        return ()
    commands: list[Command] = ["stop", "note"]
    if asking:
        commands.append("choose")
    if timeline.phase == "ready":
        return tuple(commands) if asking else ("start", *commands)
    commands.append("pause" if timeline.phase == "running" else "start")
    block = timeline.current
    if timeline.progress and block.role == "verdict":
        return tuple(commands)
    commands += ["repeat", "baseline", "check"]
    if timeline.progress:
        commands += ["extend", "end"]
    if not (timeline.progress and (block.needed or block.step.kind == "baseline")):
        commands.append("skip")
    if block.step.kind in ("feedback", "transfer", "rest"):
        commands.append("threshold")
    return tuple(commands)


class Controls:
    """A command that cannot be obeyed raises InputError, and changes nothing."""

    def __init__(self, timeline: Timeline, feedback: FeedbackMapper) -> None:
        self._timeline = timeline
        self._feedback = feedback

    def obey(self, control: Control) -> Change:
        """Any command but `start`, `pause`, `stop` and `choose`, which are the runner's."""
        handlers: dict[Command, Callable[[Control], Change]] = {
            "skip": self._skip, "repeat": self._repeat, "extend": self._extend, "end": self._end,
            "baseline": self._baseline, "check": self._check, "threshold": self._threshold,
            "note": self._note,
        }  # fmt: skip
        timeline = self._timeline
        skips_ahead = control.command == "skip" and control.block in timeline.upcoming
        if not skips_ahead and control.command not in available(timeline, asking=False):
            raise InputError(self._why_not(control.command))
        if control.command in ("repeat", "baseline", "check") and len(timeline.blocks) >= 2 * MAX_BLOCKS:
            raise InputError(f"The session has {len(timeline.blocks):,} blocks, and takes no more.")
        return handlers[control.command](control)

    def _why_not(self, command: Command) -> str:
        timeline = self._timeline
        if timeline.phase == "ready":
            return f"The command {command} needs a session that has begun. Press Start first."
        if not timeline.progress:
            return f"The command {command} needs a block that is under way."
        if command == "skip" and timeline.current.role != "verdict":
            return f"Later blocks rest on {timeline.current.step.label}. End it once it has enough signal."
        return f"The command {command} does not apply during {timeline.current.step.label}."

    def _skip(self, control: Control) -> Change:
        timeline = self._timeline
        now = timeline.progress is not None and control.block in (None, timeline.index)
        index = timeline.index if now else control.block
        if index is None:
            index = next(iter(timeline.upcoming), -1)
        if not now and index not in timeline.upcoming:
            raise InputError("Only the current block, or one that is yet to run, can be skipped.")
        block = timeline.blocks[index]
        if block.needed:
            raise InputError(f"Later blocks rest on {block.step.label}, so it cannot be skipped.")
        if not block.role:
            block.skipped = True
            return Change(f"skipped {block.step.label}", "skipped" if now else None)
        for later in timeline.upcoming:  # a decoder needs all of its blocks
            timeline.blocks[later].skipped |= timeline.blocks[later].planned == block.planned
        now = timeline.progress is not None and timeline.current.planned == block.planned
        return Change("skipped the decoder's calibration", "skipped" if now else None)

    def _repeat(self, control: Control) -> Change:
        timeline = self._timeline
        index = timeline.index if control.block is None else control.block
        if index is None or timeline.index is None or index > timeline.index:
            raise InputError("Only a block that has begun can be repeated.")
        block = timeline.blocks[index]
        if block.step.kind == "calibration" or block.role:
            if index != timeline.index or not timeline.progress:
                raise InputError("A calibration block can only be repeated while it is under way.")
            timeline.progress.start_over = True
            return Change(f"started {block.step.label} over")
        copy = replace(block.again(), needed=False)
        if block.step.kind == "baseline":
            timeline.insert([copy, *self._voided_calibration()])
        else:
            timeline.insert([copy], self._after_measurements())
        return Change(f"added a repeat of {block.step.label}")

    def _extend(self, control: Control) -> Change:
        block = self._timeline.current
        duration = block.step.duration + control.seconds
        longest = _LONGEST_BASELINE if block.step.kind == "baseline" else _LONGEST_BLOCK
        if duration > longest:
            raise InputError(f"{block.step.label} can last {longest:,.0f} s at most.")
        block.step = replace(block.step, duration=duration)
        return Change(f"extended {block.step.label} by {control.seconds:g} s")

    def _end(self, _: Control) -> Change:
        step = self._timeline.current.step
        if not self._feedback.has_enough():
            raise InputError(f"{step.label} has too little clean signal to end yet.")
        words = "went on without a good signal" if step.kind == "check" else f"ended {step.label} early"
        return Change(words, "ended")

    def _baseline(self, _: Control) -> Change:
        timeline = self._timeline
        if timeline.progress and timeline.current.step.kind == "baseline":
            timeline.progress.start_over = True
            return Change(f"started {timeline.current.step.label} over")
        voided = self._voided_calibration()
        rest = [] if timeline.current.step.state else self._rest_of_current()
        timeline.insert([timeline.added("baseline"), *voided, *rest])
        return Change("asked for a new baseline", "interrupted" if timeline.progress else None)

    def _check(self, _: Control) -> Change:
        timeline = self._timeline
        if timeline.progress and timeline.current.step.kind == "check":
            timeline.progress.start_over = True
            return Change("started the signal check over")
        timeline.insert([timeline.added("check"), *self._rest_of_current()])
        return Change("asked for a signal check", "interrupted" if timeline.progress else None)

    def _threshold(self, control: Control) -> Change:
        if (control.by is None) == (control.value is None):
            raise InputError("To move a threshold, give either by or value.")
        return Change(self._feedback.move_threshold(control.name, by=control.by, value=control.value))

    def _note(self, control: Control) -> Change:
        if not control.text.strip():
            raise InputError("The note is empty. Give it a text.")
        return Change(control.text)

    def _after_measurements(self) -> int:
        """The first place for another block of feedback: after all that the next one would rest on."""
        blocks, position = self._timeline.blocks, (self._timeline.index or 0) + 1
        for index in self._timeline.upcoming:
            if blocks[index].step.kind in ("feedback", "transfer"):
                break
            if blocks[index].needed or blocks[index].role or blocks[index].span:
                position = index + 1
        return position

    def _rest_of_current(self) -> list[TimelineBlock]:
        """What is to follow an interruption. A block that measures starts over."""
        timeline, block = self._timeline, self._timeline.current
        if not timeline.progress or block.step.kind == "check":
            return []
        if block.step.kind in ("baseline", "calibration"):
            return [replace(block.again(), needed=block.needed or block.step.kind == "baseline")]
        if timeline.remaining < _WORTH_CONTINUING:
            return []
        rest = block.again("continued")
        return [replace(rest, step=replace(rest.step, duration=timeline.remaining))]

    def _voided_calibration(self) -> list[TimelineBlock]:
        """A new baseline changes the scores, so any range since the last one is measured again."""
        begun = self._timeline.blocks[: (self._timeline.index or 0) + 1]
        since = takewhile(lambda block: block.step.kind != "baseline", reversed(begun))
        measured = {block.planned: block for block in since if block.step.state and not block.skipped}
        return [replace(block.again(), needed=True) for block in reversed(measured.values())]
