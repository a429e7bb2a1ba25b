"""One self-contained HTML report of recorded sessions."""

from collections.abc import Sequence
from pathlib import Path

from arousal_rt.recording.loader import Session
from arousal_rt.reports import html as html_report
from arousal_rt.reports.session import checklist, results

_BLIND = (
    "Sessions marked blind show conditions as codes, and no scores, targets or rewards, because those would "
    "give the conditions away. Run “arousal-rt unblind” on the allocation file, then make this report again."
)
_SIMULATED = "This holds a simulated participant. It checks the software, and is no evidence about people."


def write_report(sessions: Sequence[Session], out: Path) -> None:
    """Write the report of one or more recordings to `out`."""
    ordered = sorted(sessions, key=lambda session: (session.participant, session.number, session.started))
    subject = results.title(ordered[0]) if len(ordered) == 1 else f"{len(ordered)} recordings"
    sources = {session.eeg().info.name for session in ordered}
    html_report.write_report(
        out,
        f"Neurofeedback report: {subject}",
        html_report.element("aside", _BLIND) if any(session.blind for session in ordered) else "",
        html_report.element("aside", _SIMULATED) if "simulated participant" in sources else "",
        results.overview(ordered),
        *results.outcomes(ordered),
        results.courses(ordered),
        results.timing(ordered),
        checklist.methods(ordered),
    )
