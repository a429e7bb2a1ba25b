"""Guiding a person through timed blocks, and keeping their EEG."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Idle, Source
from arousal_rt.core.stream import Chunk, Marker, Recording, StreamInfo
from arousal_rt.decoding.model import Target
from arousal_rt.dsp.stream import LONGEST_BRIDGE
from arousal_rt.scoring import PipelineFactory
from arousal_rt.training.data.manifest import Segment

LEAD_IN = 5.0
"""Seconds to read an instruction and settle into it. They carry no label."""
_GOOD_SECONDS = 1.0
_REMINDER_SECONDS = 4.0
_BREAK_SECONDS = 4 * LONGEST_BRIDGE

LABELS = {"arousal": ("rest", "task"), "valence": ("unpleasant", "pleasant")}
_INSTRUCTIONS = {
    "rest": "Rest. Keep your eyes open on one spot, breathe easily and let your mind drift.",
    "task": "Count down silently from {start} in steps of {step}, as fast as you can. Keep your eyes open.",
    "unpleasant": "Dwell on something mildly unpleasant, such as a dreary chore. Keep your face relaxed.",
    "pleasant": "Dwell on a happy memory, in as much detail as you can. Keep your face relaxed.",
}


@dataclass(frozen=True, slots=True)
class GuidedBlock:
    label: str
    high: bool
    instruction: str
    seconds: float


def plan_blocks(target: Target, rounds: int, seconds: float) -> list[GuidedBlock]:
    """Low, high, high, low and so on, so that a slow drift does not pass for the difference between them."""
    blocks = []
    for index in range(2 * rounds):
        high = index % 4 in (1, 2)
        label = LABELS[target][high]
        numbers = {"start": random.randrange(2000, 5000), "step": random.choice((7, 13, 17))}
        blocks.append(GuidedBlock(label, high, _INSTRUCTIONS[label].format(**numbers), seconds))
    return blocks


def marked_blocks(recording: Recording, path: Path) -> list[Segment]:
    """The blocks that a guide, or a session's calibration, marked in the recording at `path`."""
    labels = [label for pair in LABELS.values() for label in pair]
    spans = (marker for marker in recording.markers if marker.duration and marker.label in labels)
    return [Segment(path, "default", span.label, span.time, span.time + span.duration) for span in spans]


class Guide:
    """Runs on the samples' own clock. `recording` holds what came so far, however `run` ends.

    `check` sees the stream before the first block, and may refuse it.
    """

    def __init__(
        self,
        say: Callable[[str], None],
        begin: Callable[[GuidedBlock], None],
        check: Callable[[StreamInfo], None],
    ) -> None:
        self._say, self._begin, self._check = say, begin, check
        self._info: StreamInfo | None = None
        self._chunks: list[Chunk] = []
        self._markers: list[Marker] = []
        self._origin = 0.0

    @property
    def recording(self) -> Recording | None:
        """The EEG with a marker that spans each finished block, if there is any."""
        if not (self._info and self._markers):
            return None
        return Recording(self._info, sum(map(len, self._chunks)), self._chunks.__iter__, tuple(self._markers))

    def run(self, source: Source, blocks: Sequence[GuidedBlock], scorer: PipelineFactory) -> None:
        """Wait for a good signal, then go through the blocks. One that the stream breaks in is repeated."""
        with closing(source.events()) as events:
            chunks = self._receive(events)
            self._await_signal(chunks, scorer)
            for number, block in enumerate(blocks, 1):
                while not self._hold(chunks, block, f"Block {number} of {len(blocks)}, {block.seconds:g} s"):
                    self._say("The signal broke off, so this block starts again.")

    def _receive(self, events: Iterable[object]) -> Iterator[Chunk]:
        """Chunks whose times count from the first. This never ends but with an error."""
        waiting_for = ""
        for event in events:
            if isinstance(event, StreamInfo):
                if (
                    self._chunks
                    and self._info
                    and (event.channels, event.rate) != (self._info.channels, self._info.rate)
                ):
                    raise InputError("The source came back with other channels or another rate. Start again.")
                self._info = event
            elif isinstance(event, Idle) and event.reason and event.reason != waiting_for:
                self._say(waiting_for := event.reason)
            elif isinstance(event, Chunk) and len(event):
                yield self._keep(event)
        raise InputError("The source ended before the last block. Use a live one, or shorter blocks.")

    def _keep(self, chunk: Chunk) -> Chunk:
        assert self._info
        if not self._chunks:
            self._origin = float(chunk.times[0])
        times, missing = chunk.times - self._origin, chunk.missing
        if self._chunks and (gap := times[0] - self._chunks[-1].times[-1]) > _BREAK_SECONDS:
            missing = max(missing, round(gap * self._info.rate) - 1)
        auxiliary = tuple(extra.shifted(-self._origin) for extra in chunk.auxiliary)
        self._chunks.append(replace(chunk, times=times, missing=missing, auxiliary=auxiliary))
        return self._chunks[-1]

    def _await_signal(self, chunks: Iterator[Chunk], scorer: PipelineFactory) -> None:
        self._say("Checking the signal. Sit still, with your eyes open.")
        next(chunks)
        assert self._info
        self._check(self._info)
        good, reminder, pipeline = 0, _REMINDER_SECONDS, scorer.pipeline(self._info)
        while good < _GOOD_SECONDS * scorer.settings.update_rate:
            for score in pipeline.feed(next(chunks)).scores:
                good = good + 1 if score.valid else 0
                if not score.valid and score.time > reminder:
                    self._say(
                        f"Waiting for a good signal ({score.reason}). Adjust the headset; Ctrl-C stops."
                    )
                    reminder = score.time + _REMINDER_SECONDS
        self._chunks.clear()

    def _hold(self, chunks: Iterator[Chunk], block: GuidedBlock, title: str) -> bool:
        """Whether the block ran to its end without a break."""
        start = float(next(chunks).times[-1]) + LEAD_IN
        self._say(f"{title}: {block.instruction}")
        self._begin(block)
        assert self._info
        while (chunk := next(chunks)).missing <= _BREAK_SECONDS * self._info.rate:
            if chunk.times[-1] >= start + block.seconds:
                self._markers.append(Marker(start, block.label, block.seconds))
                return True
        return False
