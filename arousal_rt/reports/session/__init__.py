"""One self-contained HTML report of recorded sessions."""

from collections.abc import Sequence
from pathlib import Path

from arousal_rt.recording.loader import Session
from arousal_rt.recording.visits import visits_of
from arousal_rt.reports import html
from arousal_rt.reports.session import checklist, recordings, results

_BLIND = (
    "Sessions marked blind show no conditions, scores, targets or rewards, because those would give the "
    "allocation away. Run “arousal-rt unblind” on the allocation file, then make this report again."
)
_SIMULATED = "This holds a simulated participant. It checks the software, and is no evidence about people."


def write_report(sessions: Sequence[Session], out: Path) -> None:
    """Write the report of one or more recordings to `out`. The parts of a resumed session are joined."""
    visits = visits_of(sessions)
    parts = [session for visit in visits for session in visit.parts]
    sources = {session.eeg().info.name for session in parts}
    html.write_report(
        out,
        f"Neurofeedback report: {visits[0].title if len(visits) == 1 else f'{len(visits)} sessions'}",
        html.element("aside", _BLIND) if any(session.blind for session in parts) else "",
        html.element("aside", _SIMULATED) if "simulated participant" in sources else "",
        *recordings.overview(visits),
        *results.outcomes(visits),
        recordings.details(visits),
        recordings.timing(visits),
        checklist.methods(visits),
    )
