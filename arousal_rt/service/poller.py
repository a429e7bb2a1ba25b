"""One thread that scores many steady streams in turn."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

_PAUSE = 0.012  # seconds from one round to the next


@dataclass(slots=True)
class _Place:
    turn: Callable[[], bool]
    left: Future[None] = field(default_factory=Future)


class SharedPoller:
    """With a thread for each of dozens of streams, waking them and passing the interpreter lock around costs
    as much as the scoring. So a thread hands its work to the rota for as long as that needs no waiting.
    """

    def __init__(self) -> None:
        self._places: list[_Place] = []
        self._lock = threading.Lock()
        self._running = False

    def join(self, turn: Callable[[], bool]) -> None:
        """Wait while `turn` is called in every round, until it returns false. Its error is raised here."""
        place = _Place(turn)
        with self._lock:
            self._places.append(place)
            if not self._running:
                threading.Thread(target=self._run, name="rota", daemon=True).start()
                self._running = True
        place.left.result()

    def _run(self) -> None:
        while places := self._round():
            next_round = time.monotonic() + _PAUSE
            for place in places:
                try:
                    if not place.turn():
                        place.left.set_result(None)
                except BaseException as error:
                    place.left.set_exception(error)
            time.sleep(max(next_round - time.monotonic(), 0))

    def _round(self) -> list[_Place]:
        with self._lock:
            self._places = [place for place in self._places if not place.left.done()]
            self._running = bool(self._places)
            return self._places.copy()
