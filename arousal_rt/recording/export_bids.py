"""Recorded sessions as EEG-BIDS, through MNE-BIDS."""

import csv
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from itertools import count
from pathlib import Path
from typing import Any

import mne
import numpy as np

from arousal_rt.core.documents import read_json
from arousal_rt.core.errors import InputError, import_extra
from arousal_rt.core.files import csv_text, csv_writer, replacing
from arousal_rt.core.stream import Marker, Recording
from arousal_rt.formats.filling import filled_rows, survey
from arousal_rt.recording.incidents import incidents
from arousal_rt.recording.loader import Session
from arousal_rt.recording.visits import grouped

_SOURCE_KEY = "SourceRecording"


def export_bids(sessions: Sequence[Session], root: Path, force: bool = False) -> None:
    """Add each session's raw EEG and events to the data set at `root`, which is made if need be."""
    import_extra("pybv", "bids")
    bids = import_extra("mne_bids", "bids")
    _check(sessions, root, force)
    root.mkdir(parents=True, exist_ok=True)
    with mne.use_log_level("error"), _keeping_participants(root):
        if not (root / "dataset_description.json").exists():
            bids.make_dataset_description(path=root, name=root.resolve().name)
        for session in sorted(sessions, key=lambda session: session.started):
            place = _place(bids, session, root)
            sidecar = place.copy().update(extension=".json")
            earlier = read_json(sidecar.fpath) if sidecar.fpath.is_file() else {}
            with tempfile.TemporaryDirectory(prefix=".", dir=root) as scratch:
                bids.write_raw_bids(_raw(session, Path(scratch)), place, overwrite=True)
            fresh = read_json(sidecar.fpath) | _sidecar(session)
            added = {key: value for key, value in earlier.items() if fresh.get(key, "n/a") == "n/a"}
            bids.update_sidecar_json(sidecar, _sidecar(session) | added)


def _check(sessions: Sequence[Session], root: Path, force: bool) -> None:
    """Refuse to mix two people under one label, or to replace a run by less of it."""
    exported = [read_json(path) for path in root.glob("sub-*/ses-*/eeg/*_eeg.json")]
    lengths = {
        str(each[_SOURCE_KEY]): each.get("RecordingDuration") for each in exported if _SOURCE_KEY in each
    }
    people = {session.participant for session in sessions} | {source.split(" ")[0] for source in lengths}
    for label, alike in grouped(people, _label).items():
        if len(alike) > 1:
            raise InputError(
                f"BIDS labels hold only letters and digits, so {' and '.join(sorted(alike))} "
                f"would both be sub-{label}. Export them to different folders."
            )
    for session in () if force else sessions:
        seconds = lengths.get(_identity(session))
        if isinstance(seconds, int | float) and seconds > 1.01 * session.duration + 1:
            raise InputError(
                f"{root} holds {seconds:.0f} s of this recording, and {session.path} only "
                f"{session.duration:.0f} s. Export the whole file, or add --force."
            )


@contextmanager
def _keeping_participants(root: Path) -> Iterator[None]:
    """MNE-BIDS writes a person's row and its description anew, without what was entered by hand."""
    table, description = root / "participants.tsv", root / "participants.json"
    before = _read_rows(table)
    described = description.read_bytes() if description.is_file() else None
    try:
        yield
    finally:
        if described:
            description.write_bytes(described)
        if before:
            rows = [
                _read_rows(table).get(person, {}) | before.get(person, {})
                for person in _read_rows(table) | before
            ]
            columns = list(dict.fromkeys(name for row in (*before.values(), *rows) for name in row))
            with replacing(table) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
                lines = [columns, *([row.get(name) or "n/a" for name in columns] for row in rows)]
                csv_writer(file, "\t").writerows(lines)


def _read_rows(table: Path) -> dict[str, dict[str, str]]:
    if not table.is_file():
        return {}
    try:
        with table.open(encoding="utf-8-sig", newline="") as file:
            return {row["participant_id"]: row for row in csv.DictReader(file, delimiter="\t")}
    except (UnicodeError, KeyError, csv.Error):
        raise InputError(f"Cannot read {table}. Save it as UTF-8 with tabs and a participant_id.") from None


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


def _raw(session: Session, scratch: Path) -> Any:
    """The EEG with its gaps filled and marked, and the events that fall within it moved to their samples."""
    recording = replace(session.eeg(), markers=_events(session))
    found = survey(recording, session.path.with_suffix(".vhdr"))
    end = found.n_rows / recording.info.rate
    inside = [replace(m, duration=min(m.duration, end - m.time)) for m in found.markers if 0 <= m.time < end]
    raw = mne.io.read_raw_brainvision(_write_brainvision(recording, inside, scratch), eog=(), misc=())
    raw.set_annotations(None)
    raw.set_meas_date(session.started.astimezone(UTC))
    raw.set_annotations(
        mne.Annotations(*([getattr(m, key) for m in inside] for key in ("time", "duration", "label")))
    )
    raw.info["line_freq"] = session.scorer["settings"]["mains"]
    return raw


def _write_brainvision(recording: Recording, markers: Sequence[Marker], folder: Path) -> Path:
    """pybv takes all samples at once. So it writes only the header, and the samples follow in pieces."""
    names, rate = [csv_text(" ".join(name.split())) for name in recording.info.channels], recording.info.rate
    import_extra("pybv", "bids").write_brainvision(
        data=np.zeros((len(names), 1)),
        sfreq=rate,
        ch_names=names,
        fname_base="scratch",
        folder_out=folder,
        resolution=1.0,
    )
    with (folder / "scratch.eeg").open("wb") as file:
        for rows in filled_rows(recording):
            file.write(rows.astype("<f4").tobytes())
    with (folder / "scratch.vmrk").open("a", encoding="utf-8") as file:
        for number, marker in enumerate(markers, 1):
            text, length = marker.label.replace(",", r"\1"), max(round(marker.duration * rate), 1)
            file.write(f"Mk{number}=Comment,{text},{round(marker.time * rate) + 1},{length},0\n")
    return folder / "scratch.vhdr"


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
    listed = [
        Marker(each.time, _event_name(each.kind, each.text), each.duration)
        for each in incidents(session)
        if each.kind != "interruption"  # a hole is marked already
    ]
    return (*blocks, *others, *listed)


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
        "SoftwareVersions": f"arousal-rt {session.versions.get('arousal-rt')}",
        _SOURCE_KEY: _identity(session),
        "SourceRun": f"{session.run.id}, part {session.run.part}",
    }


def _identity(session: Session) -> str:
    return f"{session.participant} {session.started.isoformat()}"


def _label(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text) or "unnamed"
