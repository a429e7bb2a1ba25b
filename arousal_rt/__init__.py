"""Real-time arousal and valence scores from EEG.

The names in ``__all__`` are the public Python API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from arousal_rt.api.live import Connection, connect
    from arousal_rt.api.recording import Recording, read
    from arousal_rt.api.scores import Scores, score
    from arousal_rt.core.errors import InputError
    from arousal_rt.core.score import Score
    from arousal_rt.core.stream import Marker
    from arousal_rt.pipeline import Pipeline

__all__ = [
    "Connection",
    "InputError",
    "Marker",
    "Pipeline",
    "Recording",
    "Score",
    "Scores",
    "__version__",
    "connect",
    "read",
    "score",
]
__version__ = "0.2.0"

_HOMES = {
    "read": "api.recording",
    "Recording": "api.recording",
    "score": "api.scores",
    "Scores": "api.scores",
    "connect": "api.live",
    "Connection": "api.live",
    "Pipeline": "pipeline",
    "Score": "core.score",
    "Marker": "core.stream",
    "InputError": "core.errors",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `arousal-rt --help` does not wait for NumPy and SciPy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
