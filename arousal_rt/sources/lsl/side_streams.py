"""The slow LSL streams beside the EEG: markers, and the headset's reports on its electrodes."""

import re
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from pylsl.util import LostError

from arousal_rt.core.stream import Marker
from arousal_rt.headsets.emotiv import report_kind
from arousal_rt.sources.contact import ContactReports, Report
from arousal_rt.sources.lsl.discovery import VisibleStream
from arousal_rt.sources.lsl.inlet import Description, Inlet
from arousal_rt.sources.lsl.markers import read_markers

UPKEEP_INTERVAL = 0.1
"""Seconds between looks at these streams."""

_SUFFIX = re.compile(r"-(EEG-Quality|Contact-Quality|Quality|EEG|Markers)$", re.IGNORECASE)
_MOST_MARKERS = 10_000  # that wait to be taken


def family(name: str) -> str:
    """The part of a stream's name that EmotivPRO and NIC give to all the streams of a headset."""
    return _SUFFIX.sub("", name)


@dataclass
class _Reporter:
    inlet: Inlet
    report: Report
    description: Description | None = None


class SideStreams:
    """Follows the streams that go with an EEG stream, as they come and go. Only `close` waits.

    `marker_names` limits markers to those streams. Otherwise all are taken, except other headsets'.
    """

    def __init__(self, marker_names: Sequence[str] | None) -> None:
        self._marker_names = marker_names
        self._reporters: dict[str, _Reporter] = {}
        self._readers: dict[str, threading.Thread] = {}
        self._markers: deque[Marker] = deque(maxlen=_MOST_MARKERS)
        self._closed = threading.Event()
        self._eeg: VisibleStream | None = None
        self._visible: list[VisibleStream] = []
        self._wanted: list[tuple[VisibleStream, Report | None]] = []

    def follow(self, eeg: VisibleStream | None, visible: list[VisibleStream]) -> None:
        """Connect to those of the `visible` streams that go with `eeg`, which is None if it is not on LSL.

        One whose link has broken is opened again for as long as it is visible.
        """
        if eeg != self._eeg:
            self._reporters = {}
        if (eeg, visible) != (self._eeg, self._visible):
            self._eeg, self._visible, self._wanted = eeg, visible, self._choose(eeg, visible)
        self._readers = {uid: reader for uid, reader in self._readers.items() if reader.is_alive()}
        for stream, report in self._wanted:
            if report and stream.uid not in self._reporters:
                self._reporters[stream.uid] = _Reporter(Inlet(stream), report)
            elif not report and stream.uid not in self._readers:
                read = partial(read_markers, stream, self._markers.append, self._closed)
                self._readers[stream.uid] = threading.Thread(target=read, name="markers", daemon=True)
                self._readers[stream.uid].start()

    def markers(self) -> list[Marker]:
        """The markers that have arrived since the last call."""
        return [self._markers.popleft() for _ in range(len(self._markers))]

    def report_to(self, reports: ContactReports, now: float) -> None:
        """Pass on the newest of what the headset says."""
        for uid, reporter in list(self._reporters.items()):
            try:
                reporter.description = reporter.description or reporter.inlet.describe(0.0)
                if reporter.description and (batch := reporter.inlet.pull(0.0)):
                    reports.take(reporter.report, reporter.description.labels, batch[0][-1], now)
            except LostError:
                del self._reporters[uid]

    def close(self) -> None:
        """End every connection, and the threads that read markers."""
        self._closed.set()
        for reporter in self._reporters.values():
            reporter.inlet.close()
        for reader in self._readers.values():
            reader.join()

    def _choose(
        self, eeg: VisibleStream | None, visible: list[VisibleStream]
    ) -> list[tuple[VisibleStream, Report | None]]:
        """Each stream to follow, with the kind of its reports, or with None if it holds markers."""
        ours = {eeg.identity} if eeg else set()
        headsets = [stream for stream in visible if stream.is_eeg] + ([eeg] if eeg else [])
        chosen = []
        for stream in visible:
            report = _report(stream, eeg) if eeg else None
            if not (report or _is_markers(stream)):
                continue
            owners = _owners(stream, headsets)
            if report:
                wanted = owners == ours
            elif self._marker_names is None:
                wanted = not owners or bool(owners & ours)
            else:
                wanted = stream.name in self._marker_names
            if wanted:
                chosen.append((stream, report))
        return chosen


def _is_markers(stream: VisibleStream) -> bool:
    return stream.type.lower() in ("markers", "marker", "events") and not stream.is_ours


def _report(stream: VisibleStream, eeg: VisibleStream) -> Report | None:
    if not stream.numeric:
        return None
    from_nic = stream.type == "Quality" and stream.n_columns == eeg.n_columns
    return report_kind(stream.name) or ("index" if from_nic else None)


def _owners(stream: VisibleStream, headsets: list[VisibleStream]) -> set[tuple[str, str, str]]:
    """The EEG streams that `stream` may belong to. Two EMOTIVs on one computer differ in source id alone."""
    kin = [eeg for eeg in headsets if eeg.host == stream.host and family(eeg.name) == family(stream.name)]
    return {eeg.identity for eeg in [eeg for eeg in kin if eeg.source_id == stream.source_id] or kin}
