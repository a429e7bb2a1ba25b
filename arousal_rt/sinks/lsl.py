"""LSL outlets: the scores, markers of events and changes of state, and a session's signals and band power."""

import asyncio
import math
import socket
import threading
import zlib
from collections.abc import Sequence
from operator import attrgetter

import pylsl

from arousal_rt import __version__
from arousal_rt.core.messages import (
    SCHEMA,
    EventMessage,
    Message,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
    State,
    StatusMessage,
)
from arousal_rt.core.ports import Sink
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import StreamInfo

CHANNELS = (*SCORE_NAMES, "quality", "valid", "seq")

# Each outlet's type and unit, by the end of its name. Clients find the scores by type, so no other has it.
_OUTLETS = {
    "": ("Neurofeedback", "none"),
    "-corrected": ("Quality", "none"),
    "-signals": ("Signals", "none"),
    "-power": ("BandPower", "microvolts^2"),
}
_BUFFERED_SECONDS = 60
_FLUSH_TIME = 0.3

_values = attrgetter(*CHANNELS)


def outlet_name(participant: str) -> str:
    """The name of a participant's stream of scores."""
    return f"arousal-rt-{participant}"


class LslSink(Sink):
    """Pushes from the calling thread. liblsl keeps a bounded buffer for each inlet."""

    name = "lsl"

    def __init__(self, participant: str, settings: Settings) -> None:
        self._participant = participant
        self._settings = settings
        self._outlets: dict[str, pylsl.StreamOutlet] = {}
        self._labels: dict[str, Sequence[str]] = {}
        self._electrodes: tuple[str, ...] = ()
        self._session: SessionMessage | None = None
        self._state: State | None = None
        self._newest: ScoreMessage | None = None

    async def start(self) -> None:
        """Open the outlets that every run has, so that clients can connect before the first score."""
        self._open("", CHANNELS)
        markers = self._info("-markers", "Markers", ["event"], pylsl.IRREGULAR_RATE, "string")
        self._outlets["-markers"] = pylsl.StreamOutlet(markers, max_buffered=_BUFFERED_SECONDS)
        # Without multicast, clients find only the outlets on liblsl's first 32 ports. So in a lab, let
        # everybody's scores and markers take theirs first.
        await asyncio.sleep(0)
        self._open("-corrected", ("corrected", "seq"))

    async def stop(self) -> None:
        """Close the outlets. liblsl has no flush: it discards what is unsent, and can crash while sending."""
        if any(outlet.have_consumers() for outlet in self._outlets.values()):
            await asyncio.sleep(_FLUSH_TIME)
        await asyncio.to_thread(self._outlets.clear)  # each takes 25 ms, which would add up on a lab's loop

    def on_stream(self, info: StreamInfo) -> None:
        """The outlet of band power follows the source's electrodes."""
        self._electrodes = info.channels
        self._open_for_session()

    def publish(self, message: Message) -> None:
        """Push a score, signals or a marker. Markers that came from the source are not echoed."""
        if isinstance(message, ScoreMessage):
            self._push("", _values(message), message.time)
            self._push("-corrected", (message.corrected, message.seq), message.time)
            self._newest = message
        elif isinstance(message, SignalsMessage):
            self._push_signals(message)
        elif isinstance(message, EventMessage) and message.kind != "marker":
            text = f"{message.kind}: {message.label}" if message.label else message.kind
            self._outlets["-markers"].push_sample([text], message.time)
        elif isinstance(message, SessionMessage):
            self._session = message
            self._open_for_session()
        elif isinstance(message, StatusMessage) and message.state != self._state:
            self._state = message.state
            self._outlets["-markers"].push_sample([f"status: {message.state}"])
            if message.state == "stalled":
                self._withdraw()

    def _push(self, outlet: str, values: Sequence[float | None], time: float) -> None:
        self._outlets[outlet].push_sample([math.nan if value is None else value for value in values], time)

    def _push_signals(self, message: SignalsMessage) -> None:
        known = dict(message.signals)
        for name, (low, high) in message.targets.items():
            known |= {f"{name} low": low, f"{name} high": high}
        known |= {f"{name} inhibits": blocking for name, blocking in message.inhibits.items()}
        if "-signals" in self._outlets:
            self._push("-signals", [known.get(label) for label in self._labels["-signals"]], message.time)
        if "-power" in self._outlets:
            unknown = (None,) * len(self._electrodes)
            power = [value for band in self._settings.bands for value in message.power.get(band, unknown)]
            self._push("-power", power, message.time)

    def _withdraw(self) -> None:
        """Repeat the newest update as unknown, for clients that hold on to the last value."""
        if not self._newest:
            return
        if self._newest.valid:
            invalid = dict.fromkeys(SCORE_NAMES) | {"quality": 0.0, "valid": False}
            self._newest = self._newest.model_copy(update=invalid)
            self._push("", _values(self._newest), self._newest.time)
        for outlet in self._labels.keys() & {"-signals", "-power"}:
            self._push(outlet, [None] * len(self._labels[outlet]), self._newest.time)

    def _open_for_session(self) -> None:
        session = self._session
        if session and session.signals:
            limited = dict.fromkeys((session.trained, *session.inhibits))
            thresholds = [f"{name} {end}" for name in limited for end in ("low", "high")]
            states = [f"{name} inhibits" for name in session.inhibits]
            self._open("-signals", [*session.signals, *thresholds, *states])
        if session and self._electrodes:
            bands = self._settings.bands
            self._open("-power", [f"{band} {electrode}" for band in bands for electrode in self._electrodes])

    def _open(self, outlet: str, labels: Sequence[str]) -> None:
        """Open an outlet of numbers, unless it is open with these channels."""
        if self._labels.get(outlet) == labels:
            return
        kind, unit = _OUTLETS[outlet]
        info = self._info(outlet, kind, labels, self._settings.update_rate, "double64")
        info.set_channel_types("Misc")
        info.set_channel_units(unit)
        info.desc().append_child_value("settings", self._settings.model_dump_json())
        if outlet in self._outlets:  # closed aside, so that no score waits for it
            threading.Thread(target=[self._outlets.pop(outlet)].clear).start()
        self._outlets[outlet] = pylsl.StreamOutlet(info, max_buffered=_BUFFERED_SECONDS)
        self._labels[outlet] = labels

    def _info(
        self, outlet: str, kind: str, labels: Sequence[str], rate: float, form: str
    ) -> pylsl.StreamInfo:
        # With the same source_id after a restart, inlets reconnect by themselves. They must not if the
        # channels have come to mean something else.
        source_id = f"arousal-rt:output:{kind}:{self._participant}@{socket.gethostname()}"
        if outlet in ("-signals", "-power"):
            source_id += f":{zlib.crc32(repr(labels).encode()):08x}"
        info = pylsl.StreamInfo(
            outlet_name(self._participant) + outlet, kind, len(labels), rate, form, source_id
        )
        info.set_channel_labels(list(labels))
        info.desc().append_child_value("participant", self._participant)
        info.desc().append_child_value("schema", str(SCHEMA))
        acquisition = info.desc().append_child("acquisition")
        acquisition.append_child_value("manufacturer", "arousal-rt")
        acquisition.append_child_value("version", __version__)
        return info
