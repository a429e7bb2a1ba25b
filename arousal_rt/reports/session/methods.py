"""Sentences about a recording's protocol, from its recorded settings, each with its CRED-nf item."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

import numpy as np

from arousal_rt.recording.loader import Session
from arousal_rt.recording.measures import percentile
from arousal_rt.reports.session.processing import Statement, listed, processing
from arousal_rt.session.plan import Design
from arousal_rt.session.protocol import Kind, Protocol, Reward, Target
from arousal_rt.session.steps import lay_out

_VISUALS = {
    "orb": "a disc that grew with the signal, with rings around the target and gold for reward",
    "bar": "a bar with its threshold, and a lamp for each inhibit",
    "media": "a video or music that dimmed out of target",
}
_SOUNDS = {
    "tone": "a tone whose pitch rose with the signal, joined by a fifth for reward",
    "heartbeat": "a heartbeat that grew louder with the signal",
    "chime": "a chime for reward",
}


def statements(session: Session) -> list[Statement]:
    """All that the recording shows, and no more. While blind, nothing here depends on a hidden condition."""
    said = list(processing(session))
    if design := session.design:
        protocol = design.protocol
        said += [("2a", text) for text in _conditions(session, design)]
        said += [("2b", text) for text in _blinding(session, design)]
        said += [("3b", text) for text in _instructions(protocol)]
        said += [("4b", text) for text in _schedule(session, design)]
        if any(block.kind == "feedback" for block in design.blocks):
            said += [("4b", text) for text in _targets(design)] + [("4b", _reward(protocol.reward))]
            said += [("4c", _modality(protocol)), ("4c", _page(session, protocol)), ("4d", _signal(protocol))]
        if (delay := percentile(session.delivered["feedback_delay_ms"], 50)) > 0:
            said += [
                ("4d", f"The stated delay of the trained signal, with its smoothing, was {delay:.0f} ms.")
            ]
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
        yield "Each participant's condition came from an allocation file."
    yield from (text for condition, text in meanings.items() if condition in known)


def _blinding(session: Session, design: Design) -> Iterator[str]:
    if design.allocation_id is None:
        yield "The software did not conceal the conditions from the operator."
        return
    yield (
        "Conditions were recorded as codes whose key lay in a separate file, and the software sent out no "
        "true score during a sham."
    )
    if session.blind:
        yield "No unblinding was logged."
        return
    opened = min(entry.time for entry in session.unblindings)
    # The log drops fractions of a second.
    if opened < session.started.replace(microsecond=0):
        yield f"An unblinding was logged on {opened:%Y-%m-%d}, before the session, so that was not blind."
    else:
        yield f"The first unblinding was logged on {opened:%Y-%m-%d}."


def _instructions(protocol: Protocol) -> Iterator[str]:
    for step in lay_out(protocol, ""):
        if step.kind in ("feedback", "transfer") and step.instructions:
            yield f"In {step.kind} blocks the instructions were: “{step.instructions}”"


def _schedule(session: Session, design: Design) -> Iterator[str]:
    """Counts and lengths alone, as the order may differ between sessions."""
    parts = [
        f"{count} {kind} block{'s' * (count > 1)} of {round(seconds, 1):g} s"
        for kind in get_args(Kind)
        for seconds, count in sorted(Counter(b.duration for b in design.blocks if b.kind == kind).items())
        if kind != "check"
    ]
    shuffled = any(block.shuffle for block in design.protocol.blocks)
    order = ", with the order of training blocks shuffled" if shuffled else ""
    yield f"The protocol “{design.protocol.name}” planned {listed(parts) or 'only a signal check'}{order}."
    if any(event.data["command"] not in ("note", "choose") for event in session.events_of("control")):
        yield "The operator changed the session as it ran; each change is listed under Recordings."


def _targets(design: Design) -> Iterator[str]:
    protocol = design.protocol
    for name, target in protocol.targets.items():
        where = "where it lay in an earlier session" if name in design.carried else _place(target, protocol)
        if name == protocol.signal.name:
            yield f"The target lay {where}."
        else:
            meaning = protocol.definitions()[name].describe()
            yield f"Reward also needed {name} ({meaning}) to lie {where}."


def _place(target: Target, protocol: Protocol) -> str:
    side = {"down": "below", "up": "above", "zone": "between"}[target.goal]
    levels = " and ".join(f"{level:g}" for level in target.levels)
    if target.threshold == "adaptive":
        where = "within a zone" if target.goal == "zone" else f"{side} a threshold"
        aim = "reward" if isinstance(target, Reward) else "hold"
        bounded = protocol.version > 1 and "baseline" in protocol.before_training()
        bound = f", but gave way no further than {target.bound:g} SD from the baseline" * bounded
        return (
            f"{where} that followed the last {target.horizon:g} s of the delivered signal, "
            f"aiming to {aim} {target.rate:.0%} of the time{bound}"
        )
    if target.threshold == "baseline":
        return f"{side} percentile{'s' * (target.goal == 'zone')} {levels} of the baseline"
    if target.threshold == "calibration":
        return (
            f"{side} {levels}% of the personal range, which ran from the lower 10th to the "
            "higher 90th percentile of the calibration's rest and task"
        )
    return f"{side} {levels}"


def _reward(reward: Reward) -> str:
    dip = f", forgave lapses of up to {reward.dip:g} s" if reward.dip else ""
    graded = " Its strength grew with the signal." * reward.graded
    return (
        f"Reward began after {reward.dwell:g} s in the target{dip}, was counted at most every "
        f"{reward.interval:g} s, and stopped while the signal was invalid.{graded}"
    )


def _modality(protocol: Protocol) -> str:
    feedback = protocol.feedback
    given = [text for text in (_VISUALS.get(feedback.visual), _SOUNDS.get(feedback.sound)) if text]
    given += [f"a soft sound each for {listed(feedback.sounds)}"] if feedback.sounds else []
    if not given:
        return "The protocol set no feedback on the participant's page."
    return f"The participant's page was set to give {', and '.join(given)}."


def _page(session: Session, protocol: Protocol) -> str:
    """Whether anybody could have seen and heard that feedback."""
    if session.format_version == 1:
        return "The recording does not show whether that page was open."
    fed = np.isin(session.delivered["block"], [b.index for b in session.blocks if b.kind == "feedback"])
    if not fed.any():
        return "No feedback block was run."
    changes = session.events_of("page")
    latest = np.searchsorted([event.time for event in changes], session.delivered["time"][fed], side="right")
    connected, sound = (
        np.array([False, *(event.data[key] for event in changes)])[latest].mean()
        for key in ("connected", "sound")
    )
    if not connected:
        return "No participant's page was connected during feedback."
    audible = f", and allowed to play sound for {sound:.0%}"
    silent = protocol.feedback.sound == "none" and not protocol.feedback.sounds
    return f"A page was connected for {connected:.0%} of the feedback time{audible * (not silent)}."


def _signal(protocol: Protocol) -> str:
    signal = protocol.signal
    definition = protocol.definitions()[signal.name]
    smooth = signal.smooth if definition.smooth is None else definition.smooth
    smoothing = f"smoothed with a time constant of {smooth:g} s" if smooth else "unsmoothed"
    shown = f", on a display from {signal.range[0]:g} to {signal.range[1]:g}" if signal.range else ""
    return f"The protocol trained {definition.describe()}, {smoothing}{shown}."
