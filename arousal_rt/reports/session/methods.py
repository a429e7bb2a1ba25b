"""Sentences about a recording's protocol, from its recorded settings, each with its CRED-nf item."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import percentile
from arousal_rt.reports.session.processing import Statement, listed, processing
from arousal_rt.session.plan import Design
from arousal_rt.session.protocol import Feedback, Kind, Protocol, Reward, Signal
from arousal_rt.session.steps import lay_out

_VISUALS = {"orb": "a disc that grew with the signal, with rings around the target and gold for reward"}
_SOUNDS = {
    "tone": "a tone whose pitch rose with the signal, joined by a fifth for reward",
    "heartbeat": "a heartbeat that grew louder with the signal",
}


def statements(session: Session) -> list[Statement]:
    """All that the recording can say. While blind, nothing here depends on a hidden condition."""
    said = list(processing(session))
    if design := session.design:
        protocol = design.protocol
        said += [("2a", text) for text in _conditions(session, design)]
        said += [("2b", text) for text in _blinding(session, design)]
        said += [("3b", text) for text in _instructions(protocol)]
        said += [("4b", _schedule(design))]
        if any(block.kind == "feedback" for block in design.blocks):
            said += [("4b", _target(protocol.reward)), ("4b", _reward(protocol.reward))]
            said += [("4c", _modality(protocol.feedback)), ("4d", _signal(protocol.signal))]
        if (delay := percentile(session.delivered["feedback_delay_ms"], 50)) > 0:
            said += [("4d", f"Window, filters and smoothing delayed the trained signal by {delay:.0f} ms.")]
    return said


def _conditions(session: Session, design: Design) -> Iterator[str]:
    share = design.protocol.feedback.real_share
    meanings = {
        "real": "Real feedback followed the participant's own signal.",
        "yoked": "Yoked feedback replayed an earlier recording, matched to the participant's baseline.",
        "mix": (
            f"Mixed feedback weighed the participant's own signal by {share:g} and an autoregressive "
            f"surrogate of it by {1 - share:g}, and was rescaled to keep its spread."
        ),
        "silent": "Silent blocks gave no feedback.",
    }
    written = [block.condition for block in design.protocol.each_block() if block.kind == "feedback"]
    known = written if session.blind else [block.condition for block in session.blocks]
    if design.allocation_id and None in written:
        yield "Participants were allocated to conditions in seeded, permuted blocks."
    yield from (text for condition, text in meanings.items() if condition in known)


def _blinding(session: Session, design: Design) -> Iterator[str]:
    if design.allocation_id is None:
        yield "Conditions were not concealed from the operator."
        return
    yield (
        "Conditions were recorded as codes whose key lay in a separate file, and no live output carried "
        "the true score during a sham."
    )
    if session.blind:
        yield "The key has not been opened."
        return
    opened = min(entry.time for entry in session.unblindings)
    # The log drops fractions of a second.
    if opened < session.started.replace(microsecond=0):
        yield f"The key was opened on {opened:%Y-%m-%d}, before the session, which was therefore not blind."
    else:
        yield f"The key was first opened on {opened:%Y-%m-%d}."


def _instructions(protocol: Protocol) -> Iterator[str]:
    for step in lay_out(protocol, ""):
        if step.kind in ("feedback", "transfer") and step.instructions:
            yield f"In {step.kind} blocks the screen said: “{step.instructions}”"


def _schedule(design: Design) -> str:
    """Counts and lengths alone, as the order may differ between sessions."""
    parts = [
        f"{count} {kind} block{'s' * (count > 1)} of {round(seconds, 1):g} s"
        for kind in get_args(Kind)
        for seconds, count in sorted(Counter(b.duration for b in design.blocks if b.kind == kind).items())
        if kind != "check"
    ]
    shuffled = any(block.shuffle for block in design.protocol.blocks)
    order = ", with the order of training blocks shuffled" if shuffled else ""
    return f"The protocol “{design.protocol.name}” had {listed(parts) or 'only a signal check'}{order}."


def _target(reward: Reward) -> str:
    side = {"down": "below", "up": "above", "zone": "between"}[reward.goal]
    levels = " and ".join(f"{level:g}" for level in reward.levels)
    if reward.threshold == "adaptive":
        where = "within a zone" if reward.goal == "zone" else f"{side} a threshold"
        return (
            f"The target lay {where} that followed the last {reward.horizon:g} s of the delivered signal, "
            f"so as to reward {reward.rate:.0%} of the time."
        )
    if reward.threshold == "baseline":
        return f"The target lay {side} percentile{'s' * (reward.goal == 'zone')} {levels} of the baseline."
    if reward.threshold == "calibration":
        return (
            f"The target lay {side} {levels}% of the personal range, which ran from the lower 10th to the "
            "higher 90th percentile of the calibration's rest and task."
        )
    return f"The target lay {side} {levels}."


def _reward(reward: Reward) -> str:
    return (
        f"Reward began after {reward.dwell:g} s in the target, was counted at most every "
        f"{reward.interval:g} s, and stopped while the signal was invalid."
    )


def _modality(feedback: Feedback) -> str:
    given = [text for text in (_VISUALS.get(feedback.visual), _SOUNDS.get(feedback.sound)) if text]
    if not given:
        return "The participant's page gave no feedback; the signal went out to other programs."
    return f"The participant's page gave {', and '.join(given)}."


def _signal(signal: Signal) -> str:
    what = f"the {signal.name} score"
    if signal.is_band:
        what = f"{signal.name} power in dB at {listed(signal.channels or ['the frontal pair'])}"
    if signal.envelope_delay is not None:
        what += f", from a complex FIR envelope with a delay of {1000 * signal.envelope_delay:g} ms"
    smoothing = f"smoothed with a time constant of {signal.smooth:g} s" if signal.smooth else "unsmoothed"
    shown = f", on a display from {signal.range[0]:g} to {signal.range[1]:g}" if signal.range else ""
    return f"The trained signal was {what}, {smoothing}{shown}."
