"""The key of a blinded study: who gets which condition, what each code means, and when it was opened."""

import random
import secrets
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Final, Literal, Self

from pydantic import model_validator

from arousal_rt.core.documents import Strict, check_version, read_json, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.files import replacing
from arousal_rt.session.protocol import CONDITIONS, Condition
from arousal_rt.session.steps import shuffled

VERSION: Final = 2
"""Version 2 can log the unblinding of one person, which version 1 would take for that of everyone."""
MAX_PARTICIPANTS = 100_000


class Unblinding(Strict):
    """One entry of the log."""

    time: datetime
    by: str
    reason: str
    participant: str | None = None
    """None for everyone."""


class Allocation(Strict):
    """The contents of an allocation file."""

    version: Literal[1, 2] = 1
    id: str
    """Ties recordings to this file. It is random, so it says nothing of the seed."""
    created: datetime
    unblindings: tuple[Unblinding, ...] = ()
    participants: dict[str, str]
    """Each participant's group. Only recordings of version 1 name it."""
    groups: dict[str, Condition]
    """What each group gets in the feedback blocks that name no condition."""
    blocks: dict[str, Condition]
    """The codes that recordings of version 1 have for the conditions that a protocol names."""
    seed: int
    block_size: int | None = None
    """Groups are equal after every so many people. None in version 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.groups.keys() >= set(self.participants.values()):
            raise ValueError("participants: a code is not among the groups; restore the file as it was made")
        if sorted(self.blocks.values()) != sorted(CONDITIONS):
            raise ValueError("blocks: each condition needs one code; restore the file as it was made")
        return self

    def arm_of(self, participant: str) -> Condition:
        """What a person gets in the feedback blocks that name no condition."""
        return self.groups[self.participants[participant]]

    def codes_of(self, participant: str) -> tuple[str, dict[Condition, str]]:
        """A person's code for blocks that name no condition, and for each condition that a block may name.

        They are drawn for each person, so that knowing one person's says nothing of another's.
        """
        drawn = shuffled(CONDITIONS, random.Random(f"codes {self.seed} {participant}"))
        named = {
            condition: f"{participant}-{letter}" for letter, condition in zip("ABCD", drawn, strict=True)
        }
        return f"{participant}-X", named

    def key_of(self, participant: str) -> dict[str, Condition]:
        """The condition behind every code that a recording of this person can hold."""
        own, named = self.codes_of(participant)
        key = self.groups | self.blocks | {code: condition for condition, code in named.items()}
        return key | {own: self.arm_of(participant)} if participant in self.participants else key

    def unblindings_of(self, participant: str) -> tuple[Unblinding, ...]:
        """The entries of the log that opened this person's recordings. Without any, those stay blind."""
        return tuple(entry for entry in self.unblindings if entry.participant in (None, participant))


def allocate(
    participants: Sequence[str],
    conditions: Sequence[Condition],
    seed: int | None,
    block_size: int | None = None,
) -> Allocation:
    """Assign by permuted blocks: groups are equal after every `block_size` people.

    By default a block holds two of each condition: with one, to unblind a person is to unblind their partner.
    A seed by itself keeps to one of each, so that it gives the allocation that it has always given.
    """
    if repeated := [name for name, count in Counter(participants).items() if count > 1]:
        raise InputError(f"The participant {repeated[0]} is listed twice. List each once.")
    if len(set(conditions)) < len(conditions):
        raise InputError(f"The conditions {', '.join(conditions)} repeat. List each once.")
    roomy = seed is None and len(participants) >= 2 * len(conditions)
    size = block_size or len(conditions) * (2 if roomy else 1)
    if size % len(conditions) or size > max(len(participants), len(conditions)):
        raise InputError(
            f"Blocks of {size} cannot balance {len(participants)} participants among {len(conditions)} "
            f"conditions. Give a multiple of {len(conditions)}, up to the number of participants."
        )
    seed = secrets.randbits(53) if seed is None else seed
    chance = random.Random(f"allocation {seed}")
    groups = {f"G{n}": condition for n, condition in enumerate(shuffled(conditions, chance), 1)}
    blocks = dict(zip("ABCD", shuffled(CONDITIONS, chance), strict=True))
    codes: list[str] = []
    while (left := len(participants) - len(codes)) > 0:
        # Unless the size was asked for, a short last block is balanced too.
        each = size // len(groups) if block_size or left >= size else 1
        codes += shuffled([*groups] * each, chance)
    return Allocation(
        version=VERSION,
        id=secrets.token_hex(8),
        created=_now(),
        participants=dict(zip(participants, codes, strict=False)),
        groups=groups,
        blocks=blocks,
        seed=seed,
        block_size=size,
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


def unblind(path: Path, by: str, reason: str, participants: Sequence[str] = ()) -> Allocation:
    """Log that these people, or else all, are unblinded. Their recordings then open with their conditions."""
    allocation = load_allocation(path)
    if unknown := [person for person in participants if person not in allocation.participants]:
        known = ", ".join(list(allocation.participants)[:5])
        raise InputError(
            f"{unknown[0]!r:.80} is not in {path}, so nobody was unblinded. Give an ID such as {known}."
        )
    whom: Sequence[str | None] = participants or [None]
    entries = [Unblinding(time=_now(), by=by, reason=reason, participant=person) for person in whom]
    allocation = allocation.model_copy(
        update={"version": VERSION, "unblindings": (*allocation.unblindings, *entries)}
    )
    _write(allocation, path.resolve(), path.stat().st_mode)
    return allocation


def _write(allocation: Allocation, path: Path, mode: int) -> None:
    with replacing(path) as scratch:
        scratch.write_text(allocation.model_dump_json(indent=2) + "\n", encoding="utf-8")
        scratch.chmod(mode)


def _now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
