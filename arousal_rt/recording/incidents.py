"""What broke into a recording: lost streams, pauses, the operator's changes and warnings."""

from itertools import pairwise
from typing import NamedTuple

from arousal_rt.recording.loader import Session

_SHORTEST_INTERRUPTION = 1.0  # seconds
_KINDS = {
    "control": "operator",
    "decoder": "decoder",
    "verdict": "decoder",
    "calibration": "calibration",
    "alpha_peak": "alpha peak",
    "warning": "warning",
}


class Incident(NamedTuple):
    """Times are seconds from the first EEG sample."""

    time: float
    duration: float
    kind: str
    text: str


def incidents(session: Session) -> list[Incident]:
    """All of them, in order of time."""
    found = [
        Incident(
            event.time,
            0.0,
            "note" if event.data.get("command") == "note" else _KINDS[event.kind],
            event.label,
        )
        for event in session.events_of(*_KINDS)
    ]
    return sorted([*found, *interruptions(session), *pauses(session)])


def interruptions(session: Session) -> list[Incident]:
    """The holes in the EEG. They are found in its timestamps, so also damage to the file shows."""
    found, last = [], None
    for chunk in filter(len, session.eeg().chunks()):
        if last is not None and (away := float(chunk.times[0]) - last) >= _SHORTEST_INTERRUPTION:
            found.append(Incident(last, away, "interruption", "no EEG came"))
        last = float(chunk.times[-1])
    return found


def pauses(session: Session) -> list[Incident]:
    """The operator's pauses."""
    changes = [(event.time, event.label) for event in session.events_of("session")]
    return [
        Incident(start, max(stop - start, 0.0), "pause", "paused by the operator")
        for (start, label), (stop, _) in pairwise([*changes, (session.duration, "")])
        if label == "paused"
    ]
