"""Telling the operator when a fused model does without one of its streams."""

import logging
import math
from collections.abc import Sequence

from arousal_rt.decoding.decoder import EEG_ALONE

_QUIET = 10.0  # seconds of signal between notices, so that a flickering stream does not flood the log
_FILLING = " A stream counts once it has filled its features' window."

log = logging.getLogger(__name__)


class FusionNotices:
    """Follows the notes of `Decoder.predict`."""

    def __init__(self) -> None:
        self.current: str | None = None
        """What the newest window lacked, as a sentence."""
        self._logged: str | None = None
        self._logged_at = -math.inf

    def follow(self, times: Sequence[float], notes: Sequence[str | None]) -> None:
        """Take the next windows, and log the changes among them."""
        for time, note in zip(times, notes, strict=True):
            self.current = _sentence(note) if note else None
            if note != self._logged and abs(time - self._logged_at) >= _QUIET:
                hint = _FILLING if self._logged_at == -math.inf else ""
                self._logged, self._logged_at = note, time
                log.warning(self.current + hint if self.current else "The model has all of its streams.")


def _sentence(note: str) -> str:
    return f"Scoring on {note}." if note.startswith(EEG_ALONE) else f"The model cannot score with {note}."
