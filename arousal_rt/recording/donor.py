"""What a session takes from an earlier recording."""

from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.recording.loader import Session, load_session
from arousal_rt.session.blinding.surrogate import clean_stretches
from arousal_rt.session.blinding.yoke import Yoke
from arousal_rt.session.protocol import Signal

MIN_SECONDS = 5.0


def load_yoke(path: Path, signal: Signal, update_rate: float) -> Yoke:
    """Read a session's feedback blocks, or all of a recording from `run --record`."""
    donor = load_session(path)
    rows = np.column_stack([*(donor.delivered[name] for name in SCORE_NAMES), _band(donor, signal)])
    step = donor.scorer["settings"]["update_rate"] / update_rate

    def stretches(chosen: Floats) -> list[Floats]:
        return [_resampled(stretch, step) for stretch in clean_stretches(chosen)]

    def of_kind(kind: str) -> list[list[Floats]]:
        return [stretches(rows[donor.delivered["block"] == b.index]) for b in donor.blocks if b.kind == kind]

    blocks = [block for block in (of_kind("feedback") if donor.design else [stretches(rows)]) if block]
    seconds = sum(len(stretch) for block in blocks for stretch in block) / update_rate
    if seconds < MIN_SECONDS:
        raise InputError(
            f"{path} holds {seconds:.1f} s of clean feedback, and yoking needs {MIN_SECONDS:g} s or more. "
            "Give a recording of a whole session."
        )
    return Yoke(path.name, blocks, next(iter(of_kind("baseline")), []))


def _band(donor: Session, signal: Signal) -> Floats:
    if not signal.is_band:
        return np.zeros(len(donor.delivered["time"]))
    theirs = donor.protocol.signal if donor.protocol else None
    if theirs is None or (theirs.name, theirs.envelope_delay) != (signal.name, signal.envelope_delay):
        raise InputError(
            f"{donor.path} did not train {signal.name} power as this protocol does, so it cannot be yoked "
            "to. Give a recording of a session with the same signal."
        )
    return donor.delivered["unsmoothed"]


def _resampled(stretch: Floats, step: float) -> Floats:
    rows = np.arange(len(stretch))
    wanted = np.arange(0, len(stretch) - 1 + 1e-9, step)
    return np.column_stack([np.interp(wanted, rows, column) for column in stretch.T])
