"""Everything that is checked and created before a participant waits: plan, yoke, allocation, recording."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.recording.donor import load_yoke
from arousal_rt.recording.recorder import XdfRecorder
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.blinding.allocation import allocate, load_allocation, save_allocation
from arousal_rt.session.plan import needs_allocation, plan_session
from arousal_rt.session.protocol import Condition, Protocol
from arousal_rt.session.runner import SessionRunner
from arousal_rt.session.trained import check_signal

FOLDER = Path("sessions")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Choices:
    """What the operator says of one session, beside its protocol."""

    participant: str
    record: Path
    number: int = 1
    allocation: Path | None = None
    condition: Condition | None = None
    yoke: Path | None = None
    seed: int | None = None

    @property
    def own_allocation(self) -> Path:
        """Where a session keeps its key if it blinds its own sham blocks."""
        return self.record.with_suffix(".allocation.json")


def new_recording(participant: str, number: int, folder: Path = FOLDER) -> Path:
    """A name that no earlier session has, and that says nothing of the condition."""
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{participant}_session{number}_{datetime.now():%Y%m%d-%H%M%S}.xdf"


def prepare(
    protocol: Protocol, choices: Choices, factory: PipelineFactory, clock: Callable[[], float]
) -> SessionRunner:
    """A session that is ready to start. No check depends on the participant's hidden condition."""
    check_signal(protocol.signal, factory.settings, protocol.name)
    _check_choices(protocol, choices)
    _check_baseline(protocol, factory)
    key, allocation = choices.allocation, None
    if key:
        allocation = load_allocation(key)
        if len(allocation.groups) > 1 and _names_all_conditions(protocol):
            raise InputError(
                f"Every feedback block of {protocol.name} names its condition, so the groups of {key} would "
                "all get the same. Remove a block's condition, or allocate with --conditions real."
            )
        if allocation.unblindings:
            _log.warning("%s has been unblinded already, so this session is not blind.", key)
    elif needs_allocation(protocol):
        key, seed = choices.own_allocation, protocol.seed if choices.seed is None else choices.seed
        allocation = allocate([choices.participant], [choices.condition or "real"], seed)
    plan = plan_session(
        protocol,
        choices.participant,
        choices.number,
        allocation=allocation,
        condition=choices.condition or "real",
        seed=choices.seed,
    )
    if "yoked" in plan.possible and not choices.yoke:
        raise InputError(
            "Yoked feedback replays an earlier recording. Pass one with --yoke EARLIER.xdf; in a blinded "
            "study, do so for every participant."
        )
    if choices.yoke and "yoked" not in plan.possible:
        raise InputError(
            "--yoke is given, but no block can be yoked. Add --condition yoked, or leave it out."
        )
    yoke = load_yoke(choices.yoke, protocol.signal, factory.settings.update_rate) if choices.yoke else None

    files = {"allocation_file": key and _relative(key, choices.record.parent), "yoke": yoke and yoke.name}
    plan = replace(plan, design=plan.design.model_copy(update=files))
    design = plan.design.model_dump(mode="json")
    recorder = XdfRecorder(choices.record, choices.participant, clock, factory.describe(), design)
    report = choices.record.with_suffix(".html")
    runner = SessionRunner(
        factory, choices.participant, clock, plan, yoke, recorder, None if report.exists() else report
    )
    if allocation and not choices.allocation:
        try:
            save_allocation(allocation, choices.own_allocation)
        except BaseException:
            runner.close()
            raise
    return runner


def _check_choices(protocol: Protocol, choices: Choices) -> None:
    if choices.allocation and (choices.condition or choices.seed is not None):
        raise InputError(
            "The allocation settles the condition and the seed. Leave out --condition and --seed."
        )
    if choices.condition and _names_all_conditions(protocol):
        raise InputError(
            f"Every feedback block of {protocol.name} names its condition. Leave out --condition."
        )


def _names_all_conditions(protocol: Protocol) -> bool:
    conditions = [block.condition for block in protocol.each_block() if block.kind == "feedback"]
    return bool(conditions) and all(conditions)


def _check_baseline(protocol: Protocol, factory: PipelineFactory) -> None:
    measuring = (b.kind for b in protocol.each_block() if b.kind not in ("check", "rest"))
    if factory.baseline is None and next(measuring, "baseline") != "baseline":
        for model in factory.models:
            if model.predictor is None:
                raise InputError(
                    f"The model {model.name!r} needs a baseline. Begin {protocol.name} with a baseline "
                    "block, or pass --baseline."
                )


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
