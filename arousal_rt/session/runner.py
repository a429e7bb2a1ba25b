"""Takes a session through its blocks. Its clock is the EEG itself: a block lasts so many samples."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from arousal_rt.core.errors import InputError
from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Answer, Control, Presence, Recorder, Request
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.blinding.shams import Yoke
from arousal_rt.session.mapping.mapper import FeedbackMapper
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.processor import STALL, StreamProcessor
from arousal_rt.session.running.blocks import Blocks
from arousal_rt.session.running.checkpoint import Checkpoint, resumed_blocks
from arousal_rt.session.running.controls import Controls
from arousal_rt.session.running.decoder import with_trials
from arousal_rt.session.running.messages import SessionMessages
from arousal_rt.session.running.timeline import Ending, Phase, Timeline, TimelineBlock, planned_blocks
from arousal_rt.session.steps import Step


class SessionRunner(StreamProcessor):
    """One session, from "ready" to "finished". It begins with the command `start`.

    Personal models are saved beside `recording`. `blocks` are run in place of the whole plan.
    """

    def __init__(
        self,
        factory: PipelineFactory,
        participant: str,
        clock: Callable[[], float],
        plan: SessionPlan,
        yoke: Yoke | None = None,
        recorder: Recorder | None = None,
        recording: Path | None = None,
        blocks: list[TimelineBlock] | None = None,
    ) -> None:
        super().__init__(factory, participant, clock, recorder)
        self.plan = plan
        self.feedback = FeedbackMapper(plan, yoke, factory.settings)
        self.signals = self.feedback.meter
        self.timeline = Timeline(
            blocks or with_trials(planned_blocks(enumerate(plan.steps)), factory), plan.steps
        )
        self.messages = SessionMessages(self, plan, self.timeline)
        self._blocks = Blocks(self, plan, self.timeline, self.feedback, self.messages, recording)
        self._controls = Controls(self.timeline, self.feedback)
        self._heard = clock()
        self._patience = STALL

    @property
    def step(self) -> Step:
        """The current block."""
        return self.timeline.current.step

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from where an earlier part stood, after a signal check. Call it before `connect`."""
        self.feedback.restore(checkpoint.feedback)
        self.timeline.blocks = resumed_blocks(checkpoint, self.timeline)
        self.messages.decoders, self.messages.decoder = checkpoint.decoders, checkpoint.decoder

    def connect(self, info: StreamInfo) -> list[Message]:
        before = self._info
        super().connect(info)
        self.messages.delay_ms = 1000 * self.feedback.total_delay(self.pipeline.delay)
        self.feedback.interrupt()
        self._blocks.watch_electrodes()
        if before is None:
            self._blocks.alerts.loaded(self.factory.models, self.pipeline.warnings)
        elif before != info and self.timeline.index is not None:
            self.messages.warn(
                "The channels or the rate changed, so the baseline and thresholds may no longer fit."
            )
        self._measure_again()
        self.messages.session()
        return self.messages.take()

    def feed(self, chunk: Chunk) -> tuple[list[Message], Detail | None]:
        timeline, rate = self.timeline, self.info.rate
        self._heard, self._patience = self.clock(), max(STALL, 1.25 * len(chunk) / rate)
        self.messages.add(self._interruption(chunk))
        self.messages.clear_alert("lost-stream")
        detail, start = None, 0
        while start < len(chunk):
            running, progress = timeline.phase == "running", timeline.progress
            if running and (progress is None or progress.start_over):
                index = timeline.upcoming[0] if progress is None else timeline.index or 0
                self._blocks.begin(index, float(chunk.times[start]))
            left = math.ceil(timeline.remaining * rate - 1e-6)
            stop = min(start + left, len(chunk)) if running and left > 0 else len(chunk)
            detail = self._score(chunk if stop - start == len(chunk) else chunk.part(start, stop)) or detail
            start = stop
            self._blocks.decoder.ask_when_fitted(wait=self.unattended)
            if running:
                self._end_if_due()
            for kind, text, data in self.feedback.notices():
                self.messages.notice(kind, text, data)
        if detail and self.feedback.hiding:
            detail = Detail(detail.power * math.nan, detail.faults, detail.snr * math.nan, detail.corrections)
        return self.messages.take(), detail

    def idle(self) -> list[Message]:
        if self.timeline.phase == "running" and self.clock() - self._heard > self._patience:
            self.feedback.interrupt()
            if self._newest is not None and "lost-stream" not in self.messages.alerts:
                self.messages.alert(
                    "lost-stream", "No EEG is coming, so the block stands still. Check the headset."
                )
            self.messages.hold(self.clock())
        return self.messages.take()

    def command(self, request: Request) -> list[Message]:
        if isinstance(request, Presence):
            if request != self.messages.page and not self.finished:
                self.messages.page = request
                self.messages.note("page", connected=request.connected, sound=request.sound)
                self.messages.session()
        elif isinstance(request, Answer):
            self._blocks.answer(request)
        elif not self.finished:
            try:
                self._obey(Control(command=request) if isinstance(request, str) else request)
            except InputError as refusal:
                self.messages.warn(str(refusal))
        return self.messages.take()

    def close(self) -> list[Message]:
        self._finish("stopped")
        super().close()
        return self.messages.take()

    def _score(self, piece: Chunk) -> Detail | None:
        """Feed samples that lie within one block."""
        rate, progress = self.info.rate, self.timeline.progress if self.timeline.phase == "running" else None
        timed = progress is not None and self.step.kind != "check"
        before = progress.elapsed if progress else 0.0
        self.recorder.chunk(piece)
        self._blocks.decoder.keep(piece)
        updates = self.pipeline.feed(piece)
        if piece.missing > STALL * rate:
            self.feedback.interrupt()
        delivered = []
        for index, score in enumerate(updates.scores):
            assert updates.signals is not None
            self._newest, detail, prompt = score.time, updates.detail(index), None
            if progress:
                if timed:
                    progress.elapsed = before + (int(np.searchsorted(piece.times, score.time)) + 1) / rate
                delivery = self.feedback.inside(score, updates.signals[index], progress.elapsed)
                prompt = self._blocks.update(delivery)
            else:
                delivery = self.feedback.outside(score, updates.signals[index])
            delivered.append(self.message(delivery.score))
            self.messages.update(
                delivered[-1], delivery, detail.power if delivery.shows_band_power else None, prompt
            )
            self._blocks.watch(score.time, detail.faults)
        if progress and timed:
            progress.elapsed = before + len(piece) / rate
        self._newest = float(piece.times[-1])
        if not delivered:
            return None
        self.recorder.scores(updates.scores, delivered, [windows.faults for windows in updates.batches])
        return updates.detail(-1)

    def _end_if_due(self) -> None:
        time_is_up, question = self.timeline.remaining < 1e-6 / self.info.rate, self.messages.question
        if self.timeline.current.role != "verdict":
            if time_is_up and self._blocks.may_end():
                self._end("completed")
        elif question and question.default and (time_is_up or self.unattended):
            self._choose(question.default, by="protocol")

    def _obey(self, control: Control) -> None:
        phase, question = self.timeline.phase, self.messages.question
        if control.command == "stop":
            self._finish("stopped")
        elif control.command == "pause":
            if phase == "running":
                self._change("paused", "paused")
                self.messages.hold(self.now)
        elif control.command == "start":
            if phase == "ready" and question:
                raise InputError(f"Answer this first: {question.text}")
            self._start()
        elif control.command == "choose":
            names = [choice.name for choice in question.choices] if question else []
            if control.choice not in names:
                raise InputError(
                    f"Choose one of {', '.join(names)}." if names else "There is nothing to choose now."
                )
            self._choose(control.choice, by="operator")
        else:
            change = self._controls.obey(control)
            self.messages.event(
                "control", change.words, **control.model_dump(exclude_unset=True, exclude={"text"})
            )
            if change.ending:
                self._end(change.ending)
            elif not (self.timeline.progress or self.timeline.upcoming):
                self._finish("finished")
            if control.command in ("baseline", "check"):
                self._start()
            self.messages.session()

    def _start(self) -> None:
        if self.timeline.phase in ("ready", "paused"):
            self._measure_again()
            self._change("running", "started" if self.timeline.phase == "ready" else "resumed")

    def _choose(self, choice: str, by: str) -> None:
        self.messages.question = None
        if choice == "stop":
            self._finish("stopped")
        elif self.timeline.phase == "ready":
            self.messages.event("control", "started without the allocation", command="choose", choice=choice)
            self._start()
        else:
            self._blocks.decoder.choose(choice, by)
            self.messages.delay_ms = 1000 * self.feedback.total_delay(self.pipeline.delay)
            self._end("completed")
            self.messages.session()

    def _measure_again(self) -> None:
        """A baseline or calibration block that was broken into starts over."""
        if self.timeline.progress and self.step.kind in ("baseline", "calibration"):
            self.timeline.progress.start_over = True

    def _end(self, how: Ending) -> None:
        self._blocks.end(how)
        if not self.timeline.upcoming:
            self._finish("finished")

    def _finish(self, label: str) -> None:
        if not self.finished:
            self.finished = True
            if self.timeline.progress:
                self._blocks.end("stopped")
            self._change("finished", label)

    def _change(self, phase: Phase, label: str) -> None:
        self.timeline.phase = phase
        self.messages.event("session", label)
        self.messages.session()
