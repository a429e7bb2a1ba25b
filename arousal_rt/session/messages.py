"""Words a session's progress as messages, and records them. No message names a condition or its code."""

import time
from typing import Literal

from pydantic import JsonValue

from arousal_rt.core.messages import (
    BlockPlan,
    EventMessage,
    FeedbackMessage,
    Message,
    ScoreMessage,
    SessionMessage,
)
from arousal_rt.recording.recorder import FEEDBACK, Recorder
from arousal_rt.session.feedback import Delivery
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.reward import Rewarder

Phase = Literal["ready", "running", "paused", "finished"]


class SessionMessages:
    """Collects messages in order until `take` is called."""

    def __init__(self, participant: str, plan: SessionPlan, recorder: Recorder, report: str | None) -> None:
        self.delay_ms: float | None = None
        """Of the trained signal."""
        self._report = report
        self._participant = participant
        self._plan = plan
        self._recorder = recorder
        self._blocks = tuple(BlockPlan(kind=s.kind, label=s.label, duration=s.duration) for s in plan.steps)
        self._messages: list[Message] = []
        self._latest: FeedbackMessage | None = None

    def take(self) -> list[Message]:
        """What has been announced since the last call."""
        messages, self._messages = self._messages, []
        return messages

    def event(self, at: float, kind: str, label: str, /, **data: JsonValue) -> None:
        """Something happened at time `at`."""
        event = EventMessage(
            participant=self._participant, unix_time=time.time(), time=at, kind=kind, label=label, data=data
        )
        self._recorder.published(event)
        self._messages.append(event)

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

    def update(
        self, score: ScoreMessage, outcome: Delivery, rewarder: Rewarder, block: int | None, remaining: float
    ) -> None:
        """A score goes out, with its feedback if block number `block` is running."""
        self._messages.append(score)
        if block is not None:
            self._latest = FeedbackMessage(
                participant=self._participant,
                unix_time=score.unix_time,
                time=score.time,
                remaining=remaining,
                paused=outcome.paused,
                value=outcome.value,
                target=outcome.target,
                rewarding=outcome.rewarding,
                rewards=outcome.rewards,
                delay_ms=self.delay_ms,
            )
            self._messages.append(self._latest)
        if outcome.earned:
            self.event(score.time, "reward", "reward", count=outcome.rewards)
        low, high = rewarder.target or (None, None)
        self._recorder.row(
            FEEDBACK,
            score.time,
            (
                -1 if block is None else block, outcome.paused, outcome.unsmoothed, outcome.signal, low, high,
                rewarder.holds(outcome.signal), outcome.value, outcome.rewarding, outcome.rewards,
                self.delay_ms, outcome.true_signal, rewarder.holds(outcome.true_signal),
            ),
        )  # fmt: skip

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
