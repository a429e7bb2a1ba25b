"""What goes into a recording, and into which stream. docs/recordings.md describes the layout."""

import json
import platform
import secrets
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from arousal_rt import __version__
from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import LONGEST_WINDOW
from arousal_rt.core.messages import ScoreMessage
from arousal_rt.core.ports import Recorder
from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.formats.xdf.container import StreamSpec
from arousal_rt.formats.xdf.own_auxiliary import auxiliary_spec, status_spec
from arousal_rt.formats.xdf.own_layout import (
    DELIVERED,
    ELEMENT,
    EVENTS,
    LEVELS,
    MARKERS,
    STREAM_INFO,
    TRUE,
    Header,
    Run,
    band_power_spec,
    faults_spec,
)
from arousal_rt.formats.xdf.writer import StreamWriter, XdfWriter


class XdfRecorder(Recorder):
    """Each public method only queues its arguments. They are turned into rows on the writer's thread."""

    def __init__(
        self,
        path: Path,
        participant: str,
        clock: Callable[[], float],
        scoring: dict[str, Any],
        session: dict[str, Any] | None = None,
        run: Run | None = None,
    ) -> None:
        versions = {name: version(name) for name in ("numpy", "scipy", "pylsl")}
        header = Header(
            participant=participant,
            started=datetime.now().astimezone(),
            clock=clock(),
            versions={"arousal-rt": __version__, "python": platform.python_version(), **versions},
            scorer=scoring,
            session=session,
            run=run or Run(id=secrets.token_hex(8)),
        )
        fields = {"datetime": header.started.isoformat(), ELEMENT: json.dumps(header.model_dump(mode="json"))}
        self.path = path
        self.writer = XdfWriter(path, fields, clock)
        self._streams: dict[str, StreamWriter] = {}
        self._montages: list[_Montage] = []
        self._reason: str | None = None
        self._auxiliary_until: dict[str, float] = {}
        self.writer.later(self._stream, EVENTS)  # first in each flush, so no sample lands before its event

    @property
    def problem(self) -> str | None:
        return self.writer.problem

    def connect(self, info: StreamInfo, time: float) -> None:
        self.writer.later(self._connect, info, time)

    def chunk(self, chunk: Chunk) -> None:
        self.writer.later(self._chunk, chunk)

    def scores(
        self, true: Sequence[Score], delivered: Sequence[ScoreMessage], faults: Sequence[Ints]
    ) -> None:
        self.writer.later(self._scores, true, delivered, faults)

    def band_power(self, time: float, bands: Sequence[str], power: Floats) -> None:
        self.writer.later(self._band_power, time, bands, power)

    def row(self, stream: str, time: float, values: Mapping[str, float | None]) -> None:
        self.writer.later(self._row, stream, time, values)

    def event(self, time: float, kind: str, label: str, data: Mapping[str, Any], published: bool) -> None:
        self.writer.later(self._event, time, {"kind": kind, "label": label, "data": data})
        if published:  # other tools read the plain marker stream
            self.writer.later(self._append, MARKERS, [time], [label or kind])

    def pipeline_step(self, time: float, kind: str, **data: Any) -> None:
        self.writer.later(self._step, time, kind, data)

    def close(self) -> None:
        """Finish the file. One that never got a sample is removed, so that its name is free again."""
        self.writer.close()
        if not any(montage.eeg.count for montage in self._montages):
            self.path.unlink(missing_ok=True)

    def _stream(self, spec: StreamSpec) -> StreamWriter:
        if spec.name not in self._streams:
            self._streams[spec.name] = self.writer.add_stream(spec)
        return self._streams[spec.name]

    def _append(self, spec: StreamSpec, times: Sequence[float], values: Sequence[Any]) -> None:
        self._stream(spec).append(times, values)

    def _row(self, stream: str, time: float, values: Mapping[str, float | None]) -> None:
        self._append(StreamSpec(stream, "Neurofeedback", tuple(values)), [time], [tuple(values.values())])

    def _event(self, time: float, fields: dict[str, Any]) -> None:
        self._append(EVENTS, [time], [json.dumps(fields)])

    def _step(self, time: float, kind: str, data: dict[str, Any]) -> None:
        place = len(self._montages) - 1, self._montages[-1].eeg.count
        self._event(time, {"kind": kind, "data": data, "eeg": place})

    def _connect(self, info: StreamInfo, time: float) -> None:
        """Other channels or another rate begin a new EEG stream."""
        if not self._montages or self._montages[-1].info != info:
            self._montages.append(_Montage(self.writer, info, len(self._montages)))
        self._step(time, "connect", {})

    def _chunk(self, chunk: Chunk) -> None:
        if chunk.missing:
            self._step(float(chunk.times[0]), "gap", {"missing": int(chunk.missing)})
        for stream in chunk.auxiliary:
            after = self._auxiliary_until.get(stream.kind, chunk.times[0] - LONGEST_WINDOW)
            self._auxiliary_until[stream.kind] = until = max(after, float(chunk.times[-1]))
            new = stream.arriving(after, until)
            self._stream(auxiliary_spec(stream)).append(new.times, np.column_stack([new.values, new.arrived]))
        self._montages[-1].append(chunk)

    def _band_power(self, time: float, bands: Sequence[str], power: Floats) -> None:
        montage = self._montages[-1]
        montage.power = montage.power or self.writer.add_stream(
            band_power_spec(montage.index, bands, montage.info.channels)
        )
        montage.power.append([time], power.reshape(1, -1))

    def _scores(
        self, true: Sequence[Score], delivered: Sequence[ScoreMessage], faults: Sequence[Ints]
    ) -> None:
        times = [score.time for score in true]
        self._append(TRUE, times, [(*_score_row(score), score.corrected) for score in true])
        self._append(
            DELIVERED,
            times,
            [(*_score_row(sent), sent.latency_ms, sent.delay_ms, sent.corrected) for sent in delivered],
        )
        self._montages[-1].append_faults(np.array(times), np.concatenate(faults))
        for score in true:
            if score.reason != self._reason:
                self._reason = score.reason
                fields = {"kind": "reason", "label": score.reason or "", "data": {"seq": score.seq}}
                self._event(score.time, fields)


class _Montage:
    """One EEG stream, and beside it the battery, contact values and faults wherever they change."""

    def __init__(self, writer: XdfWriter, info: StreamInfo, index: int) -> None:
        self.info = info
        self.index = index
        self.power: StreamWriter | None = None
        self._writer = writer
        self._status_spec = status_spec(index, info.channels)
        self._status: StreamWriter | None = None
        self._latest: Floats = np.full(1 + len(info.channels), np.nan)
        desc = {ELEMENT: json.dumps(STREAM_INFO.dump_python(info, mode="json"))}
        name = f"EEG {index + 1}" if index else "EEG"
        self.eeg = writer.add_stream(
            StreamSpec(name, "EEG", info.channels, info.rate, unit="microvolts", desc=desc)
        )
        self._faults = writer.add_stream(faults_spec(index, info.channels))
        self._latest_faults = np.full((1, len(info.channels)), -1)

    def append_faults(self, times: Floats, faults: Ints) -> None:
        """Take the (n_updates, n_channels) faults of updates at `times`."""
        changed = (faults != np.concatenate([self._latest_faults, faults[:-1]])).any(axis=1)
        self._faults.append(times[changed], faults[changed])
        self._latest_faults = faults[-1:]

    def append(self, chunk: Chunk) -> None:
        if self._status or chunk.contact is not None or chunk.battery is not None:
            self._append_status(chunk)
        self.eeg.append(chunk.times, chunk.samples)

    def _append_status(self, chunk: Chunk) -> None:
        self._status = self._status or self._writer.add_stream(self._status_spec)
        rows = np.full((1 + len(chunk), len(self._latest)), np.nan)
        rows[0] = self._latest
        rows[1:, 0] = np.nan if chunk.battery is None else chunk.battery
        rows[1:, 1:] = np.nan if chunk.contact is None else chunk.contact
        bits = rows.view(np.int64)  # so that NaN equals NaN
        changes = np.flatnonzero((bits[1:] != bits[:-1]).any(axis=1))
        self._status.append(
            chunk.times[changes], np.column_stack([self.eeg.count + changes, rows[changes + 1]])
        )
        self._latest = rows[-1]


def _score_row(score: Score | ScoreMessage) -> tuple[float | None, ...]:
    level = LEVELS.index(score.level) if score.level else None
    return score.seq, *(getattr(score, name) for name in SCORE_NAMES), score.quality, score.valid, level
