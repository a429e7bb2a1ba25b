"""Calls into liblsl that return at once, and so keep the interpreter lock.

pylsl gives the lock up at every call. Whenever another participant's thread is waiting for it, that costs two
switches of thread, which take longer than the call itself.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from pylsl.lib import lib


def instant(name: str, result: Any, *arguments: Any) -> Callable[..., Any]:
    """The liblsl function of that name, given its ctypes. It must neither wait nor wake another thread."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, lib))


local_clock: Callable[[], float] = instant("lsl_local_clock", ctypes.c_double)
"""Seconds on the LSL clock."""
