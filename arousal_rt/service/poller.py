"""One thread that scores many steady streams in turn."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

_PAUSE = 0.012  # seconds from one round to the next


@dataclass(slots=True)
class _Member:
    turn: Callable[[], bool]
    left: Future[None] = field(default_factory=Future)


class SharedPoller:
    """With a thread for each of dozens of streams, waking them and passing the interpreter lock around costs
    as much as the scoring. So a thread hands its work to the poller for as long as that needs no waiting.
    """

    def __init__(self) -> None:
        self._members: list[_Member] = []
        self._lock = threading.Lock()
        self._running = False

    def join(self, turn: Callable[[], bool]) -> None:
        """Wait while `turn` is called in every round, until it returns false. Its error is raised here."""
        member = _Member(turn)
        with self._lock:
            self._members.append(member)
            if not self._running:
                threading.Thread(target=self._run, name="poller", daemon=True).start()
                self._running = True
        member.left.result()

    def _run(self) -> None:
        while members := self._round():
            next_round = time.monotonic() + _PAUSE
            for member in members:
                try:
                    if not member.turn():
                        member.left.set_result(None)
                except BaseException as error:
                    member.left.set_exception(error)
            time.sleep(max(next_round - time.monotonic(), 0))

    def _round(self) -> list[_Member]:
        with self._lock:
            self._members = [member for member in self._members if not member.left.done()]
            self._running = bool(self._members)
            return self._members.copy()
