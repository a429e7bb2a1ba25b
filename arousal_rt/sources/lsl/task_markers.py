"""Markers from a task program on LSL, for EEG that comes some other way."""

from collections.abc import Generator, Sequence
from contextlib import closing

from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Sink, Source, SourceEvent
from arousal_rt.core.stream import StreamInfo
from arousal_rt.sources.lsl.discovery import Discovery
from arousal_rt.sources.lsl.side_streams import UPKEEP_INTERVAL, SideStreams
from arousal_rt.timing.liblsl import local_clock


class WithTaskMarkers(Sink):
    """Passes on a source's events, and adds markers from the streams in `names`, or from any if None."""

    def __init__(self, source: Source, names: Sequence[str] | None) -> None:
        self._source = source
        self._names = names

    def publish(self, message: Message) -> None:
        if isinstance(self._source, Sink):  # the simulated participant watches its feedback
            self._source.publish(message)

    def events(self) -> Generator[SourceEvent, None, None]:
        connected, due = False, 0.0
        with (
            closing(Discovery()) as discovery,
            closing(SideStreams(self._names)) as side_streams,
            closing(self._source.events()) as events,
        ):
            for event in events:
                yield event
                connected = connected or isinstance(event, StreamInfo)
                if connected and (now := local_clock()) >= due:
                    due = now + UPKEEP_INTERVAL
                    side_streams.follow(None, discovery.streams())
                    yield from side_streams.markers()
