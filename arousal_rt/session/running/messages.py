"""Words a session's progress as messages, and records it. No message names a condition or its code."""

import logging
import math
import time
from typing import Any, Literal

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.messages import (
    Alert,
    BlockPlan,
    CheckMessage,
    DecoderResult,
    ElectrodeState,
    FeedbackMessage,
    Message,
    Prompt,
    Question,
    ScoreMessage,
    SessionMessage,
    SignalsMessage,
)
from arousal_rt.core.ports import Command, Presence
from arousal_rt.session.mapping.delivery import Delivery
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.session.running.controls import available
from arousal_rt.session.running.electrodes import likely_cause
from arousal_rt.session.running.timeline import Timeline

_log = logging.getLogger(__name__)


class SessionMessages:
    """Collects messages in order until `take` is called. Its public attributes go out with `session`."""

    def __init__(self, processor: StreamProcessor, plan: SessionPlan, timeline: Timeline) -> None:
        self.delay_ms: float | None = None
        """Of the trained signal."""
        self.report: str | None = None
        """The name under which the report will be written beside the recording, unless that is taken."""
        self.media: Literal["video", "audio"] | None = None
        self.page = Presence()
        self.alerts: dict[str, Alert] = {}
        self.question: Question | None = None
        self.decoders: tuple[DecoderResult, ...] = ()
        self.decoder: str | None = None
        self._processor = processor
        self._plan = plan
        self._timeline = timeline
        self._messages: list[Message] = []
        self._latest: FeedbackMessage | None = None

    def take(self) -> list[Message]:
        """What has been queued since the last call."""
        messages, self._messages = self._messages, []
        return messages

    def add(self, messages: list[Message]) -> None:
        """Queue messages that were worded elsewhere."""
        self._messages += messages

    def event(self, kind: str, label: str, /, at: float | None = None, **data: Any) -> None:
        """Publish and record what happened at time `at`, or now."""
        self.add([self._processor.event(self._processor.now if at is None else at, kind, label, **data)])

    def note(self, kind: str, label: str = "", /, at: float | None = None, **data: Any) -> None:
        """The same for the recording alone."""
        self._processor.recorder.event(
            self._processor.now if at is None else at, kind, label, data, published=False
        )

    def warn(self, text: str, **data: Any) -> None:
        """Tell the operator once."""
        if self._processor.unattended:  # then no output shows it
            _log.warning("%s", text)
        self.event("warning", text, **data)

    def notice(self, kind: str, text: str, data: dict[str, Any]) -> None:
        """Pass on what the feedback mapper has found."""
        if kind == "warning":
            self.warn(text, **data)
        else:
            self.event(kind, text, **data)

    def alert(self, name: str, text: str, command: Command | None = None, warn: bool = True) -> None:
        """Tell the operator until `clear_alert`. `command` is the one that would help."""
        self.alerts[name] = Alert(name=name, text=text, command=command)
        if warn:
            self.warn(text, alert=name)
        self.session()

    def clear_alert(self, name: str) -> None:
        """Take an alert back, if it stands."""
        if self.alerts.pop(name, None):
            self.session()

    def session(self) -> None:
        """Something in the session's state changed."""
        timeline, protocol = self._timeline, self._plan.design.protocol
        begun, over = timeline.index is not None, timeline.phase == "finished"
        step = timeline.current.step if begun and not over else None
        feedback = step is not None and step.kind == "feedback"
        self._send(
            SessionMessage,
            phase=timeline.phase,
            protocol=protocol.name,
            blinded=self._plan.concealed,
            blocks=[
                BlockPlan(kind=b.step.kind, label=b.step.label, duration=b.step.duration, skipped=b.skipped)
                for b in timeline.blocks
            ],
            block=timeline.index,
            instructions=step.instructions if step else "",
            visual=protocol.feedback.visual if feedback else "none",
            sound=protocol.feedback.sound if feedback else "none",
            report=self.report if over and begun else None,
            fixation=step is not None and step.kind not in ("check", "feedback"),
            trained=protocol.signal.name,
            signals=protocol.signal_names,
            inhibits=[inhibit.signal for inhibit in protocol.inhibits],
            units={name: definition.unit for name, definition in protocol.definitions().items()},
            media=self.media,
            page_connected=self.page.connected,
            page_sound=self.page.sound,
            controls=available(timeline, asking=self.question is not None),
            alerts=() if over else tuple(self.alerts.values()),
            question=None if over else self.question,
            decoders=self.decoders,
            decoder=self.decoder,
        )

    def new_block(self) -> None:
        """What the last block showed is not carried into a pause of this one."""
        self._latest = None
        self.session()

    def update(
        self, score: ScoreMessage, delivery: Delivery, power: Floats | None, prompt: Prompt | None
    ) -> None:
        """A score goes out with its signals, and with its feedback if a block is running.

        `power` is (n_bands, n_channels) in µV², or None while it is withheld.
        """
        self._messages.append(score)
        running = self._timeline.phase == "running"
        if running:
            self._latest = FeedbackMessage(
                participant=score.participant,
                unix_time=score.unix_time,
                time=score.time,
                remaining=self._timeline.remaining,
                paused=delivery.paused,
                value=delivery.value,
                target=delivery.target,
                rewarding=delivery.rewarding,
                rewards=delivery.rewards,
                delay_ms=self.delay_ms,
                reward=delivery.reward,
                inhibits=delivery.lamps,
                sounds=delivery.sounds,
                prompt=prompt,
            )
            self._messages.append(self._latest)
        bands = self._processor.pipeline.bands
        rows = (
            []
            if power is None
            else [[v if math.isfinite(v) else None for v in row] for row in power.tolist()]
        )
        self._send(
            SignalsMessage,
            unix_time=score.unix_time,
            time=score.time,
            seq=score.seq,
            signals=delivery.values,
            targets=delivery.targets,
            inhibits=delivery.inhibits,
            power=dict(zip(bands, rows, strict=False)),
        )
        if delivery.earned:
            self.event("reward", "reward", at=score.time, count=delivery.rewards)
        self._record(score.time, delivery, self._timeline.index if running else None)
        if power is None:
            power = np.full((len(bands), len(self._processor.info.channels)), np.nan)
        self._processor.recorder.band_power(score.time, bands, power)

    def check(self, at: float, electrodes: tuple[ElectrodeState, ...]) -> None:
        """How the signal check is going."""
        assert self._timeline.progress
        progress, needed = self._timeline.progress, self._timeline.current.step.duration
        self._send(
            CheckMessage,
            time=at,
            waited=at - progress.began,
            good=min(progress.elapsed, needed),
            needed=needed,
            electrodes=electrodes,
            cause=likely_cause(electrodes),
        )

    def hold(self, at: float) -> None:
        """No score is coming for now, so feedback stands still and reward ends."""
        shown = self._latest.model_dump(include={"value", "target", "rewards"}) if self._latest else {}
        self._send(FeedbackMessage, time=at, remaining=self._timeline.remaining, paused=True, **shown)

    def _send(self, kind: type[Message], **fields: Any) -> None:
        stamp = {"participant": self._processor.participant, "unix_time": time.time()}
        self._messages.append(kind.model_validate(stamp | fields))

    def _record(self, at: float, delivery: Delivery, block: int | None) -> None:
        low, high = delivery.trained.threshold or (None, None)
        feedback = {
            "block": -1 if block is None else block,
            "paused": delivery.paused,
            "unsmoothed": delivery.trained.unsmoothed,
            "signal": delivery.trained.value,
            "low": low,
            "high": high,
            "in_target": delivery.trained.holds,
            "value": delivery.value,
            "rewarding": delivery.rewarding,
            "rewards": delivery.rewards,
            "feedback_delay_ms": self.delay_ms,
            "true_signal": delivery.trained.true,
            "true_in_target": delivery.true_in_target,
            "reward": delivery.reward,
        }
        signals = delivery.columns()
        if self._plan.concealed:
            signals = {label: value for label, value in signals.items() if not label.endswith(" true")}
        self._processor.recorder.row("Feedback", at, feedback)
        self._processor.recorder.row("Signals", at, signals)
