"""One thread that scores many steady streams in turn."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

_PAUSE = 0.012  # seconds from one round to the next


class SharedPoller:
    """With a thread for each of dozens of streams, waking them and passing the interpreter lock around costs
    as much as the scoring. So a thread hands its work to the poller for as long as that needs no waiting.
    """

    def __init__(self) -> None:
        self._turns: dict[Future[None], Callable[[], bool]] = {}
        self._lock = threading.Lock()

    def join(self, turn: Callable[[], bool]) -> None:
        """Wait while `turn` is called in every round, until it returns false. Its error is raised here."""
        left: Future[None] = Future()
        with self._lock:
            if not self._turns:
                threading.Thread(target=self._run, name="poller", daemon=True).start()
            self._turns[left] = turn
        left.result()

    def _run(self) -> None:
        while turns := self._remaining():
            next_round = time.monotonic() + _PAUSE
            for left, turn in turns.items():
                try:
                    if not turn():
                        left.set_result(None)
                except BaseException as error:
                    left.set_exception(error)
            time.sleep(max(next_round - time.monotonic(), 0))

    def _remaining(self) -> dict[Future[None], Callable[[], bool]]:
        with self._lock:
            self._turns = {left: turn for left, turn in self._turns.items() if not left.done()}
            return self._turns.copy()
