"""Recorded sessions as EEG-BIDS, through MNE-BIDS."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from itertools import count
from pathlib import Path
from typing import Any

import mne
import numpy as np

from arousal_rt.core.documents import read_json
from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.core.stream import Marker
from arousal_rt.formats.filling import filled_rows, survey
from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import grouped

_SOURCE_KEY = "SourceRecording"


def export_bids(sessions: Sequence[Session], root: Path) -> None:
    """Add each session's raw EEG and events to the data set at `root`, which is made if need be."""
    import_extra("pybv", "bids")
    bids = import_extra("mne_bids", "bids")
    for label, alike in grouped({session.participant for session in sessions}, _label).items():
        if len(alike) > 1:
            raise InputError(
                f"BIDS labels hold only letters and digits, so {' and '.join(sorted(alike))} "
                f"would both be sub-{label}. Export them to different folders."
            )
    root.mkdir(parents=True, exist_ok=True)
    with mne.use_log_level("error"):
        if not (root / "dataset_description.json").exists():
            bids.make_dataset_description(path=root, name=root.resolve().name)
        for session in sorted(sessions, key=lambda session: session.started):
            place = _place(bids, session, root)
            bids.write_raw_bids(
                _raw(session), place, format="BrainVision", allow_preload=True, overwrite=True
            )
            bids.update_sidecar_json(place.copy().update(extension=".json"), _sidecar(session))


def _place(bids: Any, session: Session, root: Path) -> Any:
    """The run that holds this recording already, or else the first free one. No other is overwritten."""
    task = _label(session.protocol.name) if session.protocol else "run"
    entities = {"subject": _label(session.participant), "session": f"{session.number:02d}", "task": task}
    for run in count(1):
        place = bids.BIDSPath(**entities, run=run, datatype="eeg", suffix="eeg", root=root)
        sidecar = place.directory / f"{place.basename}.json"
        if not sidecar.exists() or read_json(sidecar).get(_SOURCE_KEY) == _identity(session):
            break
    return place


def _raw(session: Session) -> Any:
    """The EEG with its gaps filled and marked, and the events that fall within it moved to their samples."""
    recording = replace(session.eeg(), markers=_events(session))
    info, found = recording.info, survey(recording, session.path.with_suffix(".vhdr"))
    volts = np.concatenate([*filled_rows(recording)]).T
    volts *= 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(list(info.channels), info.rate, "eeg"))
    end = found.n_rows / info.rate
    inside = [(m.time, min(m.duration, end - m.time), m.label) for m in found.markers if 0 <= m.time < end]
    if inside:
        raw.set_annotations(mne.Annotations(*zip(*inside, strict=True)))
    raw.set_meas_date(session.started.astimezone(UTC))
    raw.info["line_freq"] = session.scorer["settings"]["mains"]
    return raw


def _events(session: Session) -> tuple[Marker, ...]:
    blocks = [
        Marker(b.start, "/".join(filter(None, ("block", b.kind, b.condition))), b.stop - b.start)
        for b in session.blocks
    ]
    others = [
        Marker(e.time, _event_name(e.kind, e.label), e.data.get("duration", 0.0))
        for e in session.events
        if e.kind in ("marker", "span", "reward", "session")
    ]
    return (*blocks, *others)


def _event_name(kind: str, label: str) -> str:
    """With no tab or line break, which would tear events.tsv."""
    return kind if label.strip() in ("", kind) else f"{kind}/{' '.join(label.split())}"


def _sidecar(session: Session) -> dict[str, Any]:
    protocol = session.protocol
    return {
        "TaskName": protocol.name if protocol else "run",
        "TaskDescription": protocol.description if protocol else "Live scoring without a protocol.",
        "Manufacturer": "n/a",  # MNE-BIDS would name the maker of the file format
        "ManufacturersModelName": session.eeg().info.device or "n/a",
        "SoftwareVersions": f"arousal-rt {session.versions['arousal-rt']}",
        _SOURCE_KEY: _identity(session),
    }


def _identity(session: Session) -> str:
    return f"{session.participant} {session.started.isoformat()}"


def _label(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text) or "unnamed"
