"""A recorded session as reports and exports see it. Blindness is enforced here, and nowhere else."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Marker, Recording
from arousal_rt.formats.xdf.own import Event, OwnXdf
from arousal_rt.formats.xdf.own_layout import DELIVERED, FEEDBACK, LEVELS, SIGNALS, TRUE, Run
from arousal_rt.session.blinding.allocation import Allocation, Unblinding, load_allocation
from arousal_rt.session.mapping.delivery import NO_ARTIFACT
from arousal_rt.session.plan import Design
from arousal_rt.session.protocol import WITHHELD, Protocol

Columns = dict[str, NDArray[Any]]
"""Columns of equal length, with a row for each update."""

HIDDEN = "hidden"
"""Stands for the condition of a blind block, where its code is one that other people share."""

_FLAGS = ("valid", "paused", "rewarding")
_TELLING = ("value", "rewarding", "rewards", "reward")  # silent blocks lack these, which would show them

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class RecordedBlock:
    """A block as it ran. Times are seconds from the first EEG sample, like all times here."""

    index: int
    kind: str
    label: str
    condition: str | None
    """None outside feedback blocks. While blind, a code that is this person's alone, or HIDDEN."""
    start: float
    stop: float
    ending: str = "completed"
    """Or "ended" early by the operator, "skipped", "interrupted" by another block, or "stopped"."""
    planned: int | None = None
    """Its index among the design's blocks. None if the operator added it."""

    @property
    def completed(self) -> bool:
        return self.ending in ("completed", "ended")


@dataclass(frozen=True, slots=True)
class Session:
    """One recording. That of `run --record` has no design, no blocks and no feedback columns."""

    path: Path
    participant: str
    started: datetime
    duration: float
    run: Run
    design: Design | None
    blind: bool
    allocation: Path | None
    """The allocation file, if the user named one."""
    unblindings: tuple[Unblinding, ...]
    blocks: tuple[RecordedBlock, ...]
    delivered: Columns
    """What went out: the fields of a score, `latency_ms`, `delay_ms` and `artifact` (the EEG was unusable).

    A session adds `block` (an index; -1 outside blocks and in the operator's pauses), `paused`, `signal`,
    `unsmoothed`, `feedback_delay_ms`, the target's `low` and `high`, and `in_target` (1, 0, or NaN without a
    signal or target). Unless blind, it adds the displayed `value`, `rewarding`, `reward` and `rewards`.
    """
    true: Columns | None
    """The same rows as computed: the fields of a score, `signal` and `in_target`. None while blind."""
    signals: Columns
    """The protocol's named signals, with their targets and inhibits. Empty while blind."""
    faults: dict[str, Floats]
    """Each channel's index into FAULTS, or NaN while it was absent. Empty in a recording of version 1."""
    events: tuple[Event, ...]
    markers: tuple[Marker, ...]
    scorer: dict[str, Any]
    """What `PipelineFactory.describe` gave, under the name that the file has for it."""
    versions: dict[str, str]
    format_version: int
    eeg: Callable[[], Recording]
    band_power: Callable[[], Columns]
    """In µV² for each band and channel, as it went out. It has rows of its own, and is empty while blind."""

    @property
    def protocol(self) -> Protocol | None:
        return self.design.protocol if self.design else None

    @property
    def number(self) -> int:
        """Which of the participant's sessions this is, from 1."""
        return self.design.number if self.design else 1

    @property
    def update_rate(self) -> float:
        return float(self.scorer["settings"]["update_rate"])

    def events_of(self, *kinds: str) -> list[Event]:
        """The events of these kinds, in order."""
        return [event for event in self.events if event.kind in kinds]


def load_session(path: Path, allocation: Path | None = None, updates: bool = True) -> Session:
    """Open a recording. A blinded one stays blind unless its allocation file logs this person's unblinding.

    That file is looked for where it lay during the session and beside the recording, unless it is given.
    Without `updates`, the tables that have a row for each update are checked but not kept, to save memory.
    """
    file = OwnXdf(path)
    header = file.header
    design = validate(Design, header.session, f"{path} is damaged") if header.session else None
    key = _allocation(path, design, allocation)
    unblindings = key.unblindings_of(header.participant) if key else ()
    blind = bool(design and design.allocation_id and not unblindings)
    conditions = _conditions(design, header.participant, key if unblindings else None) if design else []
    delivered, true, signals = _tables(file)
    faults = {channel: column[: len(true["time"])] for channel, column in file.channel_faults().items()}
    if not updates:
        delivered, true, signals, faults = {}, {}, {}, {}
    started = header.started + timedelta(seconds=file.origin - header.clock)
    unseen = ("checkpoint", "reward") if blind else ("checkpoint",)
    return Session(
        path=path,
        participant=header.participant,
        started=started,
        duration=file.duration,
        run=header.run or Run(id=f"{header.started:%Y%m%d%H%M%S%f}"),
        design=design,
        blind=blind,
        allocation=allocation,
        unblindings=unblindings,
        blocks=_blocks(file.events, file.duration, conditions) if design else (),
        delivered={name: column for name, column in delivered.items() if not (blind and name in _TELLING)},
        true=None if blind else true,
        signals={} if blind else signals,
        faults=faults,
        events=tuple(event for event in file.events if event.kind not in unseen),
        markers=file.markers,
        scorer=header.scorer,
        versions=header.versions,
        format_version=header.version,
        eeg=file.recording,
        band_power=lambda: {} if blind else file.table("Band power 1"),
    )


def _allocation(path: Path, design: Design | None, given: Path | None) -> Allocation | None:
    if design is None or design.allocation_id is None:
        return None
    stored = path.parent / (design.allocation_file or "")
    places = [given] if given else [p for p in (stored, path.with_name(stored.name or "-")) if p.is_file()]
    for allocation in map(load_allocation, places):
        if allocation.id == design.allocation_id:
            return allocation
    if given:
        raise InputError(f"{given} is not the allocation that {path} was run with, which was {stored.name}.")
    _log.warning("%s stays blind, as %s was not found. Name it with --allocation.", path, stored.name)
    return None


def _conditions(design: Design, participant: str, opened: Allocation | None) -> list[str | None]:
    """For each planned block."""
    stored = [block.condition for block in design.blocks]
    if opened:
        key = opened.key_of(participant)
        return [code and key.get(code, HIDDEN) for code in stored]
    if design.allocation_id:
        return [code and (code if code.startswith(f"{participant}-") else HIDDEN) for code in stored]
    return stored


def _blocks(events: list[Event], end: float, conditions: list[str | None]) -> tuple[RecordedBlock, ...]:
    starts = [event for event in events if event.kind == "block"]
    endings = {event.data["index"]: event.label for event in events if event.kind == "block_end"}
    last = next((e for e in events if e.kind == "session" and e.label in ("finished", "stopped")), None)
    stops = [event.time for event in starts[1:]] + [min(last.time, end) if last else end]
    blocks = []
    for event, stop in zip(starts, stops, strict=False):
        index = event.data["index"]
        planned = event.data.get("planned", index)
        followed = event is not starts[-1] or (last is not None and last.label == "finished")
        ending = endings.get(index, "completed" if followed else "stopped")
        condition = None if planned is None else conditions[planned]
        blocks.append(
            RecordedBlock(
                index, event.data["kind"], event.label, condition, event.time, stop, ending, planned
            )
        )
    return tuple(blocks)


def _tables(file: OwnXdf) -> tuple[Columns, Columns, Columns]:
    """The delivered, the true and the named signals."""
    specs = (DELIVERED, TRUE, FEEDBACK) if file.header.session else (DELIVERED, TRUE)
    stored = [file.table(spec.name) or dict.fromkeys(("time", *spec.labels), np.empty(0)) for spec in specs]
    named = file.table(SIGNALS)
    rows = min(
        len(table["time"]) for table in (*stored, named) if table
    )  # a kill may cut the last write short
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
        # Inside a block the protocol's own signals decide, which may need other channels than the scores.
        delivered["artifact"] = np.where(table["block"] >= 0, table["paused"], delivered["artifact"])
    return delivered, true, {name: column[:rows] for name, column in named.items() if name != "time"}


def _typed(stored: Columns, rows: int) -> Columns:
    table = {name: column[:rows] for name, column in stored.items()}
    for name in table.keys() & _FLAGS:
        table[name] = table[name] == 1
    for name in table.keys() & ("seq", "block", "rewards"):
        table[name] = table[name].astype(int)
    if "level" in table:
        names = np.array([*LEVELS, None], dtype=object)
        table["level"] = names[np.nan_to_num(table["level"], nan=len(LEVELS)).astype(int)]
    return table
