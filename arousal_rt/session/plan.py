"""One participant's session, settled before it starts: the order of blocks and the condition of each."""

import secrets
from dataclasses import dataclass, replace

from pydantic import Field

from arousal_rt.core.documents import Strict
from arousal_rt.core.errors import InputError
from arousal_rt.session.blinding.allocation import Allocation
from arousal_rt.session.protocol import SHAMS, VERSION, Condition, Kind, Protocol
from arousal_rt.session.steps import Step, lay_out

Ends = tuple[float | None, float | None]
"""A target as JSON can hold it, with None for an open end."""


class PlannedBlock(Strict):
    """A step as the recording stores it."""

    kind: Kind
    label: str
    duration: float
    condition: str | None
    """If the session is blinded, a code that is this person's alone."""


class Design(Strict):
    """What a recording's header says of its session. While blinded, nothing here tells the conditions."""

    protocol: Protocol
    number: int
    blocks: tuple[PlannedBlock, ...]
    seed: int | None
    """None if the allocation holds it."""
    allocation_id: str | None
    allocation_file: str | None = None
    """Relative to the recording's folder."""
    yoke: str | None = None
    """The name of the recording that yoked blocks replay."""
    carried: dict[str, Ends] = Field(default_factory=dict)
    """Thresholds from the person's earlier recording, by signal. They take the place of the protocol's."""


@dataclass(frozen=True, slots=True)
class SessionPlan:
    """The design, with its secrets."""

    design: Design
    steps: list[Step]
    """Every feedback step has its true condition."""
    possible: frozenset[Condition]
    """The conditions that a blinded operator must reckon with. The session prepares for them all."""
    seed: str

    @property
    def concealed(self) -> bool:
        """Whether live outputs must look alike in every condition."""
        return self.design.allocation_id is not None or bool(self.possible & SHAMS)

    @property
    def warnings(self) -> list[str]:
        """What the operator should know before the start. It is the same in every condition."""
        adapts = self.design.protocol.reward.threshold == "adaptive" and not self.design.carried
        if adapts or not self.possible & SHAMS:
            return []
        return [
            "The threshold does not adapt, so real and sham feedback may reward very different shares of the "
            'time, which can give the sham away. For equal reward, set threshold = "adaptive" under [reward].'
        ]


def needs_allocation(protocol: Protocol) -> bool:
    """Whether a protocol blinds its own sham blocks."""
    return protocol.blinded and any(block.condition in SHAMS for block in protocol.each_block())


def plan_session(
    protocol: Protocol,
    participant: str,
    number: int = 1,
    *,
    allocation: Allocation | None = None,
    condition: Condition = "real",
    seed: int | None = None,
    carried: dict[str, Ends] | None = None,
) -> SessionPlan:
    """Settle a session. Feedback blocks that name no condition get the allocated one, or else `condition`."""
    arms = {condition}
    own_code: str = condition
    codes: dict[Condition, str] = {}
    if allocation:
        if participant not in allocation.participants:
            known = ", ".join(list(allocation.participants)[:5])
            raise InputError(f"{participant} is not in the allocation. Pass --participant, such as {known}.")
        arms, condition, seed = (
            set(allocation.groups.values()),
            allocation.arm_of(participant),
            allocation.seed,
        )
        own_code, codes = allocation.codes_of(participant)
    elif seed is None:
        seed = secrets.randbits(32) if protocol.seed is None else protocol.seed
    own_seed = f"{seed} {participant} {number}"

    steps, blocks = [], []
    possible: set[Condition] = set()
    for step in lay_out(protocol, own_seed):
        code = None
        if step.condition:
            code = codes.get(step.condition, step.condition)
            possible.add(step.condition)
        elif step.kind == "feedback":
            code, step = own_code, replace(step, condition=condition)
            possible.update(arms)
        steps.append(step)
        blocks.append(PlannedBlock(kind=step.kind, label=step.label, duration=step.duration, condition=code))
    design = Design(
        protocol=protocol.model_copy(
            update={"version": VERSION, "seed": None if allocation else protocol.seed}
        ),
        number=number,
        blocks=tuple(blocks),
        seed=None if allocation else seed,
        allocation_id=allocation.id if allocation else None,
        carried=carried or {},
    )
    plan = SessionPlan(design, steps, frozenset(possible), own_seed)
    _check_concealment(plan)
    return plan


def _check_concealment(plan: SessionPlan) -> None:
    protocol = plan.design.protocol
    if plan.concealed and plan.possible and "baseline" not in protocol.before_training():
        raise InputError(
            f"{protocol.name}: blocks: sham signals are matched to the person's baseline, so a blinded or "
            "sham session needs one. Put a baseline block before the first feedback block."
        )
    looks: dict[Condition | None, set[tuple[float | None, str | None]]] = {}
    for block in protocol.each_block():
        if block.condition:
            looks.setdefault(block.condition, set()).add((block.duration, block.instructions))
    if plan.design.allocation_id and len({frozenset(look) for look in looks.values()}) > 1:
        raise InputError(
            f"{protocol.name}: blocks: the conditions differ in duration or instructions, which would give "
            "them away. Make them alike, or set blinded = false and use no allocation."
        )
