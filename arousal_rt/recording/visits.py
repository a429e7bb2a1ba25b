"""Sorting recordings into visits, and finding those that must not be pooled."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from arousal_rt.recording.loader import Session, load_session

_log = logging.getLogger(__name__)

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


@dataclass(frozen=True, slots=True)
class Visit:
    """One run of a protocol: a recording, and those in which it was resumed."""

    parts: tuple[Session, ...]
    number: int
    """Which of the person's sessions it counts as."""
    flags: tuple[str, ...] = ()
    """What a reader must know about it, in whole sentences."""
    pooled: bool = True

    @property
    def first(self) -> Session:
        return self.parts[0]

    @property
    def finished(self) -> bool:
        """Whether it ran to its end. A recording without a protocol always has."""
        last = self.parts[-1]
        return last.design is None or any(event.label == "finished" for event in last.events_of("session"))

    @property
    def arm(self) -> str | None:
        """The condition of its feedback, if that is known and all of it had the same."""
        given = {block.condition for part in self.parts for block in part.blocks if block.condition}
        return given.pop() if len(given) == 1 and not self.first.blind else None

    @property
    def title(self) -> str:
        """Its name in headings and tables."""
        first = self.first
        return f"{first.participant}, session {first.number}" if first.design else first.path.stem

    def flagged(self, flag: str, pooled: bool = False) -> "Visit":
        """The same with one more flag, which by default keeps it out of the pooled results."""
        return replace(self, flags=(*self.flags, flag), pooled=self.pooled and pooled)


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """Items by key, in the order in which the keys first appear."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def without_copies(sessions: Iterable[Session]) -> list[Session]:
    """Each recording once. Of copies that differ, the longest is kept."""
    kept = []
    for copies in grouped(sessions, lambda each: (each.participant, each.run.id, each.run.part)).values():
        kept.append(longest := max(copies, key=lambda each: (each.duration, len(each.events))))
        for copy in copies:
            if copy.duration < longest.duration:
                _log.warning("%s is a partial copy of %s, and is passed over.", copy.path, longest.path)
    return kept


def visits_of(sessions: Sequence[Session]) -> list[Visit]:
    """The visits that the recordings belong to, by person and time, with their flags."""
    runs = grouped(
        without_copies(_with_earlier_parts(sessions)), lambda each: (each.participant, each.run.id)
    )
    visits = [
        Visit(tuple(sorted(parts, key=lambda part: part.run.part)), parts[0].number)
        for parts in runs.values()
    ]
    visits.sort(key=lambda visit: (visit.first.participant, visit.number, visit.first.started))
    visits = [_flag_unfinished(visit, alone=len(visits) == 1) for visit in visits]
    people = [_flag_repeats(own) for own in grouped(visits, _person_and_protocol).values()]
    crossover = all(len(_arms(own)) > 1 for own in people)
    return [visit for own in people for visit in (own if crossover else _flag_two_arms(own))]


def _with_earlier_parts(sessions: Iterable[Session]) -> list[Session]:
    found = list(sessions)
    for session in found:  # which grows, as a part may continue one that continues another
        run, path = session.run, session.path.parent / (session.run.continues or "")
        if path.is_file() and not any(
            (each.run.id, each.run.part) == (run.id, run.part - 1) for each in found
        ):
            earlier = load_session(path, session.allocation)
            found += [earlier] * ((earlier.run.id, earlier.run.part) == (run.id, run.part - 1))
    return found


def _person_and_protocol(visit: Visit) -> tuple[str, str]:
    first = visit.first
    return first.participant, first.protocol.name if first.protocol else ""


def _flag_unfinished(visit: Visit, alone: bool) -> Visit:
    if len(visit.parts) < visit.parts[-1].run.part:
        visit = visit.flagged("It was resumed, and an earlier part is missing.", pooled=alone)
    return visit if visit.finished else visit.flagged("It did not run to its end.", pooled=alone)


def _flag_repeats(own: list[Visit]) -> list[Visit]:
    """Of runs with one number on one day, the first that finished counts. Other days are other sessions."""
    if own[0].first.design is None:
        return [replace(visit, number=number) for number, visit in enumerate(own, 1)]
    visits, counted = [], dict[tuple[int, object], Visit]()
    unnumbered = len({visit.number for visit in own}) == 1
    for visit in own:
        slot = visit.number, visit.first.started.date() if unnumbered else None
        if visit.pooled and slot in counted:
            visit = visit.flagged(f"It repeats the session in {counted[slot].first.path.name}.")
        elif visit.pooled:
            if unnumbered and counted:
                number = visit.number + len(counted)
                flag = f"It has the number of an earlier day's session, and counts as session {number}."
                visit = replace(visit.flagged(flag, pooled=True), number=number)
            counted[slot] = visit
        visits.append(visit)
    return visits


def _arms(own: list[Visit]) -> list[str]:
    return sorted({visit.arm for visit in own if visit.arm})


def _flag_two_arms(own: list[Visit]) -> list[Visit]:
    """Also a run that was stopped has shown the person the other arm's feedback."""
    participant, allocated = own[0].first.participant, [bool(_allocation_id(visit)) for visit in own]
    if len(arms := _arms(own)) > 1:
        own = [visit.flagged(f"{participant} was seen in two arms, {' and '.join(arms)}.") for visit in own]
    if any(allocated):
        flag = f"It ran without the allocation of {participant}'s other sessions."
        own = [visit if has else visit.flagged(flag) for visit, has in zip(own, allocated, strict=True)]
    return own


def _allocation_id(visit: Visit) -> str | None:
    return visit.first.design.allocation_id if visit.first.design else None
