"""The guided blocks of `calibrate SOURCE`: a short session without feedback, recorded as it goes."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from arousal_rt.core.messages import CheckMessage, Message, SessionMessage
from arousal_rt.core.ports import Sink
from arousal_rt.core.stream import Recording, StreamInfo
from arousal_rt.decoding.model import Target
from arousal_rt.recording.recorder import XdfRecorder
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.plan import plan_session
from arousal_rt.session.protocol import Block, Protocol, Reward, Signal
from arousal_rt.session.runner import SessionRunner
from arousal_rt.session.running.timeline import TimelineBlock
from arousal_rt.session.running.trials import INSTRUCTIONS, LEAD_IN, trials
from arousal_rt.training.data.manifest import Segment
from arousal_rt.training.options import CLASSES

_CHECK = 2.0  # seconds of good signal before the first block
_REMINDER = 4.0  # seconds between lines about a bad signal


@dataclass(frozen=True, slots=True)
class GuidedBlocks:
    """What the person is taken through."""

    target: Target
    rounds: int | None
    """Pairs of a low and a high block. None is one block of rest, for a baseline."""
    seconds: float
    """That each block is labelled for."""

    def protocol(self) -> Protocol:
        """The blocks as a recording describes them."""
        if self.rounds is None:
            block = Block(kind="rest", duration=self.seconds, instructions=INSTRUCTIONS["rest"])
        else:
            duration = min(2 * self.rounds * (LEAD_IN + self.seconds), 4 * 3600)
            block = Block(kind="calibration", fit=self.target, rounds=self.rounds, duration=duration)
        blocks = (Block(kind="check", duration=_CHECK), block)
        return Protocol(
            name="calibrate",
            signal=Signal(name=self.target),
            reward=Reward(threshold="adaptive"),
            blocks=blocks,
        )


class GuidedCalibration(SessionRunner):
    """Runs the blocks, and leaves the fit to the caller. `check` may refuse each stream."""

    def __init__(
        self,
        factory: PipelineFactory,
        participant: str,
        clock: Callable[[], float],
        guided: GuidedBlocks,
        path: Path,
        check: Callable[[StreamInfo], object],
    ) -> None:
        plan = plan_session(guided.protocol(), participant)
        first, block = (TimelineBlock(step, index) for index, step in enumerate(plan.steps))
        if guided.rounds is None:  # as a calibration block, it starts over after a pause
            blocks = [replace(block, step=replace(block.step, kind="calibration"), needed=True, span="rest")]
        else:
            blocks = trials(block, guided.target, 2 * guided.rounds, LEAD_IN + guided.seconds)
        super().__init__(factory, participant, clock, plan, blocks=[first, *blocks])
        self.recorder = XdfRecorder(
            path, participant, clock, factory.describe(), plan.design.model_dump(mode="json")
        )
        self._check = check

    def connect(self, info: StreamInfo) -> list[Message]:
        self._check(info)
        return super().connect(info)


class SpokenGuide(Sink):
    """Gives each instruction in the terminal too, with a bell, for a person who has no page."""

    name = "guide"

    def __init__(self) -> None:
        self._said: tuple[int, str] | None = None
        self._reminded = 0.0

    def publish(self, message: Message) -> None:
        if (
            isinstance(message, CheckMessage)
            and message.cause
            and message.waited > self._reminded + _REMINDER
        ):
            self._reminded = message.waited
            _say(f"Waiting for a good signal. {message.cause}")
        if not isinstance(message, SessionMessage) or message.block is None or message.phase != "running":
            return
        if self._said != (message.block, message.instructions):
            self._said = message.block, message.instructions
            counted = [index for index, block in enumerate(message.blocks) if block.kind == "calibration"]
            title = message.blocks[message.block].label
            if message.block in counted:
                title = f"Block {counted.index(message.block) + 1} of {len(counted)}"
            bell = "\a" if sys.stdout.isatty() else ""
            _say(f"{bell}{title}, {message.blocks[message.block].duration:g} s: {message.instructions}")


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal has been closed
        print(text, flush=True)


def marked_blocks(recording: Recording, path: Path) -> list[Segment]:
    """The blocks that a calibration marked in the recording at `path`. Of two targets, the later one's."""
    spans = [marker for marker in recording.markers if marker.duration]
    pairs = [pair for marker in spans for pair in CLASSES.values() if marker.label in pair]
    return [
        Segment(path, "default", span.label, span.time, span.time + span.duration)
        for span in spans
        if pairs and span.label in pairs[-1]
    ]
