"""Recorded sessions as tidy CSV: a file for each block, a table that sums the blocks up, and the markers."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np

from arousal_rt.core import outputs
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import write_csv
from arousal_rt.core.score import FAULTS, SCORE_NAMES
from arousal_rt.recording.incidents import incidents
from arousal_rt.recording.loader import Columns, Session
from arousal_rt.recording.measures import MeasuredBlock, blocks_of, measure
from arousal_rt.recording.visits import Visit, grouped

_IDENTITY = ("participant", "session", "block", "kind", "label", "condition")
_SUMMARY = ("start", "stop", "completed", *asdict(measure([])), "run", "part", "pooled", "flags")
_MARKER = ("participant", "session", "time", "duration", "label", "kind", "run", "part")
_TRUE = (*SCORE_NAMES, "level", "valid", "reason", "signal", "in_target")
_DELIVERED = (*SCORE_NAMES, "signal", "in_target", "value")
_OTHERS = ("low", "high", "rewarding", "rewards", "latency_ms", "delay_ms", "feedback_delay_ms")


def csv_outputs(visits: Sequence[Visit], folder: Path) -> list[outputs.Output]:
    """The files that `export_csv` will write, which are named after each recording."""
    sessions = [session for visit in visits for session in visit.parts]
    for first, *others in grouped(sessions, lambda session: session.path.stem.casefold()).values():
        if others:
            raise InputError(
                f"{first.path} and {others[0].path} have the same name, so their files would collide. "
                "Export them to different folders."
            )
    return [output for session in sessions for output in _outputs(session, folder)]


def export_csv(visits: Sequence[Visit], folder: Path) -> None:
    """Write the files."""
    for visit in visits:
        for session in visit.parts:
            blocks = [each for each in blocks_of(visit) if each.session is session]
            stem, columns, run = session.path.stem, _columns(session), (session.run.id, session.run.part)
            header = (*_IDENTITY, *columns, "run", "part")
            for each in blocks:
                updates = zip(*(column[each.rows].tolist() for column in columns.values()), strict=True)
                path = folder / _block_name(session, each.block.index, each.block.kind)
                write_csv(path, header, (_identity(each) + row + run for row in updates))
            write_csv(folder / f"{stem}_blocks.csv", _IDENTITY + _SUMMARY, map(_summary, blocks))
            write_csv(folder / f"{stem}_markers.csv", _MARKER, _markers(session))
            _write_band_power(session, folder / f"{stem}_power.csv")


def _outputs(session: Session, folder: Path) -> Iterator[outputs.Output]:
    stem = session.path.stem
    other = _other_export(session, folder / f"{stem}_blocks.csv")

    def judge(old: Path) -> str | None:
        ours = outputs.table(old, "participant", "session").judge(old)
        return ours and (other or ours)

    blocks = [(block.index, block.kind) for block in session.blocks] if session.design else [(0, "recording")]
    names = [f"{stem}_{name}.csv" for name in ("blocks", "markers", "power")]
    names += [_block_name(session, *block) for block in blocks]
    return (outputs.Output(folder / name, judge) for name in dict.fromkeys(names))


def _other_export(session: Session, summary: Path) -> str | None:
    """Words for what an existing summary belongs to, unless that is this recording or less of it."""
    with suppress(OSError, ValueError, LookupError, TypeError, csv.Error):
        with summary.open(encoding="utf-8-sig", newline="") as file:
            last = list(csv.DictReader(file))[-1]
        if (last["participant"], last["session"]) != (session.participant, str(session.number)):
            return f"part of the export of {last['participant']}, session {last['session']}"
        if last.get("run", session.run.id) != session.run.id:
            return f"part of the export of another run of {session.participant}"
        if float(last["stop"]) > session.duration + 1 / session.update_rate:
            return "part of the export of a longer recording"
    return None


def _block_name(session: Session, index: int, kind: str) -> str:
    safe = kind if kind.isalpha() else "unknown"
    return f"{session.path.stem}_block-{index + 1:02d}_{safe}.csv"


def _columns(session: Session) -> Columns:
    """While blind, no score at all: beside the EEG or the donor's export, a delivered one shows a sham."""
    delivered, true = session.delivered, session.true
    columns = {name: delivered[name] for name in ("time", "seq", "quality", "artifact")}
    if true is not None:
        columns |= {name: true[name] for name in _TRUE if name in true}
        if session.design:
            columns |= {f"delivered_{name}": delivered[name] for name in _DELIVERED}
        columns |= {name: delivered[name] for name in (*_OTHERS, "reward") if name in delivered}
    columns["corrected"] = delivered["corrected"]
    columns |= {f"signal:{label}": column for label, column in session.signals.items()}
    names = np.array([*FAULTS, None], dtype=object)
    for channel, faults in session.faults.items():
        columns[f"fault:{channel}"] = names[np.nan_to_num(faults, nan=len(FAULTS)).astype(int)]
    return columns


def _summary(each: MeasuredBlock) -> tuple[object, ...]:
    block, run, visit = each.block, each.session.run, each.visit
    timing = block.start, block.stop, block.completed
    return (
        *_identity(each),
        *timing,
        *astuple(measure([each])),
        run.id,
        run.part,
        visit.pooled,
        " ".join(visit.flags),
    )


def _identity(each: MeasuredBlock) -> tuple[object, ...]:
    session, block = each.session, each.block
    return session.participant, session.number, block.index + 1, block.kind, block.label, block.condition


def _markers(session: Session) -> Iterator[tuple[object, ...]]:
    rows = [
        (event.time, event.data.get("duration", 0.0) * (event.kind != "block"), event.label, event.kind)
        for event in session.events_of("marker", "block", "span")
    ]
    rows += [(each.time, each.duration, each.text, each.kind) for each in incidents(session)]
    for row in sorted(rows, key=lambda row: row[0]):
        yield session.participant, session.number, *row, session.run.id, session.run.part


def _write_band_power(session: Session, path: Path) -> None:
    power = session.band_power()
    if any(np.isfinite(column).any() for label, column in power.items() if label != "time"):
        whose, run = (session.participant, session.number), (session.run.id, session.run.part)
        rows = ((*whose, *row, *run) for row in zip(*power.values(), strict=True))
        write_csv(path, ("participant", "session", *power, "run", "part"), rows)
