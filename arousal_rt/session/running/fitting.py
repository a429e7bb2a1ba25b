"""Fits and tests a personal decoder on a thread of its own, while the session goes on."""

import logging
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import count, pairwise
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import DecoderResult
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, Recording, StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.model import Model, Target

if TYPE_CHECKING:
    from arousal_rt.training.calibration import Decoding

_LEAD = 30.0  # seconds of EEG before a block, in which the filters and the correction settle

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Verdict:
    """What a calibration's blocks showed."""

    advice: str
    blocks: int
    model: Model | None = None
    """None if the blocks gave none."""
    results: tuple[DecoderResult, ...] = ()
    """The personal decoder's comes first."""
    checked: bool = False
    """The model was loaded, not fitted."""


class Fitter:
    """Keeps the raw EEG of a calibration's blocks. Models are saved beside the recording at `beside`."""

    def __init__(self, settings: Settings, beside: Path | None) -> None:
        import_module("arousal_rt.training.calibration")  # it takes a second, so not while EEG flows
        self._settings = settings
        self._beside = beside
        self._info: StreamInfo | None = None
        self._lead: deque[Chunk] = deque()
        self._chunks: list[Chunk] = []
        self.blocks: list[tuple[float, float, bool]] = []
        """The start and stop of each, and whether the score is to be high in it."""

    def forget(self) -> None:
        """Begin another calibration."""
        self._chunks, self.blocks = [], []

    def keep(self, info: StreamInfo, chunk: Chunk, in_block: bool) -> None:
        """Take the next samples. Blocks from another montage are of no more use."""
        if info != self._info:
            self._info = info
            self._lead.clear()
            self.forget()
        self._lead.append(replace(chunk, auxiliary=()))
        while self._lead[0].times[-1] < chunk.times[0] - _LEAD:
            self._lead.popleft()
        if in_block:
            self._chunks += self._lead
            self._lead.clear()

    def start(self, target: Target, loaded: Model | None, baseline: Baseline | None) -> Future[Verdict]:
        """Check the `loaded` model on the blocks so far, or else fit one to them."""
        assert self._info
        worker = ThreadPoolExecutor(1, thread_name_prefix="fit")
        future = worker.submit(
            self._judge, target, loaded, baseline, self._info, [*self._chunks], [*self.blocks]
        )
        worker.shutdown(wait=False)
        return future

    def _judge(
        self,
        target: Target,
        loaded: Model | None,
        baseline: Baseline | None,
        info: StreamInfo,
        chunks: list[Chunk],
        spans: list[tuple[float, float, bool]],
    ) -> Verdict:
        from arousal_rt.training.calibration import LabelledBlock, check_personal, fit_personal

        blocks = [LabelledBlock(*span) for span in spans]
        try:
            recording = _joined(info, chunks)
            if loaded:
                decoding = check_personal(loaded, recording, blocks, self._settings, baseline)
                advice = (
                    "Go on with it." if decoding.usable else "Add blocks to fit a new one, or use another."
                )
                return Verdict(advice, len(blocks), loaded, (_result(decoding),), checked=True)
            fit = fit_personal(recording, blocks, target, self._settings)
        except Exception as error:  # whatever went wrong, the participant is waiting
            if not isinstance(error, InputError):
                _log.exception("The decoder could not be fitted.")
            return Verdict(f"The blocks gave no decoder. {error}", len(blocks))
        self._save(fit.model)
        advice = " ".join([*fit.warnings, fit.advice])
        return Verdict(advice, len(blocks), fit.model, tuple(map(_result, fit.decodings)))

    def _save(self, model: Model) -> None:
        if not self._beside:
            return
        names = (
            self._beside.with_suffix(f".{model.target}{f'-{n}' if n > 1 else ''}.json") for n in count(1)
        )
        path = next(name for name in names if not name.exists())
        try:
            model.save(path)
        except (OSError, InputError) as error:
            _log.warning(
                "The personal model is only in the recording, as %s could not be written: %s", path, error
            )
        else:
            _log.info("The personal model is in %s. A later session takes it with --model.", path)


def _result(decoding: "Decoding") -> DecoderResult:
    names: dict[str, Literal["personal", "pretrained"]] = {"personal": "personal", "pretrained": "pretrained"}
    return DecoderResult(
        name=names.get(decoding.decoder, "ratio"),
        verdict="usable" if decoding.usable else "not usable",
        auc=decoding.auc if isfinite(decoding.auc) else None,
        p=decoding.p if isfinite(decoding.p) else None,
        text=decoding.text,
    )


def _joined(info: StreamInfo, chunks: list[Chunk]) -> Recording:
    """Live chunks hold a few samples each, which is slow to work through. A hole begins a new chunk."""
    stretches = [[chunk] for chunk in chunks[:1]]
    for before, chunk in pairwise(chunks):
        hole = float(chunk.times[0] - before.times[-1])
        missing = max(chunk.missing, round(hole * info.rate) - 1 if hole > 0.1 else 0)
        if missing or (chunk.contact is None) != (before.contact is None):
            stretches.append([replace(chunk, missing=missing)])
        else:
            stretches[-1].append(chunk)
    joined = tuple(
        Chunk(
            np.concatenate([chunk.samples for chunk in stretch]),
            np.concatenate([chunk.times for chunk in stretch]),
            stretch[0].missing,
            np.concatenate(contact)
            if (contact := [c.contact for c in stretch if c.contact is not None])
            else None,
        )
        for stretch in stretches
    )
    return Recording(info, sum(map(len, joined)), joined.__iter__)
