"""What a session records between its blocks, so that it can be resumed."""

from dataclasses import replace
from itertools import groupby
from typing import Any, Literal

from arousal_rt.core.documents import Strict
from arousal_rt.core.messages import DecoderResult
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.session.running.timeline import Timeline, TimelineBlock


class Checkpoint(Strict):
    """It holds the person's true signal, so it is never published."""

    pending: tuple[int | Literal["baseline"], ...]
    """What is yet to run: indices into the plan, and any baseline that the operator asked for."""
    feedback: dict[str, Any]
    """From `FeedbackMapper.snapshot`."""
    baseline: Baseline | None
    """The one that the scores are measured against."""
    decoders: tuple[DecoderResult, ...] = ()
    decoder: str | None = None


def pending(timeline: Timeline) -> tuple[int | Literal["baseline"], ...]:
    """What `Checkpoint.pending` is now. A decoder's calibration counts once, and will be done whole."""
    blocks = [timeline.blocks[index] for index in timeline.upcoming]
    entries: list[int | Literal["baseline"]] = []
    for planned, group in groupby(blocks, lambda block: block.planned):
        members = list(group)
        if planned is None:
            entries += ["baseline" for block in members if block.step.kind == "baseline"]
        else:
            entries += [planned] * (1 if members[0].role else len(members))
    return tuple(entries)


def resumed_blocks(checkpoint: Checkpoint, whole: Timeline) -> list[TimelineBlock]:
    """What is pending of the `whole` plan, after a signal check, since the headset may have been moved."""
    blocks = []
    for entry in checkpoint.pending:
        if entry == "baseline":
            blocks.append(replace(whole.added("baseline"), needed=True))
        else:
            blocks += [replace(block) for block in whole.blocks if block.planned == entry]
    return blocks if blocks[0].step.kind == "check" else [whole.added("check"), *blocks]
