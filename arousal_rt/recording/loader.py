"""A recorded session as reports and exports see it. Blindness is enforced here, and nowhere else."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Marker, Recording
from arousal_rt.formats.xdf.own import Event, OwnXdf
from arousal_rt.recording.recorder import DELIVERED, FEEDBACK, LEVELS, TRUE
from arousal_rt.session.blinding.allocation import Allocation, Unblinding, load_allocation
from arousal_rt.session.plan import Design
from arousal_rt.session.protocol import WITHHELD, Protocol
from arousal_rt.session.trained import NO_ARTIFACT

Table = dict[str, NDArray[Any]]
"""Columns of equal length, with a row for each update."""

_FLAGS = ("valid", "paused", "rewarding")
_TELLING = ("value", "rewarding", "rewards")  # absent from silent blocks, so they would show which those are

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class RecordedBlock:
    """A block as it ran. Times are seconds from the first EEG sample, like all times here."""

    index: int
    kind: str
    label: str
    condition: str | None
    """None outside feedback blocks, and a code while blind."""
    start: float
    stop: float
    completed: bool


@dataclass(frozen=True, slots=True)
class Session:
    """One recording. That of `run --record` has no design, no blocks and no feedback columns."""

    path: Path
    participant: str
    started: datetime
    duration: float
    design: Design | None
    blind: bool
    unblindings: tuple[Unblinding, ...]
    blocks: tuple[RecordedBlock, ...]
    delivered: Table
    """What went out: the fields of a score, `latency_ms`, `delay_ms` and `artifact` (the EEG was unusable).

    A session adds `block` (an index; -1 outside blocks and in the operator's pauses), `paused`, `signal`,
    `unsmoothed`, `feedback_delay_ms`, the target's `low` and `high`, and `in_target` (1, 0, or NaN without a
    signal or target). Unless blind, it adds the displayed `value`, `rewarding`, and the block's `rewards`.
    """
    true: Table | None
    """The same rows as computed: the fields of a score, `signal` and `in_target`. None while blind."""
    events: tuple[Event, ...]
    markers: tuple[Marker, ...]
    scorer: dict[str, Any]
    versions: dict[str, str]
    eeg: Callable[[], Recording]

    @property
    def protocol(self) -> Protocol | None:
        return self.design.protocol if self.design else None

    @property
    def number(self) -> int:
        """Which of the participant's sessions this is, from 1."""
        return self.design.number if self.design else 1


def load_session(path: Path, allocation: Path | None = None) -> Session:
    """Open a recording. A blinded one stays blind unless its allocation file logs an unblinding.

    That file is looked for where it lay during the session and beside the recording, unless it is given.
    """
    file = OwnXdf(path)
    header = file.header
    design = validate(Design, header.session, str(path)) if header.session else None
    opened = _opened_allocation(path, design, allocation)
    blind = bool(design and design.allocation_id and not opened)
    delivered, true = _tables(file)
    duration = file.duration
    return Session(
        path=path,
        participant=header.participant,
        started=header.started + timedelta(seconds=file.origin - header.clock),
        duration=duration,
        design=design,
        blind=blind,
        unblindings=opened.unblindings if opened else (),
        blocks=_blocks(design, file.events, duration, opened) if design else (),
        delivered={name: column for name, column in delivered.items() if not (blind and name in _TELLING)},
        true=None if blind else true,
        events=tuple(event for event in file.events if not (blind and event.kind == "reward")),
        markers=file.markers,
        scorer=header.scorer,
        versions=header.versions,
        eeg=file.recording,
    )


def _opened_allocation(path: Path, design: Design | None, given: Path | None) -> Allocation | None:
    if design is None or design.allocation_id is None:
        return None
    stored = path.parent / (design.allocation_file or "")
    places = [given] if given else [p for p in (stored, path.with_name(stored.name or "-")) if p.is_file()]
    for allocation in map(load_allocation, places):
        if allocation.id == design.allocation_id:
            return allocation if allocation.unblindings else None
    if given:
        raise InputError(f"{given} is not the allocation that {path} was run with, which was {stored.name}.")
    _log.warning("%s stays blind, as %s was not found. Name it with --allocation.", path, stored.name)
    return None


def _blocks(
    design: Design, events: list[Event], end: float, opened: Allocation | None
) -> tuple[RecordedBlock, ...]:
    starts = [event for event in events if event.kind == "block"]
    last = next((e for e in events if e.kind == "session" and e.label in ("finished", "stopped")), None)
    stops = [event.time for event in starts[1:]] + [min(last.time, end) if last else end]
    blocks = []
    for index, (planned, event, stop) in enumerate(zip(design.blocks, starts, stops, strict=False)):
        condition = opened.key.get(planned.condition or "") if opened else planned.condition
        completed = index + 1 < len(starts) or (last is not None and last.label == "finished")
        blocks.append(
            RecordedBlock(index, planned.kind, planned.label, condition, event.time, stop, completed)
        )
    return tuple(blocks)


def _tables(file: OwnXdf) -> tuple[Table, Table]:
    specs = (DELIVERED, TRUE, FEEDBACK) if file.header.session else (DELIVERED, TRUE)
    stored = [file.table(spec.name) or dict.fromkeys(("time", *spec.labels), np.empty(0)) for spec in specs]
    rows = min(len(table["time"]) for table in stored)  # a kill may have cut the last write short
    delivered, true, *feedback = (_typed(table, rows) for table in stored)

    changes = [event for event in file.events if event.kind == "reason"]
    reasons = np.array([None, *(event.label or None for event in changes)], dtype=object)
    true["reason"] = reasons[np.searchsorted([e.data["seq"] for e in changes], true["seq"], side="right")]
    delivered["reason"] = np.where(true["valid"] & ~delivered["valid"], WITHHELD, true["reason"])
    delivered["artifact"] = np.array([reason not in NO_ARTIFACT for reason in true["reason"]], dtype=bool)
    delivered["artifact"] &= ~true["valid"]  # a valid score's reason is a fused model's fallback
    for table in feedback:
        true |= {name: table.pop(f"true_{name}") for name in ("signal", "in_target")}
        delivered |= table
        bad_band = true["valid"] & table["paused"] & (table["block"] >= 0)
        delivered["artifact"] |= bad_band
    return delivered, true


def _typed(stored: Table, rows: int) -> Table:
    table = {name: column[:rows] for name, column in stored.items()}
    for name in table.keys() & _FLAGS:
        table[name] = table[name] == 1
    for name in table.keys() & ("seq", "block", "rewards"):
        table[name] = table[name].astype(int)
    if "level" in table:
        names = np.array([*LEVELS, None], dtype=object)
        table["level"] = names[np.nan_to_num(table["level"], nan=len(LEVELS)).astype(int)]
    return table
