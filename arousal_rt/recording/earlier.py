"""What a session takes from an earlier recording: a yoke to replay, or the person's thresholds."""

import logging
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.documents import validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.score import SCORE_NAMES
from arousal_rt.formats.xdf.own import OwnXdf
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.blinding.shams import Donation, Yoke, sham_signals
from arousal_rt.session.blinding.surrogate import clean_stretches
from arousal_rt.session.mapping.track import as_ends
from arousal_rt.session.plan import Design, Ends
from arousal_rt.session.protocol import Protocol
from arousal_rt.signals.base import EegSignal

MIN_SECONDS = 5.0
"""Of clean feedback in a yoke."""

_log = logging.getLogger(__name__)


class _Earlier:
    """The updates of a recording as they were delivered. It reads no true value, so a blind stays whole."""

    def __init__(self, path: Path) -> None:
        self.file = file = OwnXdf(path)
        self.protocol = (
            validate(Design, file.header.session, str(path)).protocol if file.header.session else None
        )
        tables = [file.table(name) for name in ("Delivered scores", "Feedback", "Signals")]
        self.length = min((len(table["time"]) for table in tables if table), default=0)
        self.scores, self._feedback, self._signals = (
            {label: column[: self.length] for label, column in table.items()} for table in tables
        )

    def column(self, name: str, part: str) -> Floats:
        """A signal's `unsmoothed`, `low` or `high`. Version 1 has them for the trained signal alone."""
        assert self.protocol
        nothing = np.full(self.length, np.nan)
        if self._signals:
            return self._signals.get(f"{name} {part}", nothing)
        return self._feedback.get(part, nothing) if name == self.protocol.signal.name else nothing

    def blocks(self, kind: str) -> list[Ints]:
        """The rows of each block of this kind."""
        starts = [event.data for event in self.file.events if event.kind == "block"]
        block = self._feedback.get("block", np.empty(0))
        return [np.flatnonzero(block == start["index"]) for start in starts if start["kind"] == kind]


def load_yoke(path: Path, protocol: Protocol, update_rate: float) -> Yoke:
    """Read a session's feedback blocks, or all of a recording from `run --record`."""
    donor = _Earlier(path)
    step = PipelineFactory.restore(donor.file.header.scorer).settings.update_rate / update_rate
    feedback = donor.blocks("feedback") if donor.protocol else [np.arange(donor.length)]

    def donation(columns: list[Floats], with_baseline: bool, needed: bool) -> Donation | None:
        def stretches(rows: Ints) -> list[Floats]:
            return [_resampled(each, step) for each in clean_stretches(np.column_stack(columns)[rows])]

        blocks = [block for block in map(stretches, feedback) if block]
        seconds = sum(len(stretch) for block in blocks for stretch in block) / update_rate
        if needed and seconds < MIN_SECONDS:
            raise InputError(
                f"{path} holds {seconds:.1f} s of clean feedback, and yoking needs {MIN_SECONDS:g} s or "
                "more. Give a recording of a whole session."
            )
        baselines = donor.blocks("baseline") if with_baseline else []
        return (
            Donation(blocks, stretches(baselines[0]) if baselines else []) if seconds >= MIN_SECONDS else None
        )

    names = list(sham_signals(protocol))
    for name in names:
        _require_same(name, protocol, donor, "be yoked to", any_site=True)
    # While a baseline runs, bands that follow the alpha peak have not yet been moved to it.
    moved = any(isinstance(each, EegSignal) and each.follows_peak for each in protocol.signals.values())
    scores = [donor.scores.get(name, np.empty(0)) for name in SCORE_NAMES]
    return Yoke(
        path.name,
        donation(scores, with_baseline=True, needed=len(names) < len(protocol.fed_back)),
        donation([donor.column(n, "unsmoothed") for n in names], not moved, needed=True) if names else None,
    )


def load_thresholds(path: Path, protocol: Protocol, participant: str) -> dict[str, Ends]:
    """The thresholds of the last feedback block that had them all. One that moved is taken at its median."""
    earlier = _Earlier(path)
    if (theirs := earlier.file.header.participant) != participant:
        raise InputError(
            f"{path} is a recording of {theirs!r:.80}, and this session is {participant}'s. Thresholds are "
            "personal: check --participant, or give that person's own recording."
        )
    for name, target in protocol.targets.items():
        _require_same(name, protocol, earlier, "give its thresholds", any_site=False)
        assert earlier.protocol
        if name not in earlier.protocol.targets or earlier.protocol.targets[name].goal != target.goal:
            raise InputError(
                f"{path} had no threshold for {name} with the goal {target.goal}. Give a recording of this "
                "protocol."
            )
    ends = np.array([[earlier.column(name, end) for end in ("low", "high")] for name in protocol.targets])
    for rows in reversed(earlier.blocks("feedback")):
        if len(known := rows[~np.isnan(ends[:, :, rows]).any(axis=(0, 1))]):
            _log.info("The thresholds are those of %s, and stand still.", path.name)
            medians = np.median(ends[:, :, known], axis=2).tolist()
            return {
                name: as_ends((low, high))
                for name, (low, high) in zip(protocol.targets, medians, strict=True)
            }
    raise InputError(f"{path} reached no feedback block, so it has no thresholds. Give a whole session.")


def _require_same(name: str, protocol: Protocol, earlier: _Earlier, purpose: str, any_site: bool) -> None:
    """A yoke is moved onto the person's own baseline, so its site may differ. A threshold is not."""
    ignored = {"smooth", *(("channels", "reference", "window") if any_site else ())}
    ours = protocol.definitions()[name]
    theirs = earlier.protocol.definitions().get(name) if earlier.protocol else None
    if theirs is None or theirs.model_dump(exclude=ignored) != ours.model_dump(exclude=ignored):
        raise InputError(
            f"{earlier.file.path} did not train {name} as this protocol does ({ours.describe()}), so it "
            f"cannot {purpose}. Give a recording of a session with the same signal."
        )


def _resampled(stretch: Floats, step: float) -> Floats:
    rows = np.arange(len(stretch))
    wanted = np.arange(0, len(stretch) - 1 + 1e-9, step)
    return np.column_stack([np.interp(wanted, rows, column) for column in stretch.T])
