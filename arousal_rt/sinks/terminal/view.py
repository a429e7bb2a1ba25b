"""How delivered messages read in a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from arousal_rt.core.messages import (
    CheckMessage,
    Question,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
    StatusMessage,
)
from arousal_rt.core.score import FAULTS, SCORE_NAMES, Detail
from arousal_rt.sinks.blinding import WITHHELD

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
    signals: SignalsMessage | None = None
    check: CheckMessage | None = None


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
    corrected = f"  corrected {score.corrected:.0%}" if score.corrected else ""
    return (
        f"{_why(score) or values}  quality {score.quality:.2f}  latency {score.latency_ms:.1f} ms{corrected}"
    )


def describe_decoders(session: SessionMessage) -> list[str]:
    """The verdict on each decoder that a calibration tested."""
    return [result.text for result in session.decoders]


def describe_question(question: Question) -> str:
    """What the operator is asked, with the choices and what happens without one."""
    labels = {choice.name: choice.label for choice in question.choices}
    text = f"{question.text} Choose on the operator's page: {' / '.join(labels.values())}."
    if question.default in labels and question.seconds is not None:
        text += f" Without an answer in {question.seconds:.0f} s: {labels[question.default]}."
    return text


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
        rows += _session_rows(session, view.check)
    if score:
        rows += _score_rows(score)
    if view.signals:
        rows += _signal_rows(view.signals)
    losses = [f"{status.lost_samples} samples"] if status.lost_samples else []
    losses += [f"{count} {name} messages" for name, count in status.dropped.items()]
    if losses:
        rows.append(("Lost", _text(", ".join(losses), "yellow")))
    return rows + [("Problem", _text(problem, "bold red")) for problem in status.problems]


def _session_rows(session: SessionMessage, check: CheckMessage | None) -> list[tuple[str, Text]]:
    block = "" if session.block is None else f", {session.blocks[session.block].label}"
    rows = [("Session", _text(f"{session.protocol}: {session.phase}{block}"))]
    if check:
        progress = f"{check.good:.0f} of {check.needed:.0f} good seconds after {check.waited:.0f} s"
        rows.append(("Check", _text(f"{progress}. {check.cause}", "yellow" if check.cause else "")))
    if session.question:
        rows += [("Verdict", _text(line)) for line in describe_decoders(session)]
        rows.append(("Question", _text(describe_question(session.question), "bold yellow")))
    return rows + [("Alert", _text(alert.text, "yellow")) for alert in session.alerts]


def _signal_rows(message: SignalsMessage) -> list[tuple[str, Text]]:
    """The trained signal and the inhibits, each with its threshold."""
    rows = []
    for name, (low, high) in message.targets.items():
        value, blocking = message.signals.get(name), message.inhibits.get(name)
        parts = [f"{name} {'-' if value is None else format(value, '.3g')}"]
        parts += [f"{side} {end:.3g}" for side, end in (("above", low), ("below", high)) if end is not None]
        text = f"{parts[0]}, wanted {' and '.join(parts[1:])}" if parts[1:] else parts[0]
        label = "Inhibit" if name in message.inhibits else "Trained"
        rows.append((label, _text(f"{text}: blocks reward", "yellow") if blocking else _text(text)))
    return rows


def _score_rows(score: ScoreMessage) -> list[tuple[str, Text]]:
    level = f" (level {score.level}, whatever the baseline)" if score.level else ""
    ratios = f"arousal {_number(score.arousal_ratio)}{level}, valence {_number(score.valence_ratio)}"
    corrected = f"{score.corrected:.0%} corrected  " if score.corrected else ""
    scale = "against the baseline" if score.baseline else "with no baseline"
    return [
        ("Quality", _text(f"{score.quality:.2f}  {corrected}{_why(score)}", "" if score.valid else "yellow")),
        ("Arousal", _bar(score.arousal).append(f"  {scale}" if score.valid else "", "dim")),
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
        _text(f"{name}({FAULTS[fault]})", "" if FAULTS[fault] == "blink" else "bold red")
        if fault
        else _text(name, good)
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
    return "scores hidden" if score.reason == WITHHELD else f"invalid: {score.reason}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:+.2f}"


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
