"""The sections of a session report about each recording: what it holds, and what broke into it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from arousal_rt.core.progress import progress
from arousal_rt.core.score import FAULTS
from arousal_rt.recording.incidents import incidents, interruptions
from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import MeasuredBlock, blocks_of, follows_baseline, percentile
from arousal_rt.recording.visits import Visit
from arousal_rt.reports.html import Html, element, figure, section, table
from arousal_rt.reports.session.course import time_course
from arousal_rt.reports.session.tables import measures_table

_MAX_UNFOLDED = 6
_ENDINGS = {
    "ended": "ended early",
    "skipped": "skipped",
    "interrupted": "interrupted",
    "stopped": "cut short",
}


def overview(visits: Sequence[Visit]) -> Iterator[Html]:
    """What was recorded, and which of it is not pooled."""
    header = (
        "Participant",
        "Session",
        "Started",
        "Protocol",
        "Minutes",
        "Blocks done",
        "Blinding",
        "Pooled",
        "File",
    )
    rows = [
        (
            first.participant,
            first.number,
            f"{first.started:%Y-%m-%d %H:%M}",
            first.protocol and first.protocol.name,
            sum(part.duration for part in visit.parts) / 60,
            first.design and f"{_blocks_done(visit)} of {len(first.design.blocks)}",
            "blind" if first.blind else "unblinded" if first.unblindings else "none",
            "yes" if visit.pooled else "no",
            ", ".join(part.path.name for part in visit.parts),
        )
        for visit in visits
        for first in [visit.first]
    ]
    yield table(header, rows, decimals={"Minutes": 1})
    for visit in visits:
        if visit.flags:
            left_out = "" if visit.pooled else " It is left out of the results, and shown under Recordings."
            yield element(
                "aside", f"{visit.title} ({visit.first.path.name}): {' '.join(visit.flags)}{left_out}"
            )


def details(visits: Sequence[Visit]) -> Html:
    """Each visit's time course, blocks, incidents and channels."""
    folds = []
    state = {"open": ""} if len(visits) <= _MAX_UNFOLDED else {}
    with progress("Drawing", len(visits)) as advance:
        for visit in visits:
            blocks = blocks_of(visit)
            parts = [piece for session in visit.parts for piece in _part(session, blocks)]
            name = f"{visit.title} ({visit.first.path.name})"
            folds.append(element("details", element("summary", name), *parts, **state))
            advance(1)
    return section("Recordings", *folds)


def timing(visits: Sequence[Visit]) -> Html:
    """Latency, delay and lost samples."""
    header = ("Recording", "Median latency", "99th percentile", "Longest", "Score delay", "Feedback delay")
    rows = []
    for session in (session for visit in visits for session in visit.parts):
        columns = session.delivered
        latency = [percentile(columns["latency_ms"], rank) for rank in (50, 99, 100)]
        delays = [percentile(columns.get(name, ()), 50) for name in ("delay_ms", "feedback_delay_ms")]
        lost = sum(chunk.missing for chunk in session.eeg().chunks())
        rows.append((session.path.stem, *latency, *delays, lost))
    caption = (
        "Times are in ms. Latency runs from a window's newest sample to publishing its score. Delay is what "
        "the window, filters and smoothing add, to the scores and to the trained signal. Neither includes "
        "the headset's own link, screen or speakers. Lost samples include those of interruptions."
    )
    return section("Latency and delay", table((*header, "Lost samples"), rows, caption))


def _blocks_done(visit: Visit) -> int:
    """Of the planned ones. A decoder's calibration is planned as one block, and is done when its last is."""
    last = {
        block.planned: block for part in visit.parts for block in part.blocks if block.ending != "skipped"
    }
    return sum(block.completed for planned, block in last.items() if planned is not None)


def _part(session: Session, blocks: Sequence[MeasuredBlock]) -> Iterator[Html]:
    own = [each for each in blocks if each.session is session]
    if session.run.part > 1:
        yield element("h3", f"Resumed at {session.started:%H:%M} in {session.path.name}")
    caption = "Unusable and corrected EEG over time."
    if not session.blind:
        caption = "A line breaks where it has no valid value."
        if follows_baseline(session) and session.events_of("baseline"):
            caption += " Scores from before a baseline are on another scale, and are not drawn."
    draw = partial(time_course, session=session, blocks=own, holes=interruptions(session))
    yield figure(draw, caption, (9.6, 1.8 if session.blind else 4))
    if session.design:
        rows = [((_label(each), *([] if session.blind else [each.block.condition])), [each]) for each in own]
        yield measures_table(("Block",) if session.blind else ("Block", "Condition"), rows, session)
    yield _incidents(session)
    yield _channels(session)


def _label(each: MeasuredBlock) -> str:
    ending = _ENDINGS.get(each.block.ending)
    return f"{each.block.label} ({ending})" if ending else each.block.label


def _incidents(session: Session) -> Html:
    rows = [(_minutes(each.time), each.duration or None, each.kind, each.text) for each in incidents(session)]
    if not rows:
        return element("p", "No interruption, pause, warning or change by the operator was recorded.")
    return table(("At (min:s)", "Seconds", "Event", "What happened"), rows, decimals={"Seconds": 1})


def _minutes(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(max(seconds, 0)), 60))


def _channels(session: Session) -> Html:
    if not session.faults:
        return element("p", "This recording does not hold the state of each channel.")
    good, commonest = [], []
    for column in session.faults.values():
        faults = Counter(column[np.isfinite(column)].astype(int).tolist())
        good.append(100 * faults[0] / faults.total() if faults else np.nan)
        del faults[0]
        commonest.append(next((FAULTS[fault] for fault, _ in faults.most_common(1)), None))
    rows = list(zip(session.faults, good, commonest, strict=True))
    return table(("Channel", "Good time (%)", "Commonest fault"), rows, decimals={"Good time (%)": 0})
