"""The terminal: a live view on a TTY, and plain lines anywhere else."""

import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from rich.console import Console
from rich.live import Live

from arousal_rt.core.messages import (
    CheckMessage,
    EventMessage,
    Message,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
    StatusMessage,
)
from arousal_rt.core.ports import Sink
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.sinks.blinding import for_operator
from arousal_rt.sinks.terminal.view import (
    View,
    describe_decoders,
    describe_question,
    describe_score,
    describe_status,
    printable,
    render,
)

_REFRESH_INTERVAL = 0.25
_SCORE_LINE_INTERVAL = 1.0  # for each participant that there is
_DELIVERY_TIME = 0.003
_FREQUENT_EVENTS = ("marker", "gap", "reward")  # which would push the rest off the screen
_CHECK_LINE_INTERVAL = 10.0


class TerminalSink(Sink):
    """Keeps the newest of what one participant was delivered, and notes what changed."""

    name = "terminal"

    def __init__(self, view: View, note: Callable[[str], None], quiet: threading.Event) -> None:
        self._view = view
        self._note = note
        self._quiet = quiet
        self._check_noted = 0.0

    def publish(self, message: Message) -> None:
        """Remember a message, as far as the operator may see it."""
        match for_operator(message, self._view.session):
            case ScoreMessage() as score:
                self._view.score = score
            case SignalsMessage() as signals:
                self._view.signals = signals
            case SessionMessage() as session:
                self._on_session(session)
            case CheckMessage() as check:
                self._on_check(check)
            case StatusMessage() as status:
                self._on_status(status)
            case EventMessage() as event if event.kind not in _FREQUENT_EVENTS:
                self._note(f"{event.kind}: {event.label}")

    def on_stream(self, info: StreamInfo) -> None:
        """Forget the last stream's channels."""
        self._view.detail = None

    def on_signal(self, chunk: Chunk, detail: Detail | None) -> None:
        """Remember the channels' faults."""
        if detail is not None:
            self._view.detail = detail
            self._quiet.set()

    def _on_session(self, session: SessionMessage) -> None:
        before, self._view.session = self._view.session, session
        if before is None or before.block != session.block or session.phase != "running":
            self._view.check, self._check_noted = None, 0.0
        if before is None or before.decoders != session.decoders:
            for line in describe_decoders(session):
                self._note(line)
        if session.question and not (
            before and before.question and before.question.text == session.question.text
        ):
            self._note(f"QUESTION: {describe_question(session.question)}")

    def _on_check(self, check: CheckMessage) -> None:
        self._view.check = check
        if check.cause and check.waited >= self._check_noted + _CHECK_LINE_INTERVAL:
            self._check_noted = check.waited
            self._note(f"the signal check has waited {check.waited:.0f} s. {check.cause}")

    def _on_status(self, status: StatusMessage) -> None:
        before, self._view.status = self._view.status, status
        if status.state != "streaming":
            self._view.score = self._view.signals = self._view.detail = None
        if before is None or describe_status(before) != describe_status(status):
            self._note(describe_status(status))
        known = before.problems if before else ()
        for problem in status.problems:
            if problem not in known:
                self._note(f"PROBLEM: {problem}")
        if known and not status.problems:
            self._note("no problems now")


class Terminal:
    """Writes from a thread of its own, as a full pipe or text selected in a console blocks the writer."""

    def __init__(self) -> None:
        self._views: list[View] = []
        self._notes: deque[str] = deque(maxlen=1000)
        self._quiet = threading.Event()
        self._closing = threading.Event()

    def add(self, participant: str) -> Sink:
        """A participant's output."""
        self._views.append(View(participant))
        return TerminalSink(self._views[-1], lambda text: self._note(participant, text), self._quiet)

    @contextmanager
    def showing(self, addresses: dict[str, str]) -> Iterator[None]:
        """Show the participants, and where clients find them, while the context lasts."""
        console = Console(highlight=False, markup=False, emoji=False)
        show = self._show_live if console.is_interactive else self._show_lines
        thread = threading.Thread(target=show, args=(console, addresses), name="terminal", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._closing.set()
            self._quiet.set()
            thread.join(timeout=2)

    def _note(self, participant: str, text: str) -> None:
        self._notes.append(f"{time.strftime('%H:%M:%S')} {participant}: {printable(text)}")

    def _ticks(self, interval: float) -> Iterator[None]:
        """Yield now and then, and last after closing. Each time a score has just left, so none is due."""
        while not self._closing.wait(interval):
            self._quiet.clear()
            self._quiet.wait(_REFRESH_INTERVAL)
            time.sleep(_DELIVERY_TIME)
            yield
        yield

    def _show_live(self, console: Console, addresses: dict[str, str]) -> None:
        interval = _REFRESH_INTERVAL if len(self._views) == 1 else 4 * _REFRESH_INTERVAL
        with Live(console=console, auto_refresh=False) as live, _logging_to_stderr():
            for _ in self._ticks(interval):
                while self._notes:
                    console.print(self._notes.popleft(), style="dim")
                live.update(render(self._views, addresses, console.height), refresh=True)

    def _show_lines(self, _console: Console, addresses: dict[str, str]) -> None:
        scores_due = 0.0
        with suppress(OSError):  # nobody reads the pipe any more, which is no reason to stop scoring
            print(*(f"{name}: {address}" for name, address in addresses.items()), sep="\n", flush=True)
            for _ in self._ticks(_REFRESH_INTERVAL):
                if time.monotonic() >= scores_due:
                    scores_due = time.monotonic() + _SCORE_LINE_INTERVAL * len(self._views)
                    for view in self._views:
                        if score := view.score:
                            self._note(view.participant, describe_score(score))
                while self._notes:
                    print(self._notes.popleft(), flush=True)


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    """Point log handlers at the present `sys.stderr`, which rich has replaced to print above its view."""
    with ExitStack() as restore:
        for handler in logging.getLogger().handlers:
            if type(handler) is logging.StreamHandler and handler.stream is not sys.stderr:
                restore.callback(handler.setStream, handler.setStream(sys.stderr))
        yield
