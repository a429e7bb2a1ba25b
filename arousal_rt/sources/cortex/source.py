"""An EMOTIV headset through Cortex, the service that EMOTIV Launcher runs."""

import time
from collections.abc import Generator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import SourceEvent
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Marker
from arousal_rt.headsets import resolve_layout
from arousal_rt.headsets.labels import printable
from arousal_rt.sources.contact import Report
from arousal_rt.sources.cortex.handshake import CortexSession, Handshake
from arousal_rt.sources.cortex.link import Endpoint, Link, Unavailable
from arousal_rt.sources.parameters import check_parameters
from arousal_rt.sources.reader import Batch, SampleReader, pause
from arousal_rt.timing.liblsl import local_clock

_DROPPED = {0, 1, 103}  # warnings: subscriptions cancelled, session closed, no data from the headset
_REPORTS: dict[str, Report] = {"dev": "contact", "eq": "rating"}
# Seconds without samples, after which a new session is opened. Cortex keeps a silent headset's session for
# 30 s and then warns, but not of a virtual headset (github.com/Emotiv/cortex-example/issues/196).
_SILENCE = 45.0
_MOST_MESSAGES = 1024  # in one pull


class CortexSource:
    """The headset with this id, or the only one. `connect` may give Cortex's `url` and a `ca_file`."""

    def __init__(self, headset: str, settings: InputSettings, connect: Mapping[str, str]) -> None:
        check_parameters(connect, ["url", "ca_file"], "cortex")
        self._handshake = Handshake(headset)
        self._endpoint = Endpoint(connect.get("url", "wss://localhost:6868"), connect.get("ca_file"))
        self._settings = settings

    def events(self) -> Generator[SourceEvent, None, None]:
        connected_once = False
        while True:
            try:
                with self._endpoint.open() as link:
                    session = yield from self._handshake.session(link)
                    try:
                        streams = self._streams(link, session)
                        connected_once = True
                        yield from streams.events(self._handshake)
                    finally:
                        link.send("updateSession", **session.keys, status="close")
                remedy = self._handshake.trouble or "Check its battery and its distance."
                reason = f"{printable(session.headset)} has dropped out. {remedy}"
            except (Unavailable, InputError) as error:
                if isinstance(error, InputError) and not connected_once:
                    raise
                reason = str(error)
            yield from pause(reason)

    def _streams(self, link: Link, session: CortexSession) -> "_Streams":
        try:
            return _Streams(link, session, self._settings)
        except InputError as error:  # such as a channel that the headset lacks
            raise self._handshake.give_up(str(error)) from None


class _Streams:
    """Reads a session's samples, one per message, until the headset drops."""

    def __init__(self, link: Link, session: CortexSession, settings: InputSettings) -> None:
        self._link = link
        self._columns = {name: _flat(columns) for name, columns in session.columns.items()}
        labels = [str(label) for label in self._columns["eeg"] if label != "MARKERS"]  # last, and a list
        hints, name = ["EMOTIV", session.headset], f"cortex:{session.headset}"
        self._layout = resolve_layout(labels, ["uV"] * len(labels), session.rate, hints, settings, name=name)
        self._width = len(labels)
        self._reader = SampleReader(self._pull, self._layout, labels)
        self._markers: list[tuple[float, str]] = []

    def events(self, handshake: Handshake) -> Generator[SourceEvent, None, None]:
        handshake.warnings(self._link)  # those so far concern earlier sessions
        yield self._layout.info
        clock = self._reader.clock
        while _DROPPED.isdisjoint(handshake.warnings(self._link)) and self._reader.silence < _SILENCE:
            clock.correct(local_clock() - time.time())
            yield from self._reader.read()
            if self._reader.heard > 0:
                handshake.fruitless = 0
            markers, self._markers = self._markers, []
            yield from (Marker(stamp + (clock.offset or 0.0), label) for stamp, label in markers)

    def _pull(self, timeout: float) -> Batch | None:
        rows: list[list[float]] = []
        deadline = local_clock() + timeout
        for _ in range(_MOST_MESSAGES):
            message = self._link.receive(0 if rows else max(0, deadline - local_clock()))
            if message is None:
                break
            with suppress(KeyError, TypeError, ValueError):  # a damaged message is a lost sample
                self._take(message, rows)
        if not rows:
            return None
        table = np.array(rows)
        return table[:, 1:], table[:, 0]

    def _take(self, message: dict[str, Any], rows: list[list[float]]) -> None:
        if len(values := message.get("eeg", ())) >= self._width:
            stamp = float(message["time"])
            rows.append([stamp, *map(float, values[: self._width])])
            self._markers += [(stamp, str(marker["value"])) for marker in _flat(values[self._width :])]
        for name in _REPORTS.keys() & message.keys():
            report = np.array(_flat(message[name]), dtype=np.float64)
            if len(report) == len(self._columns[name]):
                self._reader.reports.take(_REPORTS[name], self._columns[name], report, local_clock())


def _flat(items: list[Any]) -> list[Any]:
    """The `dev` stream nests its sensors in a list, in its columns and in its samples."""
    return [part for item in items for part in (item if isinstance(item, list) else [item])]
