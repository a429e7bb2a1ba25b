"""Words a session's progress as messages. No message names a condition or its code."""

import time
from typing import Literal

from arousal_rt.core.messages import BlockPlan, FeedbackMessage, Message, ScoreMessage, SessionMessage
from arousal_rt.session.feedback import Delivery
from arousal_rt.session.plan import SessionPlan

Phase = Literal["ready", "running", "paused", "finished"]


class SessionMessages:
    """Collects messages in order until `take` is called."""

    def __init__(self, participant: str, plan: SessionPlan, report: str | None) -> None:
        self.delay_ms: float | None = None
        """Of the trained signal."""
        self._report = report
        self._participant = participant
        self._plan = plan
        self._blocks = tuple(BlockPlan(kind=s.kind, label=s.label, duration=s.duration) for s in plan.steps)
        self._messages: list[Message] = []
        self._latest: FeedbackMessage | None = None

    def take(self) -> list[Message]:
        """What has been queued since the last call."""
        messages, self._messages = self._messages, []
        return messages

    def add(self, message: Message) -> None:
        """Queue a message that was worded elsewhere."""
        self._messages.append(message)

    def session(self, phase: Phase, index: int | None) -> None:
        """The phase or the block changed."""
        protocol = self._plan.design.protocol
        step = self._plan.steps[index] if index is not None and phase != "finished" else None
        feedback = step is not None and step.kind == "feedback"
        self._latest = self._latest if phase == "paused" else None
        self._messages.append(
            SessionMessage(
                participant=self._participant,
                unix_time=time.time(),
                phase=phase,
                protocol=protocol.name,
                blinded=self._plan.concealed,
                blocks=self._blocks,
                block=index,
                instructions=step.instructions if step else "",
                visual=protocol.feedback.visual if feedback else "none",
                sound=protocol.feedback.sound if feedback else "none",
                report=self._report if phase == "finished" and index is not None else None,
            )
        )

    def update(self, score: ScoreMessage, delivery: Delivery, in_block: bool, remaining: float) -> None:
        """A score goes out, with its feedback if a block is running."""
        self._messages.append(score)
        if in_block:
            self._latest = FeedbackMessage(
                participant=self._participant,
                unix_time=score.unix_time,
                time=score.time,
                remaining=remaining,
                paused=delivery.paused,
                value=delivery.value,
                target=delivery.target,
                rewarding=delivery.rewarding,
                rewards=delivery.rewards,
                delay_ms=self.delay_ms,
            )
            self._messages.append(self._latest)

    def hold(self, at: float, remaining: float) -> None:
        """No score is coming for now, so feedback stands still and reward ends."""
        shown = self._latest.model_dump(include={"value", "target", "rewards"}) if self._latest else {}
        self._messages.append(
            FeedbackMessage(
                participant=self._participant,
                unix_time=time.time(),
                time=at,
                remaining=remaining,
                paused=True,
                **shown,
            )
        )
