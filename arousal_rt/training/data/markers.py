"""Cutting recordings into segments at their markers."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from arousal_rt.core.errors import InputError
from arousal_rt.core.settings import InputSettings
from arousal_rt.formats import open_recording
from arousal_rt.training.data.manifest import Segment

log = logging.getLogger(__name__)


def between_markers(segments: Sequence[Segment], inputs: InputSettings | None = None) -> list[Segment]:
    """The parts of each segment from one marker to the next, labelled with the first one's text.

    A marker that has a duration lasts that long instead, up to the next one that has a duration.
    """
    parts: list[Segment] = []
    for whole in segments:
        markers = sorted(open_recording(whole.path, inputs).markers, key=lambda marker: marker.time)
        if not markers:
            log.warning("%s has no markers, so it is left out.", whole.path.name)
        next_one = next_span = math.inf
        own: list[Segment] = []
        for marker in reversed(markers):
            end = min(marker.time + marker.duration, next_span) if marker.duration else next_one
            start, stop = max(marker.time, whole.start), min(end, whole.stop)
            if marker.duration:  # what happens during it, such as a key press, does not divide it
                own = [part for part in own if part.start >= stop - 1e-6]
                next_span = marker.time
            if stop > start and marker.label:
                own.append(replace(whole, label=marker.label, start=start, stop=stop))
            next_one = marker.time
        parts += reversed(own)
    if not parts:
        raise InputError("No recording has markers to cut at. List start, stop and label in a manifest.")
    return parts
