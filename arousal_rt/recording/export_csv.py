"""Recorded sessions as tidy CSV: a file for each block, a table that sums the blocks up, and the markers."""

from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.files import write_csv
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.recording.loader import Session, Table
from arousal_rt.recording.measures import Part, grouped, measure, parts_of

_IDENTITY = ("participant", "session", "block", "kind", "label", "condition")
_SUMMARY = ("start", "stop", "completed", *asdict(measure([])))
_MARKER = ("participant", "session", "time", "duration", "label")
_TRUE = (*SCORE_NAMES, "level", "valid", "reason", "signal", "in_target")
_DELIVERED = (*SCORE_NAMES, "signal", "in_target", "value")
_OTHERS = ("low", "high", "rewarding", "rewards", "latency_ms", "delay_ms", "feedback_delay_ms")


def export_csv(sessions: Sequence[Session], folder: Path) -> None:
    """Write files that are named after each recording, in place of those of an earlier export."""
    for first, *others in grouped(sessions, lambda session: session.path.stem.casefold()).values():
        if others:
            raise InputError(
                f"{first.path} and {others[0].path} have the same name, so their files would collide. "
                "Export them to different folders."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for session in sessions:
        stem, columns, parts = session.path.stem, _columns(session), parts_of(session)
        for part in parts:
            updates = zip(*(column[part.rows].tolist() for column in columns.values()), strict=True)
            name = f"{stem}_block-{part.block.index + 1:02d}_{part.block.kind}.csv"
            write_csv(folder / name, (*_IDENTITY, *columns), (_identity(part) + row for row in updates))
        write_csv(folder / f"{stem}_blocks.csv", _IDENTITY + _SUMMARY, map(_summary, parts))
        whose = session.participant, session.number
        markers = ((*whose, marker.time, marker.duration, marker.label) for marker in session.markers)
        write_csv(folder / f"{stem}_markers.csv", _MARKER, markers)


def _columns(session: Session) -> Table:
    """While blind, no score at all: beside the EEG or the donor's export, a delivered one shows a sham."""
    delivered, true = session.delivered, session.true
    columns = {name: delivered[name] for name in ("time", "seq", "quality", "artifact")}
    if true is None:
        return columns
    columns |= {name: true[name] for name in _TRUE if name in true}
    if session.design:
        columns |= {f"delivered_{name}": delivered[name] for name in _DELIVERED}
    return columns | {name: delivered[name] for name in _OTHERS if name in delivered}


def _summary(part: Part) -> tuple[object, ...]:
    return (
        *_identity(part),
        part.block.start,
        part.block.stop,
        part.block.completed,
        *astuple(measure([part])),
    )


def _identity(part: Part) -> tuple[object, ...]:
    session, block = part.session, part.block
    return session.participant, session.number, block.index + 1, block.kind, block.label, block.condition
