"""The table of measures, for conditions and for single blocks alike."""

from collections.abc import Iterable, Sequence

from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import (
    LEAST_VALID_SECONDS,
    LEAST_VALID_SHARE,
    MeasuredBlock,
    measure,
    named_signal,
)
from arousal_rt.reports.html import Html, table

MEANING = (
    "Artifact and corrected are shares of all the time, and the other shares are of the valid time. "
    "“In target” judges the true signal, whatever was delivered. A block with under "
    f"{LEAST_VALID_SECONDS:g} s of valid signal, or usable for under {LEAST_VALID_SHARE:.0%} of its time, "
    "gives no figure."
)

_OF_ANY = {
    "seconds": ("Seconds", 0),
    "valid_seconds": ("Valid seconds", 0),
    "artifact": ("Artifact (%)", 1),
    "corrected": ("Corrected (%)", 1),
}
_UNLESS_BLIND = {"signal": ("True signal", 3)}
_OF_FEEDBACK = {
    "in_target": ("In target (%)", 1),
    "delivered_in_target": ("Delivered in target (%)", 1),
    "rewarding": ("Rewarding (%)", 1),
    "rewards_per_minute": ("Rewards a minute", 1),
}

Rows = Iterable[tuple[Sequence[object], Sequence[MeasuredBlock]]]
"""The leading cells of each row, and the blocks that it pools."""


def measures_table(header: Sequence[str], rows: Rows, session: Session, caption: str = "") -> Html:
    """The measures that a recording like `session` has."""
    shown = _OF_ANY if session.blind else _OF_ANY | _UNLESS_BLIND | (_OF_FEEDBACK if session.design else {})
    measured = [(cells, measure(blocks)) for cells, blocks in rows]
    body = [(*cells, *(getattr(measures, field) for field in shown)) for cells, measures in measured]
    return table((*header, *(title for title, _ in shown.values())), body, caption, dict(shown.values()))


def signals_table(header: Sequence[str], rows: Rows, session: Session) -> Html:
    """The protocol's further signals, and how often each inhibit blocked reward."""
    protocol = session.protocol
    if not (protocol and session.signals and len(protocol.signal_names) > 1):
        return Html()
    columns = {
        name + (f" ({each.unit})" if each.unit else ""): (name, 1)
        for name, each in protocol.definitions().items()
    }
    columns |= {f"{each.signal} inhibits (%)": (f"{each.signal} inhibits", 100) for each in protocol.inhibits}
    body = [
        (*cells, *(factor * named_signal(blocks, label) for label, factor in columns.values()))
        for cells, blocks in rows
    ]
    return table(
        (*header, *columns), body, "Means of the named signals as delivered, over the valid time above."
    )
