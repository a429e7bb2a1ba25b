"""Which labels make up which class, and which class scores high."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from arousal_rt.core.errors import InputError
from arousal_rt.training.data.manifest import Segment

MAX_CLASSES = 20

_LOW = (
    "low",
    "negative",
    "rest",
    "relax",
    "relaxed",
    "calm",
    "baseline",
    "easy",
    "unpleasant",
    "no",
    "false",
)
_HIGH = ("high", "positive", "task", "stress", "hard", "pleasant", "yes", "true")

log = logging.getLogger(__name__)


def natural_order(segments: Sequence[Segment]) -> tuple[str, ...]:
    """The labels from low to high: numbers by size, words like `rest` by meaning, others as they come."""
    labels = list(dict.fromkeys(segment.label for segment in segments))
    if len(labels) > MAX_CLASSES:
        raise InputError(
            f"There are {len(labels)} different labels, past the limit of {MAX_CLASSES}. "
            "Check --label, or choose among them with --classes."
        )
    try:
        return tuple(sorted(labels, key=float))
    except ValueError:
        return tuple(sorted(labels, key=lambda label: (label.lower() in _HIGH) - (label.lower() in _LOW)))


def choose_classes(
    segments: Sequence[Segment], wanted: Sequence[str] | None
) -> tuple[list[Segment], tuple[str, ...]]:
    """The segments of the `wanted` classes, labelled by class. `a+b` is one class made of two labels."""
    if not wanted:
        return list(segments), natural_order(segments)
    present = {segment.label.casefold(): segment.label for segment in segments}
    class_of: dict[str, str] = {}
    for name in wanted:
        for part in [name] if name.casefold() in present else name.split("+"):
            label = present.get(part.strip().casefold())
            if label is None:
                known = ", ".join(list(present.values())[:MAX_CLASSES])
                raise InputError(f"--classes names {part!r}, but the labels are {known}. Choose among those.")
            if label in class_of:
                raise InputError(f"--classes names {part!r} twice. Give each label once.")
            class_of[label] = name
    return [replace(s, label=class_of[s.label]) for s in segments if s.label in class_of], tuple(wanted)


def check_two(classes: Sequence[str]) -> None:
    """Refuse more classes than a score has ends."""
    if len(classes) > 2:
        raise InputError(
            f"A model scores from one class to another, but the labels are {', '.join(classes)}. Name the "
            f"low and the high one, joining labels with +: --classes {classes[0]},{'+'.join(classes[1:3])}."
        )


def set_rests_aside(
    segments: Sequence[Segment], low: str, seconds: float
) -> tuple[list[Segment], dict[str, Segment]]:
    """What remains, and each person's baseline: the first `seconds` of their first `low` segment."""
    rests: dict[str, Segment] = {}
    remaining = []
    for segment in segments:
        if segment.label == low and segment.participant not in rests:
            rests[segment.participant] = rest = replace(
                segment, stop=min(segment.stop, segment.start + seconds)
            )
            segment = replace(segment, start=rest.stop)
        if segment.start < segment.stop:
            remaining.append(segment)
    if rests and all(segment.label != low for segment in remaining):
        raise InputError(f"Baselines of {seconds:g} s leave nothing of the class {low}. Lower --baseline.")
    if without := {segment.participant for segment in segments} - rests.keys():
        log.warning(
            "Leaving out %d people who have no %s segment to take a baseline from.", len(without), low
        )
    return [segment for segment in remaining if segment.participant in rests], rests
