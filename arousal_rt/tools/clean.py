"""Writing a recording without its artifacts. It is read a piece at a time, so memory stays flat."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.stream import Chunk, Recording
from arousal_rt.dsp.correction.corrector import Corrector
from arousal_rt.dsp.ocular.events import moving
from arousal_rt.dsp.ocular.offline import variance_by_event
from arousal_rt.dsp.ocular.reference import RevisedCar, common_average, require_channels
from arousal_rt.dsp.schedule import Schedule
from arousal_rt.dsp.series import filled
from arousal_rt.dsp.windows import FEWEST_TO_CORRECT, check_stream
from arousal_rt.formats import write_recording
from arousal_rt.training.data.eyes import Excerpt, EyeRecording, Piece, piece_length, pieces

Cleaned = Iterator[tuple[Piece, Floats]]
"""Each piece of a recording, with the values that take the place of its samples."""

_BLOCK_RATE = 16.0
_LARGEST = 1e12  # µV


def write_corrected(recording: Recording, path: Path) -> list[str]:
    """Apply the correction that scoring uses. Like the others here, it returns lines for the user."""
    info = recording.info
    require_channels("The correction", info.channels, FEWEST_TO_CORRECT)
    check_stream(info)
    schedule, acted = Schedule(info.rate, 1.0, _BLOCK_RATE), 0

    def cleaned() -> Cleaned:
        nonlocal acted
        corrector, level, acted = Corrector(info, schedule), None, 0
        for piece in pieces(recording, piece_length(recording)):
            samples = filled(piece.samples).clip(-_LARGEST, _LARGEST)
            level = samples[0].copy() if level is None else level
            samples -= level
            for start in range(0, len(samples), schedule.longest_block):
                block = samples[start : start + schedule.longest_block]
                block[...], corrected = corrector.step(block.copy())
                acted += len(block) if corrected else 0
                if corrected and corrected.amendment is not None and start:
                    onset = corrected.amendment[-start:]
                    samples[start - len(onset) : start] += onset
            yield piece, samples + level

    wrote = _write(recording, cleaned, path)
    return [f"The correction acted for {acted / recording.n_samples:.0%} of the time.", wrote]


def write_car(recording: Recording, path: Path) -> list[str]:
    """Subtract the whole head's average."""
    matrix, length = common_average(recording.info.channels), piece_length(recording)
    return [
        _write(recording, lambda: ((p, filled(p.samples) @ matrix) for p in pieces(recording, length)), path)
    ]


def write_revised_car(eyes: EyeRecording, path: Path, literal: bool) -> list[str]:
    """Subtract the average in fixations, and the neighbours' in saccades and blinks."""
    info, excerpt = eyes.recording.info, eyes.excerpt()
    tried = RevisedCar(info.channels, excerpt.rate, literal=literal).push(
        filled(excerpt.samples), moving(excerpt.events)
    )
    if not moving(excerpt.events).any():
        raise InputError(
            "There is no saccade or blink, so revised CAR would be plain CAR. Check that the gaze is in "
            "degrees and covers the EEG, or pass --method car."
        )

    def cleaned() -> Cleaned:
        reference = RevisedCar(info.channels, info.rate, literal=literal)
        for piece, events in eyes.pieces():
            yield piece, reference.push(filled(piece.samples), moving(events))

    return [*_variances(excerpt, tried), _write(eyes.recording, cleaned, path)]


def write_et_ica(eyes: EyeRecording, path: Path, literal: bool) -> list[str]:
    """Remove the ocular components. Each channel stays at the level that it had."""
    recording, excerpt = eyes.recording, eyes.excerpt()
    fit = eyes.fit(excerpt, literal)

    def cleaned() -> Cleaned:
        level = None
        for piece in pieces(recording, piece_length(recording)):
            samples = filled(piece.samples)
            level = samples.mean(axis=0) if level is None else level
            yield piece, (samples - level) @ fit.matrix + level

    return [
        str(fit),
        *_variances(excerpt, filled(excerpt.samples) @ fit.matrix),
        _write(recording, cleaned, path),
    ]


def _variances(excerpt: Excerpt, cleaned: Floats) -> list[str]:
    before, after = variance_by_event(excerpt.samples, [cleaned], excerpt.events, excerpt.rate)
    return [
        f"Variance at 1–40 Hz in {where}: {old:.1f} µV² before, {new:.1f} after."
        for where, old, new in zip(("fixations", "saccades and blinks"), before, after, strict=True)
    ]


def _write(recording: Recording, cleaned: Callable[[], Cleaned], path: Path) -> str:
    """NaN stays NaN, and spreads nowhere. A writer may read the chunks more than once."""

    def chunks() -> Iterator[Chunk]:
        for piece, samples in cleaned():
            samples[~np.isfinite(piece.samples)] = np.nan
            parts = np.split(samples, np.cumsum([len(chunk) for chunk in piece.chunks]))
            yield from (
                replace(chunk, samples=part) for chunk, part in zip(piece.chunks, parts, strict=False)
            )

    write_recording(replace(recording, chunks=chunks), path)
    info = recording.info
    return f"Wrote {path}: {len(info.channels)} channels, {recording.n_samples} samples at {info.rate:g} Hz."
