"""The user's input options, applied to a recording whose layout is already settled."""

from collections.abc import Iterator
from dataclasses import replace

from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, Recording
from arousal_rt.headsets import resolve_layout


def overridden(recording: Recording, settings: InputSettings) -> Recording:
    """The recording with `--device`, `--channels`, `--unit` and `--rate` applied; itself without them."""
    if not (settings.device or settings.channels or settings.unit or settings.rate):
        return recording
    info, units = recording.info, ["uV"] * len(recording.info.channels)
    layout = resolve_layout(info.channels, units, info.rate, (), settings, name=info.name)
    stretch = info.rate / layout.info.rate

    def chunks() -> Iterator[Chunk]:
        for chunk in recording.chunks():
            contact = None if chunk.contact is None else chunk.contact[:, layout.picks]
            samples = layout.microvolts(chunk.samples)
            yield replace(chunk, samples=samples, times=chunk.times * stretch, contact=contact)

    return replace(
        recording,
        info=layout.info if settings.device else replace(layout.info, device=info.device, rail=info.rail),
        chunks=chunks,
        markers=tuple(replace(marker, time=marker.time * stretch) for marker in recording.markers),
    )
