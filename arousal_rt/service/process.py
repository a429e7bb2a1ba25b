"""What a command may change about its process while it serves. The Python API changes none of it."""

import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_SWITCH_INTERVAL = 0.0005


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C, SIGTERM or closed terminal stops cleanly. A second Ctrl-C interrupts."""

    def handle(_number: int, _frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
                number = getattr(signal, name, None)
                if number and (
                    name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
                ):  # as under nohup
                    restore.callback(signal.signal, number, signal.signal(number, handle))
        yield


@contextmanager
def tuned_for_latency(participants: int) -> Iterator[None]:
    """No BLAS thread pool, no long garbage collection, and no long wait for the interpreter lock.

    Each thread that waits for that lock wakes once in every switch interval. With many participants a short
    one would fill the processor with those wakings just when the service has fallen behind.
    """
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL * min(max(participants, 1), 40))
    gc.freeze()
    try:
        with threadpool_limits(1):
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
