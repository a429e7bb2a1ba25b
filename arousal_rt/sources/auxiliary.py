"""A source whose chunks carry the streams beside the EEG."""

import logging
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from arousal_rt.core.auxiliary import LONGEST_WINDOW, AuxiliarySettings, AuxiliaryStream, Kind, is_live
from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Flow, Paced, Sink, Source, SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk
from arousal_rt.formats.auxiliary import read_all, started
from arousal_rt.timing.liblsl import require_liblsl

log = logging.getLogger(__name__)


def with_auxiliary_streams(
    spec: str, settings: InputSettings, opened: Callable[[InputSettings], Source]
) -> Source:
    """The source that `opened` gives, with `settings.extras`. A recording aligns their files itself."""
    auxiliary = settings.extras
    assert auxiliary
    files = tuple(source for source in auxiliary.sources if not is_live(source) and Path(spec).is_file())
    inner = opened(
        settings.model_copy(update={"extras": replace(auxiliary, sources=files) if files else None})
    )
    return WithAuxiliary(
        inner, replace(auxiliary, sources=tuple(s for s in auxiliary.sources if s not in files))
    )


class History:
    """The recent past of one stream. What it has handed out is never written to again."""

    def __init__(self, first: AuxiliaryStream) -> None:
        self._store, self._count = first.part(0, 0), 0
        self.recent = self._store

    def append(self, new: AuxiliaryStream, now: float) -> None:
        """Add samples that are at hand from `now` on. Those no later than the last one are left out."""
        if self._count:
            new = new.part(int(new.times.searchsorted(self.recent.times[-1], "right")), len(new))
        if self._count + len(new) > len(self._store):
            self._make_room(len(new))
        rows = slice(self._count, self._count + len(new))
        self._store.times[rows], self._store.values[rows] = new.times, new.values
        self._store.arrived[rows] = np.maximum(new.times, now)
        self._count += len(new)
        self.recent = self._store.part(0, self._count)

    def _make_room(self, wanted: int) -> None:
        old = self.recent
        kept = old.part(int(old.times.searchsorted(old.times[-1] - LONGEST_WINDOW)), len(old)) if old else old
        size, self._count = len(kept) + wanted + round(LONGEST_WINDOW * kept.rate), len(kept)
        times, values, arrived = np.empty(size), np.empty((size, len(kept.channels))), np.empty(size)
        times[: len(kept)], values[: len(kept)], arrived[: len(kept)] = kept.times, kept.values, kept.arrived
        self._store = replace(kept, times=times, values=values, arrived=arrived)


class WithAuxiliary(Sink, Paced):
    """Passes on a source's events, adding to each chunk what the auxiliary streams have delivered by then.

    It never waits for them. Files are played from the EEG's first sample on. Being a Sink lets it put what
    is wrong with a stream into the status.
    """

    name = "extra streams"

    def __init__(self, source: Source, settings: AuxiliarySettings) -> None:
        self._source, self._settings = source, settings
        self._files = read_all(settings)
        self._live = [source for source in settings.sources if is_live(source)]
        self._histories: dict[Kind, History] = {}
        if self._live:
            require_liblsl()

    def publish(self, message: Message) -> None:
        if isinstance(self._source, Sink):
            self._source.publish(message)

    def pace(self, due: Callable[[], int]) -> None:
        if isinstance(self._source, Paced):
            self._source.pace(due)

    def poll(self) -> Flow:
        return self._source.poll() if isinstance(self._source, Paced) else "silent"

    def events(self) -> Generator[SourceEvent, None, None]:
        played: list[AuxiliaryStream] | None = None
        with ExitStack() as opened:
            inlets = None
            if self._live:
                from arousal_rt.sources.lsl.auxiliary import AuxiliaryInlets

                inlets = opened.enter_context(closing(AuxiliaryInlets(self._live, self._settings)))
            for event in opened.enter_context(closing(self._source.events())):
                self._report(inlets.problem if inlets else None)
                if not isinstance(event, Chunk) or not len(event):
                    yield event
                    continue
                now = float(event.times[0])
                if played is None:
                    start = now + (self._settings.start or 0)
                    played = [stream for file in self._files for stream in started(file, start)]
                for new in inlets.take() if inlets else ():
                    if new.kind not in self._histories:
                        self._histories[new.kind] = History(new)
                    self._histories[new.kind].append(new, now)
                recent = (history.recent for history in self._histories.values())
                by_kind = {stream.kind: stream for stream in (*recent, *event.auxiliary, *played)}
                yield replace(event, auxiliary=tuple(by_kind.values()))

    def _report(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
