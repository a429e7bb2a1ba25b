"""The sections of a session report that hold measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path

from arousal_rt.core.progress import progress
from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import (
    Part,
    by_condition,
    grouped,
    measure,
    parts_of,
    percentile,
    signal_name,
)
from arousal_rt.reports.html import Html, element, figure, section, table
from arousal_rt.reports.session import plots
from arousal_rt.reports.session.course import time_course

_MEASURES = (
    "Seconds", "Artifact (%)", "True signal", "In target (%)", "Delivered in target (%)", "Rewarding (%)",
    "Rewards a minute",
)  # fmt: skip
_DECIMALS = dict(zip(_MEASURES, (0, 1, 3, 1, 1, 1, 1), strict=True))
_MEANING = (
    "Artifact is a share of all the time, and the other shares are of the time with a valid signal. "
    "“In target” judges the true signal, whatever was delivered. Blocks weigh by their length."
)
_GOALS = {"down": "lower it", "up": "raise it", "zone": "hold it in a zone"}
_MAX_UNFOLDED = 6


def title(session: Session) -> str:
    """A recording's name in headings and tables."""
    return f"{session.participant}, session {session.number}" if session.design else session.path.stem


def overview(sessions: Sequence[Session]) -> Html:
    """What was recorded."""
    header = ("Participant", "Session", "Started", "Protocol", "Minutes", "Blocks done", "Blinding", "File")
    rows = [
        (
            session.participant,
            session.number,
            f"{session.started:%Y-%m-%d %H:%M}",
            session.protocol and session.protocol.name,
            session.duration / 60,
            session.design and f"{sum(b.completed for b in session.blocks)} of {len(session.design.blocks)}",
            "blind" if session.blind else "unblinded" if session.unblindings else "none",
            session.path.name,
        )
        for session in sessions
    ]
    return table(header, rows, decimals={"Minutes": 1})


def outcomes(sessions: Sequence[Session]) -> Iterator[Html]:
    """A section for each protocol, as signals and targets of different ones cannot be pooled."""
    groups = grouped(sessions, _poolable).values()
    for group in groups:
        parts = [part for session in group for part in parts_of(session) if part.rows.size]
        shown = [part for part in parts if part.block.kind not in ("check", "calibration")]
        name = group[0].protocol.name if group[0].protocol else "recordings without a protocol"
        if shown:
            heading = f"Results of {name}" if len(groups) > 1 else "Results"
            drawn = [part for part in shown if part.block.kind != "rest"]
            figures = _figures(drawn, group) if drawn and not group[0].blind else ()
            yield section(heading, _conditions(shown), *figures)


def courses(sessions: Sequence[Session]) -> Html:
    """Each recording's time course and blocks."""
    folds = []
    with progress("Drawing", len(sessions)) as advance:
        for session in sessions:
            caption = (
                "Unusable EEG over time." if session.blind else "A line breaks where it has no valid value."
            )
            plot = figure(partial(time_course, session=session), caption, (9.6, 1.6 if session.blind else 4))
            state = {"open": ""} if len(sessions) <= _MAX_UNFOLDED else {}
            folds.append(
                element(
                    "details",
                    element("summary", title(session)),
                    plot,
                    *_notes(session),
                    _blocks(session),
                    **state,
                )
            )
            advance(1)
    return section("Time courses", *folds)


def timing(sessions: Sequence[Session]) -> Html:
    """Latency, delay and lost samples."""
    header = ("Recording", "Median latency", "99th percentile", "Longest", "Score delay", "Feedback delay")
    rows = []
    for session in sessions:
        columns = session.delivered
        latency = [percentile(columns["latency_ms"], rank) for rank in (50, 99, 100)]
        delays = [percentile(columns.get(name, ()), 50) for name in ("delay_ms", "feedback_delay_ms")]
        lost = sum(event.data["missing"] for event in session.events if event.kind == "gap")
        rows.append((title(session), *latency, *delays, lost))
    caption = (
        "Times are in ms. Latency runs from a window's newest sample to publishing its score. Delay is what "
        "the window, filters and smoothing add, to the scores and to the trained signal. Neither includes "
        "the headset's own link, screen or speakers."
    )
    return section("Latency and delay", table((*header, "Lost samples"), rows, caption))


def _poolable(session: Session) -> object:
    """A code means something only within its own allocation, so blind sessions are kept apart by that."""
    if session.design is None:
        return None
    protocol = session.design.protocol
    return protocol.name, protocol.signal, protocol.reward, session.blind and session.design.allocation_id


def _conditions(parts: Sequence[Part]) -> Html:
    session = parts[0].session
    if session.protocol is None:
        plain = [(title(part.session), *_measures([part])) for part in parts]
        return table(("Recording", *_MEASURES[:3]), plain, "The signal is arousal.", _DECIMALS)
    rows = [
        (name, len({part.session.participant for part in chosen}), len(chosen), *_measures(chosen))
        for name, chosen in by_condition(parts).items()
    ]
    header = ("Code" if session.blind else "Condition", "People", "Blocks", *_MEASURES[: _width(session)])
    goal = _GOALS[session.protocol.reward.goal]
    caption = f"The signal is {signal_name(session)}, and the goal was to {goal}. {_MEANING}"
    return table(header, rows, "" if session.blind else caption, _DECIMALS)


def _figures(parts: Sequence[Part], sessions: Sequence[Session]) -> Iterator[Html]:
    visits = _visits(sessions)
    caption = "Means over participants. Each small mark is one participant."
    if len({session.participant for session in sessions}) == 1:
        caption = "Means over time."
    trained = [part for part in parts if part.block.kind in ("feedback", "transfer")]
    if (count := len(by_condition(trained))) > 1:
        yield figure(partial(plots.rates, parts=trained), caption, (9.6, 0.7 + 0.35 * count))
    if any(part.turn > 1 for part in trained):
        last = max((part.turn for part in parts if part.block.kind == "feedback"), default=0)

        def place(part: Part) -> int:
            return {"baseline": 0, "transfer": last + part.turn}.get(part.block.kind, part.turn)

        yield element("h3", "Learning across blocks")
        yield figure(
            partial(plots.learning, parts=parts, position=place, name="block"),
            f"{caption} Each condition counts its own blocks. A baseline is drawn first, and transfer last.",
        )
    if len(set(visits.values())) > 1:
        yield element("h3", "Learning across sessions")
        yield figure(
            lambda canvas: plots.learning(canvas, parts, lambda p: visits[p.session.path], "session"), caption
        )


def _visits(sessions: Sequence[Session]) -> dict[Path, int]:
    """Each recording's session number, or its place in time if a person's recordings all have the same."""
    visits: dict[Path, int] = {}
    for own in grouped(sessions, lambda session: session.participant).values():
        numbered = len(own) == 1 or len({session.number for session in own}) > 1
        visits |= {session.path: session.number if numbered else n for n, session in enumerate(own, 1)}
    return visits


def _notes(session: Session) -> Iterator[Html]:
    for event in session.events:
        if event.kind in ("calibration", "warning"):
            text = f"{event.kind.capitalize()} at {event.time:.0f} s: {event.label}"
            yield element("aside" if event.kind == "warning" else "p", text)


def _blocks(session: Session) -> Html:
    rows = [
        (
            part.block.label + ("" if part.block.completed else " (cut short)"),
            part.block.condition,
            *_measures([part]),
        )
        for part in parts_of(session)
    ]
    header = ("Block", "Code" if session.blind else "Condition", *_MEASURES[: _width(session)])
    return table(header, rows, decimals=_DECIMALS) if session.design else Html()


def _measures(parts: Sequence[Part]) -> tuple[float, ...]:
    return astuple(measure(parts))[: _width(parts[0].session)]


def _width(session: Session) -> int:
    """How many of the measures a recording has."""
    return 2 if session.blind else len(_MEASURES) if session.design else 3
