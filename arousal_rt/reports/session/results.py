"""The pooled results of a session report: measures by condition, and each person's change."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

from arousal_rt.recording.changes import OUTCOMES, Change, Estimate, changes, difference, mean_change
from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import (
    CONDITIONS,
    MeasuredBlock,
    blocks_of,
    by_condition,
    follows_baseline,
    signal_name,
)
from arousal_rt.recording.visits import Visit, grouped
from arousal_rt.reports.html import Html, element, figure, section, table
from arousal_rt.reports.session import plots
from arousal_rt.reports.session.tables import MEANING, measures_table, signals_table

_GOALS = {"down": "lower it", "up": "raise it", "zone": "hold it in a zone"}
_DIRECTIONS = {"down": -1, "up": 1}
_SCALE = (
    "A classifier's score runs from −1 to 1, and is 2p − 1 for the probability p of the high state. Rest "
    "usually lies below 0, also with a baseline, so read each value against the person's own baseline."
)
_ADAPTIVE = (
    "The threshold followed the signal so as to hold reward steady. Time in target is therefore no sign of "
    "learning, and is not drawn as one."
)
_INTERVALS = (
    "Intervals are 95% confidence intervals from Student's t, with each person counted once. Conditions are "
    "compared within people who had both, and otherwise by Welch's method. The findings above rest on "
    "feedback minus baseline alone; the other intervals are not corrected for being several."
)


def outcomes(visits: Sequence[Visit]) -> Iterator[Html]:
    """A section for each protocol, as signals and targets of different ones cannot be pooled."""
    groups = grouped((visit for visit in visits if visit.pooled), _poolable).values()
    for group in groups:
        first = group[0].first
        blocks = [each for visit in group for each in blocks_of(visit) if each.rows.size]
        if shown := [each for each in blocks if each.block.kind not in ("check", "calibration")]:
            name = first.protocol.name if first.protocol else "recordings without a protocol"
            heading = f"Results of {name}{' (blind)' * first.blind}" if len(groups) > 1 else "Results"
            learning = () if first.blind else (*_changes(shown, first), *_figures(shown, group))
            yield section(heading, *_conditions(shown, first), *learning)


def findings(people: Sequence[Change], goal: str) -> Iterator[str]:
    """What the intervals of feedback minus baseline show, in words."""
    arms = _arms(people)
    for arm, own in arms.items():
        change = mean_change(own, "from_baseline")
        if math.isnan(change.low):
            yield f"Under {arm} feedback there are too few people to tell a change from chance."
        elif not change.sign:
            yield f"Under {arm} feedback there is no evidence of learning: {_in_words(change)}."
        elif goal == "zone":
            yield f"Under {arm} feedback the signal moved from its baseline: {_in_words(change)}."
        else:
            way = (
                "toward the goal, as learning would"
                if change.sign == _DIRECTIONS[goal]
                else "away from the goal"
            )
            yield f"Under {arm} feedback the signal moved {way}: {_in_words(change)}."
    for one, other in combinations(arms, 2):
        apart = difference(arms[one], arms[other], "from_baseline")
        if math.isnan(apart.low):
            yield f"There are too few people to compare {one} with {other}."
        else:
            found = "The arms differ" if apart.sign else "There is no evidence that the arms differ"
            yield f"{found}: {one} minus {other} is {_in_words(apart)}."
    if len(arms) == 1:
        yield "Without a control condition, a change may as well come from time, effort or the display."


def _poolable(visit: Visit) -> object:
    first = visit.first
    if first.protocol is None:
        return None
    protocol = first.protocol
    trained = protocol.definitions()[protocol.signal.name].model_dump_json()
    return (
        protocol.name,
        trained,
        signal_name(first),
        protocol.reward.goal,
        protocol.reward.threshold,
        first.blind,
    )


def _conditions(blocks: Sequence[MeasuredBlock], first: Session) -> Iterator[str]:
    if first.protocol is None:
        plain = [((each.visit.title,), [each]) for each in blocks]
        yield measures_table(("Recording",), plain, first, f"The signal is arousal. {_SCALE}")
        return
    groups = by_condition(blocks)
    rows = [
        ((name, len({each.session.participant for each in chosen}), len(chosen)), chosen)
        for name, chosen in groups.items()
    ]
    if first.blind:
        yield measures_table(("Kind", "People", "Blocks"), rows, first)
        return
    goal = _GOALS[first.protocol.reward.goal]
    scale = _SCALE if follows_baseline(first) else ""
    yield f"The signal is {signal_name(first)}, and the goal was to {goal}. {scale}"
    yield measures_table(
        ("Condition", "People", "Blocks"), rows, first, f"{MEANING} Blocks weigh by their length."
    )
    yield signals_table(("Signals in",), [((name,), chosen) for name, chosen in groups.items()], first)
    yield _ADAPTIVE * _adapts(blocks)


def _changes(blocks: Sequence[MeasuredBlock], first: Session) -> Iterator[str]:
    people = changes(blocks)
    known = {
        key: title for key, title in OUTCOMES.items() if any(math.isfinite(getattr(p, key)) for p in people)
    }
    if not (first.protocol and known):
        return
    yield element("h3", f"Change in {signal_name(first)}")
    arms = _arms(people)
    if len({person.participant for person in people}) > 1:
        yield element("ul", *(element("li", text) for text in findings(people, first.protocol.reward.goal)))
        estimates = [
            (title, arm, mean_change(own, key)) for key, title in known.items() for arm, own in arms.items()
        ]
        estimates += [
            (title, f"{one} minus {other}", difference(arms[one], arms[other], key))
            for key, title in known.items()
            for one, other in combinations(arms, 2)
        ]
        estimates.sort(key=lambda row: list(known.values()).index(row[0]))
        header = ("Outcome", "Arm", "People", "Mean", "SD", "Interval from", "to")
        rows = [(title, arm, *estimate) for title, arm, estimate in estimates]
        yield table(header, rows, _INTERVALS, dict.fromkeys(header[3:], 3))
    each = [
        (person.participant, arm, person.valid_seconds, *(getattr(person, key) for key in known))
        for arm, own in arms.items()
        for person in own
    ]
    yield table(
        ("Person", "Arm", "Valid seconds of feedback", *known.values()),
        each,
        "Means over the person's sessions. A baseline counts as a first rest. Values on either side of a new "
        "baseline are not subtracted if it changed their scale.",
        dict.fromkeys(known.values(), 3) | {"Valid seconds of feedback": 0},
    )


def _figures(blocks: Sequence[MeasuredBlock], visits: Sequence[Visit]) -> Iterator[Html]:
    caption = "Means over participants. Each small mark is one participant."
    if len({visit.first.participant for visit in visits}) == 1:
        caption = "Means over time."
    drawn = [each for each in blocks if each.block.kind != "rest"]
    trained = [each for each in drawn if each.block.kind in ("feedback", "transfer")]
    with_target = bool(trained) and not _adapts(blocks)
    if (count := len(by_condition(trained))) > 1:
        draw = partial(plots.rates, blocks=trained, with_target=with_target)
        yield figure(draw, caption, (9.6, 0.7 + 0.35 * count))
    learning = partial(plots.learning, blocks=drawn, with_target=with_target)
    if any(each.turn > 1 for each in trained):
        last = max((each.turn for each in drawn if each.block.kind == "feedback"), default=0)

        def place(each: MeasuredBlock) -> int:
            return {"baseline": 0, "transfer": last + each.turn}.get(each.block.kind, each.turn)

        yield element("h3", "Across blocks")
        yield figure(
            partial(learning, position=place, name="block"),
            f"{caption} Each condition counts its own blocks. A baseline is drawn first, and transfer last.",
        )
    if drawn and len({visit.number for visit in visits}) > 1:
        yield element("h3", "Across sessions")
        yield figure(partial(learning, position=lambda each: each.visit.number, name="session"), caption)


def _adapts(blocks: Sequence[MeasuredBlock]) -> bool:
    designs = (each.session.design for each in blocks)
    return any(design and design.protocol.reward.threshold == "adaptive" for design in designs)


def _arms(people: Sequence[Change]) -> dict[str, list[Change]]:
    arms = grouped(people, lambda person: person.condition)
    return {arm: arms[arm] for arm in (*CONDITIONS, *arms) if arm in arms}


def _in_words(estimate: Estimate) -> str:
    interval = f"95% interval {estimate.low:+.3f} to {estimate.high:+.3f}"
    return f"{estimate.mean:+.3f} ({interval}, {estimate.people} people)"
