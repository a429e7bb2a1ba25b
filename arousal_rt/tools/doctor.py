"""Listening to sources for a few seconds, and saying what is wrong with them."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Idle, Source
from arousal_rt.core.score import FAULTS
from arousal_rt.core.settings import InputSettings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.quality.detector import signal_to_noise
from arousal_rt.dsp.stream import WindowStream
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.headsets.labels import clean
from arousal_rt.pipeline import ScoringPipeline
from arousal_rt.scoring import PipelineFactory
from arousal_rt.sources.lsl.config import user_config
from arousal_rt.sources.lsl.discovery import Discovery
from arousal_rt.sources.lsl.source import LslSource
from arousal_rt.timing.liblsl import local_clock

_SEARCH_TIME = 2.5  # seconds; two rounds of queries
_CONNECT_TIME = 10.0
_WINDOW, _UPDATE_RATE = 2.0, 16.0
_RATE_TOLERANCE = 0.03
_LONG_BURST = 0.3  # seconds
_LOW_BATTERY = 20
_REMEDIES = {
    "missing": "no values. Check that the channel is switched on in the headset's software",
    "railed": "the input is saturated, so the electrode is off. Refit it; if all are, refit the reference",
    "flat": "flat. Check the lead, or --unit if all channels are flat",
    "contact": "the headset reports poor contact. Move hair aside, and wet or gel the sensor",
    "mains": "mains hum. Improve the contact, and move away from power cables",
    "jump": "sudden jumps. Tighten the electrode and secure its lead",
    "muscle": "muscle activity. Ask the participant to relax the jaw, forehead and neck",
    "amplitude": "too large. Keep still and refit the electrode, or check --unit if all channels are",
}


@dataclass
class Findings:
    """One section of the doctor's report."""

    title: str
    facts: list[str] = field(default_factory=list)
    fixes: list[str] = field(default_factory=list)


def survey_lsl(settings: InputSettings, factory: PipelineFactory, seconds: float) -> list[Findings]:
    """All visible LSL streams, and an examination of each EEG stream among them."""
    discovery = Discovery.shared()
    time.sleep(_SEARCH_TIME)
    streams = discovery.streams()
    eeg = [stream for stream in streams if stream.is_eeg]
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
    sources = [LslSource(stream.uid, settings, marker_names=[]) for stream in eeg]
    with ThreadPoolExecutor(max(1, len(eeg))) as pool:
        titles = [clean(stream.name) for stream in eeg]
        return [survey, *pool.map(partial(examine, factory=factory, seconds=seconds), titles, sources)]


def examine(title: str, source: Source, factory: PipelineFactory, seconds: float) -> Findings:
    """Listen to a source for `seconds`, and judge its timing and each of its channels."""
    findings = Findings(title)
    try:
        info, chunks = _listen(source, seconds)
        findings.facts.append(f"profile: {info.device or 'none matched'}")
        findings.facts.append(f"channels: {' '.join(info.channels)}")
        _judge_timing(info, chunks, findings)
        _judge_channels(info, chunks, findings)
        _judge_scores(factory.pipeline(info), chunks, findings)
    except InputError as error:
        findings.fixes.append(str(error))
    return findings


def _listen(source: Source, seconds: float) -> tuple[StreamInfo, list[Chunk]]:
    info, reason, deadline = None, "", local_clock() + _CONNECT_TIME
    chunks: list[Chunk] = []
    with closing(source.events()) as events:
        for event in events:
            if isinstance(event, StreamInfo):
                info, chunks, reason = event, [], ""
            elif isinstance(event, Chunk):
                deadline = deadline if chunks else local_clock() + seconds
                chunks.append(event)
            elif isinstance(event, Idle):
                reason = event.reason or reason
            if local_clock() > deadline:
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
        if abs(rate / info.rate - 1) > _RATE_TOLERANCE:
            findings.fixes.append(
                f"Samples come at {rate:.0f} Hz, not {info.rate:g} Hz, which shifts every band. Unless this "
                "is a replay with --speed, correct the sender's setting or pass the true rate with --rate."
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


def _judge_channels(info: StreamInfo, chunks: list[Chunk], findings: Findings) -> None:
    """This needs no electrode names, so it also serves before the montage is known."""
    stream = WindowStream(WindowPlan(info, _WINDOW, _UPDATE_RATE))
    batches = [windows for chunk in chunks for windows in stream.feed(chunk)]
    if not batches:
        raise InputError("Too little unbroken signal came to judge the channels. Try a longer --duration.")
    faults = np.concatenate([batch.faults for batch in batches])
    snr = [signal_to_noise(*both) for b in batches for both in zip(b.power, b.clean_power, strict=True)]
    bad: dict[str, list[str]] = {}
    for name, seen, ratio in zip(info.channels, faults.T, np.median(snr, axis=0), strict=True):
        good = np.mean(seen == 0)
        fault = "ok" if good >= 0.5 else FAULTS[np.bincount(seen[seen > 0]).argmax()]
        noise = f", signal to noise {ratio:.0f} dB" if np.isfinite(ratio) else ""
        findings.facts.append(f"{name:<5} {fault:<9} good in {good:4.0%} of windows{noise}")
        bad.setdefault(fault, []).append(name)
    bad.pop("ok", None)
    findings.fixes += [f"{', '.join(names)}: {_REMEDIES[fault]}." for fault, names in bad.items()]


def _judge_scores(pipeline: ScoringPipeline, chunks: list[Chunk], findings: Findings) -> None:
    scores = [score for chunk in chunks for score in pipeline.feed(chunk).scores]
    reasons = Counter(score.reason for score in scores if not score.valid)
    why = f" (otherwise mostly {reasons.most_common(1)[0][0]})" if reasons else ""
    findings.facts.append(f"valid scores: {len(scores) - reasons.total()} of {len(scores)}{why}")
