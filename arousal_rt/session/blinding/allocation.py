"""The key of a blinded study: who gets which condition, what each code means, and when it was opened."""

import random
import secrets
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from arousal_rt.core.documents import Strict, check_version, read_json, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import replacing
from arousal_rt.session.protocol import CONDITIONS, Condition
from arousal_rt.session.steps import shuffled

VERSION = 1
MAX_PARTICIPANTS = 100_000


class Unblinding(Strict):
    """One entry of the log."""

    time: datetime
    by: str
    reason: str


class Allocation(Strict):
    """The contents of an allocation file."""

    version: Literal[1] = 1
    id: str
    """Ties recordings to this file. It is random, so it says nothing of the seed."""
    created: datetime
    unblindings: tuple[Unblinding, ...] = ()
    participants: dict[str, str]
    """The code of each participant's group."""
    groups: dict[str, Condition]
    """What each group gets in the feedback blocks that name no condition."""
    blocks: dict[str, Condition]
    """Codes for the conditions that a protocol names. Were they the groups' codes, a match would tell."""
    seed: int

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.groups.keys() >= set(self.participants.values()):
            raise ValueError("participants: a code is not among the groups; restore the file as it was made")
        if sorted(self.blocks.values()) != sorted(CONDITIONS):
            raise ValueError("blocks: each condition needs one code; restore the file as it was made")
        return self

    @property
    def key(self) -> dict[str, Condition]:
        """The condition behind every code."""
        return self.groups | self.blocks


def allocate(
    participants: Sequence[str],
    conditions: Sequence[Condition],
    seed: int | None,
    block_size: int | None = None,
) -> Allocation:
    """Assign by permuted blocks: groups are equal after every `block_size` people, by default one of each."""
    if repeated := [name for name, count in Counter(participants).items() if count > 1]:
        raise InputError(f"The participant {repeated[0]} is listed twice. List each once.")
    if len(set(conditions)) < len(conditions):
        raise InputError(f"The conditions {', '.join(conditions)} repeat. List each once.")
    size = block_size or len(conditions)
    if size % len(conditions) or size > max(len(participants), len(conditions)):
        raise InputError(
            f"Blocks of {size} cannot balance {len(participants)} participants among {len(conditions)} "
            f"conditions. Give a multiple of {len(conditions)}, up to the number of participants."
        )
    seed = secrets.randbits(53) if seed is None else seed
    chance = random.Random(f"allocation {seed}")
    groups = {f"G{n}": condition for n, condition in enumerate(shuffled(conditions, chance), 1)}
    blocks = dict(zip("ABCD", shuffled(CONDITIONS, chance), strict=True))
    block = [*groups] * (size // len(groups))
    codes = [code for _ in range(0, len(participants), size) for code in shuffled(block, chance)]
    return Allocation(
        id=secrets.token_hex(8),
        created=_now(),
        participants=dict(zip(participants, codes, strict=False)),
        groups=groups,
        blocks=blocks,
        seed=seed,
    )


def save_allocation(allocation: Allocation, path: Path) -> None:
    """Write a new allocation file, which only its owner can read."""
    if path.exists():
        raise InputError(f"{path} exists, and an allocation is never overwritten. Choose another name.")
    _write(allocation, path, 0o600)


def load_allocation(path: Path) -> Allocation:
    """The allocation in a file."""
    data = read_json(path)
    check_version(data, VERSION, str(path))
    return validate(Allocation, data, f"{path} is not an allocation as `allocate` writes it")


def unblind(path: Path, by: str, reason: str) -> Allocation:
    """Log an unblinding in the allocation file. From then on, its recordings open with their conditions."""
    allocation = load_allocation(path)
    entry = Unblinding(time=_now(), by=by, reason=reason)
    allocation = allocation.model_copy(update={"unblindings": (*allocation.unblindings, entry)})
    _write(allocation, path.resolve(), path.stat().st_mode)
    return allocation


def _write(allocation: Allocation, path: Path, mode: int) -> None:
    with replacing(path) as scratch:
        scratch.write_text(allocation.model_dump_json(indent=2) + "\n", encoding="utf-8")
        scratch.chmod(mode)


def _now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
