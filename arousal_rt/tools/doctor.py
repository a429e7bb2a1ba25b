"""Listening to sources for a few seconds, and saying what is wrong with them."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import frontal_pair
from arousal_rt.core.ports import Idle, Source
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.headsets.labels import printable
from arousal_rt.headsets.rates import true_rate
from arousal_rt.pipeline import ScoringPipeline
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources.lsl.config import user_config
from arousal_rt.timing.liblsl import LIBLSL_PROBLEM, local_clock
from arousal_rt.tools.doctor_channels import judge_channels

_SEARCH_TIME = 2.5  # seconds; two rounds of queries
_CONNECT_TIME = 20.0  # BrainFlow can search for a board for 15 s
_PATIENCE = 3  # times the duration, for a stream that is slower than it states
_LONG_BURST = 0.3  # seconds
_LOW_BATTERY = 20


@dataclass
class Findings:
    """One section of the doctor's report."""

    title: str
    facts: list[str] = field(default_factory=list)
    fixes: list[str] = field(default_factory=list)


def survey_lsl(settings: InputSettings, factory: PipelineFactory, seconds: float) -> list[Findings]:
    """All visible LSL streams, and an examination of each EEG stream among them."""
    if LIBLSL_PROBLEM:
        return [Findings("LSL streams", fixes=[LIBLSL_PROBLEM])]
    from arousal_rt.sources.lsl.discovery import Discovery
    from arousal_rt.sources.lsl.source import LslSource

    with closing(Discovery()) as discovery:  # while it is open, the sources find their streams at once
        time.sleep(_SEARCH_TIME)
        streams = discovery.streams()
        eeg = [stream for stream in streams if stream.is_eeg]
        sources = [LslSource(stream.uid, settings, marker_names=[]) for stream in eeg]
        with ThreadPoolExecutor(max(1, len(eeg))) as pool:
            titles = [printable(stream.name) for stream in eeg]
            examined = list(pool.map(partial(examine, factory=factory, seconds=seconds), titles, sources))
    survey = Findings("LSL streams", [str(stream) for stream in streams] or ["none visible"])
    survey.facts.append(f"configuration: {user_config() or 'the defaults'}")
    if not eeg:
        survey.fixes.append(
            "No EEG stream is visible. Start the LSL outlet in EmotivPRO or NIC, or rehearse with arousal-rt "
            "replay FILE. For one on another computer, leave out --local and open both firewalls for LSL. "
            "One of another type is used by name, as in lsl:NAME."
        )
    elif len(eeg) > 1:
        survey.fixes.append("Several EEG streams are visible. Give the one you want as lsl:NAME or lsl:ID.")
    return [survey, *examined]


def examine(title: str, source: Source, factory: PipelineFactory, seconds: float) -> Findings:
    """Listen to a source for `seconds`, and judge its timing and each of its channels."""
    findings = Findings(title)
    try:
        info, chunks = _listen(source, seconds)
        findings.facts.append(f"profile: {info.device or 'none matched'}")
        findings.facts.append(f"channels: {' '.join(info.channels)}")
        _judge_timing(info, chunks, findings)
        facts, fixes = judge_channels(info, chunks, factory.settings)
        findings.facts += facts
        findings.fixes += fixes
        frontal_pair(info.channels)
        _judge_scores(factory.pipeline(info), chunks, findings)
    except InputError as error:
        findings.fixes.append(str(error))
    return findings


def _listen(source: Source, seconds: float) -> tuple[StreamInfo, list[Chunk]]:
    info, reason, deadline = None, "", local_clock() + _CONNECT_TIME
    chunks: list[Chunk] = []
    n_samples = 0
    with closing(source.events()) as events:
        for event in events:
            if isinstance(event, StreamInfo):
                info, chunks, n_samples, reason = event, [], 0, ""
            elif isinstance(event, Chunk):
                deadline = deadline if chunks else local_clock() + _PATIENCE * seconds
                chunks.append(event)
                n_samples += event.missing + len(event)
            elif isinstance(event, Idle):
                reason = event.reason or reason
            if local_clock() > deadline or (info and n_samples >= seconds * info.rate):
                break
    if not (info and chunks):
        raise InputError(reason or "The stream sends no samples. Start it in the headset's software.")
    return info, chunks


def _judge_timing(info: StreamInfo, chunks: list[Chunk], findings: Findings) -> None:
    lost = sum(chunk.missing for chunk in chunks[1:])
    span = chunks[-1].times[-1] - chunks[0].times[-1]
    if span > 0:
        rate = (sum(map(len, chunks[1:])) + lost) / span
        findings.facts.append(f"rate: {rate:.1f} Hz effective, {info.rate:g} Hz nominal, {lost} samples lost")
        if true := true_rate(info.rate, rate):
            findings.fixes.append(
                f"Samples come at {true:g} Hz, not {info.rate:g} Hz, which shifts every band. Unless this "
                f"is a replay with --speed, correct the sender's setting or pass --rate {true:g}."
            )
    if lost:
        findings.fixes.append("Samples are being lost. Bring the receiver closer, and charge the headset.")
    if (burst := float(np.median([len(chunk) for chunk in chunks])) / info.rate) > _LONG_BURST:
        findings.fixes.append(
            f"Samples come in bursts of {burst:.1f} s, which delays feedback. Choose a smaller chunk size."
        )
    if chunks[-1].battery is not None and np.isfinite(battery := chunks[-1].battery[-1]):
        findings.facts.append(f"battery: {battery:.0f}%")
        if battery < _LOW_BATTERY:
            findings.fixes.append("The battery is low. Charge the headset before a session.")


def _judge_scores(pipeline: ScoringPipeline, chunks: list[Chunk], findings: Findings) -> None:
    scores = [score for chunk in chunks for score in pipeline.feed(chunk).scores]
    reasons = Counter(score.reason for score in scores if not score.valid)
    why = f" (otherwise mostly {reasons.most_common(1)[0][0]})" if reasons else ""
    findings.facts.append(f"valid scores: {len(scores) - reasons.total()} of {len(scores)}{why}")
