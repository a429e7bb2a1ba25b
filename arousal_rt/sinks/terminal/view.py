"""How delivered messages read in a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from arousal_rt.core.messages import ScoreMessage, SessionMessage, StatusMessage
from arousal_rt.core.score import FAULTS, SCORE_NAMES, Detail

_STATE_STYLES = {"waiting": "yellow", "streaming": "green", "stalled": "bold red", "offline": "dim"}
_MOST_CHANNELS = 32
_HALF_BAR = 12


@dataclass
class View:
    """The newest that one participant's outputs were given."""

    participant: str
    status: StatusMessage | None = None
    score: ScoreMessage | None = None
    session: SessionMessage | None = None
    detail: Detail | None = None


def printable(text: str) -> str:
    """Text from a stream or a file, without the control characters that would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def describe_status(status: StatusMessage) -> str:
    """The state, with the source or with what is awaited."""
    if status.state != "streaming":
        return f"{status.state}. {status.detail}".strip()
    device = f" ({status.device})" if status.device else ""
    names = " ".join(status.channels[:_MOST_CHANNELS]) + (" ..." if status.channels[_MOST_CHANNELS:] else "")
    shape = f"{len(status.channels)} channels at {status.rate:g} Hz"
    return f"streaming from {status.source}{device}, {shape}: {names}"


def describe_score(score: ScoreMessage) -> str:
    """A score on one line."""
    values = "  ".join(f"{name} {_number(getattr(score, name))}" for name in SCORE_NAMES)
    return f"{_why(score) or values}  quality {score.quality:.2f}  latency {score.latency_ms:.1f} ms"


def render(views: Sequence[View], addresses: dict[str, str], height: int) -> RenderableType:
    """The live view for a terminal of `height` lines: one participant in detail, or a row for each."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in _rows(views[0]) if len(views) == 1 else ():
        grid.add_row(label, text)
    grid.add_row()
    for label, address in addresses.items():
        grid.add_row(label, _text(address, "cyan"))
    overview = [_overview(views, max(height - len(addresses) - 6, 1))] if len(views) > 1 else []
    return Group(Text(), *overview, grid, Text("Ctrl-C stops.", "dim"))


def _rows(view: View) -> list[tuple[str, Text]]:
    status, score, session = view.status, view.score, view.session
    if status is None:
        return []
    state = _text(f"{status.state}  {status.detail}", _STATE_STYLES[status.state])
    rows = [("Participant", _text(view.participant)), ("State", state)]
    if status.channels:
        rows += [("Source", _source(status)), ("Channels", _channels(status.channels, view.detail))]
    if session:
        block = "" if session.block is None else f", {session.blocks[session.block].label}"
        rows.append(("Session", _text(f"{session.protocol}: {session.phase}{block}")))
    if score:
        rows += _score_rows(score)
    losses = [f"{status.lost_samples} samples"] if status.lost_samples else []
    losses += [f"{count} {name} messages" for name, count in status.dropped.items()]
    if losses:
        rows.append(("Lost", _text(", ".join(losses), "yellow")))
    return rows + [("Problem", _text(problem, "bold red")) for problem in status.problems]


def _score_rows(score: ScoreMessage) -> list[tuple[str, Text]]:
    level = f" ({score.level})" if score.level else ""
    ratios = f"arousal {_number(score.arousal_ratio)}{level}, valence {_number(score.valence_ratio)}"
    return [
        ("Quality", _text(f"{score.quality:.2f}  {_why(score)}", "" if score.valid else "yellow")),
        ("Arousal", _bar(score.arousal)),
        ("Valence", _bar(score.valence)),
        ("Ratios", _text(ratios if score.valid else "-")),
        ("Latency", _text(f"{score.latency_ms:.1f} ms, after {score.delay_ms:.0f} ms in window and filters")),
    ]


def _source(status: StatusMessage) -> Text:
    parts = [status.source, status.device, f"{status.rate:g} Hz"]
    if status.effective_rate is not None:
        parts.append(f"measured {status.effective_rate:.1f} Hz")
    if status.battery is not None:
        parts.append(f"battery {status.battery:.0f}%")
    return _text(", ".join(filter(None, parts)))


def _channels(names: Sequence[str], detail: Detail | None) -> Text:
    """Every channel, or for a large cap only the faulty ones."""
    faults = detail.faults.tolist() if detail else [0] * len(names)
    good = "green" if detail else ""
    shown = [
        _text(f"{name}({FAULTS[fault]})", "bold red") if fault else _text(name, good)
        for name, fault in zip(names, faults, strict=False)
        if fault or len(names) <= _MOST_CHANNELS
    ]
    if len(names) > _MOST_CHANNELS:
        shown = [Text(f"{len(shown)} of {len(names)} are faulty"), *shown[:_MOST_CHANNELS]]
    return Text(" ").join(shown)


def _overview(views: Sequence[View], room: int) -> Table:
    """Those in trouble come first, so that they show when not all fit."""
    table = Table("Participant", "State", "Quality", "Arousal", "Valence", "Lost", "Note", box=None)
    table.pad_edge = False
    known = [(view.status, view.score) for view in views if view.status]
    known.sort(key=lambda pair: pair[0].state == "streaming" and not pair[0].problems)
    for status, score in known[:room]:
        note = " ".join(status.problems) or status.detail or (_why(score) if score else "")
        values = [f"{score.quality:.2f}", _number(score.arousal), _number(score.valence)] if score else "---"
        state = _text(status.state, _STATE_STYLES[status.state])
        table.add_row(status.participant, state, *values, str(status.lost_samples), _text(note[:60]))
    if len(known) > room:
        table.add_row(f"{len(known) - room} more")
    return table


def _bar(value: float | None) -> Text:
    if value is None:
        return Text("-")
    size = round(min(abs(value), 1) * _HALF_BAR)
    left, right = ("=" * size, "") if value < 0 else ("", "=" * size)
    return Text(f"{value:+.2f}  [{left:>{_HALF_BAR}}|{right:<{_HALF_BAR}}]")


def _why(score: ScoreMessage) -> str:
    if score.valid:
        return ""
    return "scores hidden" if score.reason == "withheld" else f"invalid: {score.reason}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:+.2f}"


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
