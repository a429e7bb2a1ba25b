"""Everything that is checked and created before a participant waits: plan, yoke, allocation, recording."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import Choice, Question
from arousal_rt.core.ports import Recorder
from arousal_rt.formats.xdf.own import headers_in
from arousal_rt.recording.earlier import load_thresholds, load_yoke
from arousal_rt.recording.recorder import XdfRecorder
from arousal_rt.recording.resume import Resumption
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.blinding.allocation import Allocation, allocate, load_allocation, save_allocation
from arousal_rt.session.blinding.shams import Yoke
from arousal_rt.session.plan import SessionPlan, needs_allocation, plan_session
from arousal_rt.session.protocol import Condition, Protocol
from arousal_rt.session.runner import SessionRunner

FOLDER = Path("sessions")
_OWN_KEY = ".allocation.json"

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Choices:
    """What the operator says of one session, beside its protocol."""

    participant: str
    record: Path | None
    """None records nothing."""
    number: int = 1
    allocation: Path | None = None
    condition: Condition | None = None
    yoke: Path | None = None
    seed: int | None = None
    thresholds: Path | None = None
    """The person's earlier recording, whose thresholds are carried over."""
    resume: Resumption | None = None

    @property
    def own_allocation(self) -> Path | None:
        """Where a session keeps its key if it blinds its own sham blocks."""
        return self.record and self.record.with_suffix(_OWN_KEY)


def new_recording(participant: str, number: int, folder: Path = FOLDER) -> Path:
    """A name that no earlier session has, and that says nothing of the condition."""
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{participant}_session{number}_{datetime.now():%Y%m%d-%H%M%S}.xdf"


def prepare(
    protocol: Protocol, choices: Choices, factory: PipelineFactory, clock: Callable[[], float]
) -> SessionRunner:
    """A session that is ready to start. No check depends on the participant's hidden condition."""
    _check_choices(protocol, choices)
    if resume := choices.resume:
        choices, factory = _as_before(choices, resume), resume.factory
    else:
        _check_baseline(protocol, factory)
    allocation = _allocation(protocol, choices)
    plan = _plan(protocol, choices, allocation)
    yoke = _yoke(plan, choices, factory)
    key = choices.allocation or (allocation and choices.own_allocation)
    files = {
        "allocation_file": key and choices.record and _relative(key, choices.record.parent),
        "yoke": yoke and yoke.name,
    }
    plan = replace(plan, design=plan.design.model_copy(update=files))
    if resume:
        _check_same_session(plan, resume)
    for warning in plan.warnings:
        _log.warning("%s", warning)

    runner = SessionRunner(factory, choices.participant, clock, plan, yoke, recording=choices.record)
    if resume:
        runner.resume(resume.checkpoint)
    if choices.record:
        runner.recorder = _recorder(runner, choices.record, resume)
        report = choices.record.with_suffix(".html")
        runner.messages.report = None if report.exists() else report.name
        if allocation and key and not choices.allocation:
            try:
                save_allocation(allocation, key)
            except BaseException:
                runner.close()
                raise
    return runner


def allocation_question(runner: SessionRunner, choices: Choices) -> Question | None:
    """What to ask if the person was blinded in an earlier recording in this folder, but is not now."""
    if choices.allocation or choices.resume or not choices.record:
        return None
    blinds_itself = runner.plan.design.allocation_id is not None
    for path, header in headers_in(choices.record.parent).items():
        design = header.session or {}
        if header.participant.casefold() != choices.participant.casefold() or not design.get("allocation_id"):
            continue
        if not (blinds_itself and str(design.get("allocation_file")).endswith(_OWN_KEY)):
            text = (
                f"{choices.participant} was blinded in {path.name}, but this session has no --allocation, "
                "so it may not give them their own condition. To keep to the study, stop and add that option."
            )
            answers = (
                Choice(name="stop", label="Stop"),
                Choice(name="start-unblinded", label="Start without it"),
            )
            return Question(name="allocation", text=text, choices=answers)
    return None


def _recorder(runner: SessionRunner, path: Path, resume: Resumption | None) -> Recorder:
    design = runner.plan.design.model_dump(mode="json")
    run = resume.run if resume else None
    return XdfRecorder(path, runner.participant, runner.clock, runner.factory.describe(), design, run)


def _allocation(protocol: Protocol, choices: Choices) -> Allocation | None:
    if not choices.allocation:
        seed = protocol.seed if choices.seed is None else choices.seed
        return (
            allocate([choices.participant], [choices.condition or "real"], seed)
            if needs_allocation(protocol)
            else None
        )
    allocation = load_allocation(choices.allocation)
    if len(allocation.groups) > 1 and _names_all_conditions(protocol):
        raise InputError(
            f"Every feedback block of {protocol.name} names its condition, so the groups of "
            f"{choices.allocation} would all get the same. Remove a block's condition, or allocate with "
            "--conditions real."
        )
    if allocation.unblindings_of(choices.participant):
        _log.warning("%s has been unblinded already, so this session is not blind.", choices.allocation)
    return allocation


def _plan(protocol: Protocol, choices: Choices, allocation: Allocation | None) -> SessionPlan:
    carried = choices.resume.design.carried if choices.resume else None
    if choices.thresholds and not choices.resume:
        carried = load_thresholds(choices.thresholds, protocol, choices.participant)
    return plan_session(
        protocol,
        choices.participant,
        choices.number,
        allocation=allocation,
        condition=choices.condition or "real",
        seed=choices.seed,
        carried=carried,
    )


def _yoke(plan: SessionPlan, choices: Choices, factory: PipelineFactory) -> Yoke | None:
    if "yoked" in plan.possible and not choices.yoke:
        raise InputError(
            "Yoked feedback replays an earlier recording. Pass one with --yoke EARLIER.xdf; in a blinded "
            "study, do so for every participant."
        )
    if choices.yoke and "yoked" not in plan.possible:
        raise InputError(
            "--yoke is given, but no block can be yoked. Add --condition yoked, or leave it out."
        )
    return (
        load_yoke(choices.yoke, plan.design.protocol, factory.settings.update_rate) if choices.yoke else None
    )


def _as_before(choices: Choices, resume: Resumption) -> Choices:
    """A resumed session keeps its seed and its allocation, whether or not that is named again."""
    design, key = resume.design, choices.allocation
    if design.allocation_id and not key:
        key = resume.path.parent / (design.allocation_file or "")
        if not key.is_file():
            raise InputError(
                f"{resume.path} is blinded, and its key {key} was not found. Name it with --allocation."
            )
    return replace(choices, allocation=key, seed=design.seed)


def _check_same_session(plan: SessionPlan, resume: Resumption) -> None:
    now, before = plan.design, resume.design
    parts = {
        "protocol": "protocol",
        "allocation_id": "--allocation",
        "blocks": "--condition",
        "yoke": "--yoke",
    }
    for field, words in parts.items():
        if getattr(now, field) != getattr(before, field):
            raise InputError(
                f"{resume.path} was run with another {words}. Repeat its command, and add --resume."
            )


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
    if not protocol.uses_scores:
        return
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
