"""Begins and ends a session's blocks, and follows each as its updates come."""

from pathlib import Path

from arousal_rt.core.arrays import Ints
from arousal_rt.core.messages import Prompt
from arousal_rt.core.ports import Answer
from arousal_rt.session.mapping.delivery import Delivery
from arousal_rt.session.mapping.mapper import FeedbackMapper
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.session.running.alerts import Alerts
from arousal_rt.session.running.checkpoint import Checkpoint, pending
from arousal_rt.session.running.decoder import DecoderChoice
from arousal_rt.session.running.electrodes import ElectrodeWatch
from arousal_rt.session.running.messages import SessionMessages
from arousal_rt.session.running.timeline import Ending, Progress, Timeline
from arousal_rt.session.running.trials import LEAD_IN, Task
from arousal_rt.session.steps import Step

_LOOK_INTERVAL = 0.5  # seconds between looks at the electrodes
_WEAK_SEPARATION = 0.1  # of a calibration's AUC from chance


class Blocks:
    """What each kind of block does. The runner says when."""

    def __init__(
        self,
        processor: StreamProcessor,
        plan: SessionPlan,
        timeline: Timeline,
        feedback: FeedbackMapper,
        messages: SessionMessages,
        recording: Path | None,
    ) -> None:
        self._processor = processor
        self._plan = plan
        self._timeline = timeline
        self._feedback = feedback
        self._messages = messages
        self._update_rate = processor.factory.settings.update_rate
        self.decoder = DecoderChoice(processor, timeline, feedback, messages, recording)
        self.alerts = Alerts(messages, self._update_rate, plan.concealed)
        self._task = Task(plan.seed)
        self._electrodes = ElectrodeWatch((), (), self._update_rate)
        self._next_look = -float("inf")

    def watch_electrodes(self) -> None:
        """Judge the stream's electrodes afresh."""
        self._electrodes = ElectrodeWatch(
            self._processor.info.channels, self._feedback.channels, self._update_rate
        )

    def begin(self, index: int, time: float) -> None:
        """Start a block, or start it over, with the sample at `time`."""
        timeline, fresh = self._timeline, self._timeline.progress is None
        if timeline.index is None:
            self._checkpoint()
        timeline.index, timeline.progress = index, Progress(time)
        block = timeline.current
        step = block.step = self._task.begin(block, keyboard=self._messages.page.connected)
        self._feedback.begin(Step("rest", step.label, step.duration, "") if block.role else step)
        self.decoder.begin(block)
        if step.kind == "baseline":  # its first half is the scores' baseline, its second the thresholds'
            self._processor.collect_baseline(time, step.duration / 2)
        elif step.kind == "check":
            self.watch_electrodes()
        if fresh:
            kind = "calibration" if block.role else step.kind  # waiting for a verdict is no rest to compare
            data = {"index": index, "kind": kind, "duration": step.duration, "planned": block.planned}
            self._messages.event("block", step.label, at=time, **data)
        self._messages.new_block()
        self.alerts.begin(step)

    def watch(self, time: float, faults: Ints) -> None:
        """Take the faults of one update, inside a block or not."""
        self._electrodes.add(faults)
        if time < self._next_look:
            return
        self._next_look = time + _LOOK_INTERVAL
        if self._timeline.phase == "running" and self._timeline.current.step.kind == "check":
            self._messages.check(time, self._electrodes.states())
        if self._electrodes.full:
            self.alerts.electrodes(self._electrodes.states())

    def update(self, delivery: Delivery) -> Prompt | None:
        """Count one update of the current block. Returns the line that the participant is to see."""
        progress, step, seconds = self._timeline.progress, self._timeline.current.step, 1 / self._update_rate
        assert progress
        progress.seconds += seconds
        progress.valid += 0.0 if delivery.artifact else seconds
        if step.kind == "check":  # only good signal counts, and bad signal counts back
            progress.elapsed = max(progress.elapsed + (-seconds if delivery.artifact else seconds), 0.0)
        self.alerts.update(step, delivery)
        return self._task.prompt(progress.elapsed, step.duration)

    def answer(self, answer: Answer) -> None:
        """The participant pressed a key."""
        progress = self._timeline.progress
        if progress and (marked := self._task.mark(answer, progress.elapsed)):
            self._messages.note("answer", "", None, **marked)

    def may_end(self) -> bool:
        """Ask once the block's time is up. One that measures goes on until it has enough clean signal."""
        progress = self._timeline.progress
        assert progress
        if self._feedback.has_enough():
            return True
        if not progress.overtime:
            label = self._timeline.current.step.label
            self._messages.warn(f"{label} goes on until it has enough clean signal. Check the electrodes.")
        progress.overtime = True
        return False

    def end(self, how: Ending) -> None:
        """End the current block. What it measured is kept unless it was given up."""
        timeline, progress = self._timeline, self._timeline.progress
        assert progress
        self._messages.note(
            "block_end", how, index=timeline.index, seconds=progress.seconds, valid=progress.valid
        )
        timeline.progress, timeline.current.ending = None, how
        timeline.current.clean_share = progress.valid / progress.seconds if progress.seconds else 0.0
        if how in ("completed", "ended"):
            self._feedback.end()
            self._keep_measurements(progress.began)
        if how != "stopped" and timeline.current.role != "trial":
            self._checkpoint()

    def _keep_measurements(self, began: float) -> None:
        timeline, now = self._timeline, self._processor.now
        block = timeline.current
        start = began + LEAD_IN if block.role else began
        if block.span and now > start:
            self._messages.note("span", block.span, at=start, duration=now - start)
            if block.role:
                self.decoder.add_span(block.span, start, now)
        if block.step.kind == "check":
            self.alerts.electrodes(self._electrodes.states())
        elif block.step.kind == "baseline":
            clean, of_scores = self._feedback.clean_seconds, self._processor.pipeline.baseline
            label = f"the thresholds rest on {clean:.0f} clean seconds"
            self._messages.event("baseline_end", label, clean_seconds=clean)
            if self._plan.design.protocol.uses_scores and of_scores and of_scores.clean_seconds is not None:
                clean = min(clean, of_scores.clean_seconds)
            self.alerts.baseline_ended(block.step, clean)
        elif block.step.state == "task" and not any(
            timeline.blocks[i].step.state for i in timeline.upcoming[:1]
        ):
            self._report_range()

    def _report_range(self) -> None:
        """Once, after consecutive calibration blocks."""
        if not (found := self._feedback.calibration()):
            return
        low, high, auc = found
        label = f"range {low:.3g} to {high:.3g}, AUC of task against rest {auc:.2f}"
        self._messages.event("calibration", label, low=low, high=high, auc=auc)
        if abs(auc - 0.5) < _WEAK_SEPARATION:
            self._messages.warn(
                "The trained signal hardly differed between rest and task, so its range is mostly noise."
            )

    def _checkpoint(self) -> None:
        checkpoint = Checkpoint(
            pending=pending(self._timeline),
            feedback=self._feedback.snapshot(),
            baseline=self._processor.pipeline.baseline,
            decoders=self._messages.decoders,
            decoder=self._messages.decoder,
        )
        self._messages.note("checkpoint", **checkpoint.model_dump(mode="json"))
