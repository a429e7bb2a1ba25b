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

from arousal_rt.core.messages import EventMessage, Message, ScoreMessage, SessionMessage, StatusMessage
from arousal_rt.core.ports import Sink
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.sinks.terminal.view import View, describe_score, describe_status, printable, render

_REFRESH_INTERVAL = 0.25
_SCORE_LINE_INTERVAL = 1.0  # for each participant that there is
_DELIVERY_TIME = 0.003
_ANNOUNCED_EVENTS = ("block", "session", "calibration", "warning")  # a reward could give a condition away


class TerminalSink(Sink):
    """Keeps the newest of what one participant was delivered, and notes what changed."""

    name = "terminal"

    def __init__(self, view: View, note: Callable[[str], None], quiet: threading.Event) -> None:
        self._view = view
        self._note = note
        self._quiet = quiet

    def publish(self, message: Message) -> None:
        """Remember a message."""
        if isinstance(message, ScoreMessage):
            self._view.score = message
        elif isinstance(message, SessionMessage):
            self._view.session = message
        elif isinstance(message, StatusMessage):
            self._on_status(message)
        elif isinstance(message, EventMessage) and message.kind in _ANNOUNCED_EVENTS:
            self._note(f"{message.kind}: {message.label}")

    def on_stream(self, info: StreamInfo) -> None:
        """Forget the last stream's channels."""
        self._view.detail = None

    def on_signal(self, chunk: Chunk, detail: Detail | None) -> None:
        """Remember the channels' faults."""
        if detail is not None:
            self._view.detail = detail
            self._quiet.set()

    def _on_status(self, status: StatusMessage) -> None:
        before, self._view.status = self._view.status, status
        if status.state != "streaming":
            self._view.score = self._view.detail = None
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
