"""Whether liblsl, the library behind pylsl, can be loaded, and the clock that all live times are on."""

import re
import time
from collections.abc import Callable

from arousal_rt.core.errors import InputError

LIBLSL_PROBLEM: str | None = None
"""Why LSL cannot be used on this computer and how to get it, or None if it can be used."""
local_clock: Callable[[], float] = time.perf_counter
"""Seconds on the LSL clock. Without liblsl nobody else reads our times, so any steady clock serves."""

try:
    import pylsl
except (ImportError, RuntimeError, AttributeError) as error:  # the last from a library that is too old
    _cause = re.split(r"\.\s", str(error))[0]
    LIBLSL_PROBLEM = (
        f"LSL is unavailable, because its library cannot be loaded ({_cause}). "
        "Get liblsl with conda install -c conda-forge liblsl or from github.com/sccn/liblsl/releases, and "
        "set the environment variable PYLSL_LIB to its file. On Windows, install the Visual C++ runtime."
    )
else:
    local_clock = pylsl.local_clock


def require_liblsl() -> None:
    """Raise InputError if LSL cannot be used. Call this before importing a module that imports pylsl."""
    if LIBLSL_PROBLEM:
        raise InputError(LIBLSL_PROBLEM)
