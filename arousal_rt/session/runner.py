"""Runs a protocol's blocks. Its clock is the EEG itself: a block lasts so many samples."""

import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from arousal_rt.core.messages import Message
from arousal_rt.core.ports import Control, Recorder, Request
from arousal_rt.core.score import Detail
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.blinding.yoke import Yoke
from arousal_rt.session.feedback import Delivery, FeedbackMapper
from arousal_rt.session.messages import Phase, SessionMessages
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.session.steps import Step
from arousal_rt.session.trained import BandMeter

STALL = 1.0
"""Seconds without samples after which feedback pauses."""
_WEAK_SEPARATION = 0.1  # of a calibration's AUC from chance

_log = logging.getLogger(__name__)


class SessionRunner(StreamProcessor):
    """One session, from "ready" to "finished". It begins with the command `start`."""

    def __init__(
        self,
        factory: PipelineFactory,
        participant: str,
        clock: Callable[[], float],
        plan: SessionPlan,
        yoke: Yoke | None = None,
        recorder: Recorder | None = None,
        report: Path | None = None,
    ) -> None:
        super().__init__(factory, participant, clock, recorder)
        self.feedback = FeedbackMapper(plan, yoke, factory.settings)
        self.plan = plan
        self.report = report
        """Where the caller is to write the session's report."""
        self.messages = SessionMessages(participant, plan, report.name if report else None)
        self.phase: Phase = "ready"
        self.index: int | None = None
        """Of the current block."""
        self._due: int | None = 0  # the block that begins with the next sample
        self._elapsed = 0.0
        self._began = 0.0
        self._overtime = False
        self._rate = 1.0
        self._meter: BandMeter | None = None
        self._heard = clock()
        self._patience = STALL
        self._newest: float | None = None  # time of the newest sample

    @property
    def step(self) -> Step:
        """The current block."""
        return self.plan.steps[self.index or 0]

    def connect(self, info: StreamInfo) -> list[Message]:
        signal, changed = self.plan.design.protocol.signal, self._info not in (None, info)
        super().connect(info)
        self._rate = info.rate
        self._meter = (
            BandMeter(signal, info, self.factory.settings, self.pipeline.bands) if signal.is_band else None
        )
        self.messages.delay_ms = 1000 * ((self._meter or self.pipeline).delay + self.feedback.delay)
        self.feedback.rewarder.interrupt()
        if changed and self.index is not None:
            self._warn("The channels or the rate changed, so the baseline and thresholds may no longer fit.")
        if self.phase == "running":
            self._measure_again()
        self.messages.session(self.phase, self.index)
        return self.messages.take()

    def feed(self, chunk: Chunk) -> tuple[list[Message], Detail | None]:
        rate = self._rate
        self._heard, self._patience = self.clock(), max(STALL, 1.25 * len(chunk) / rate)
        detail, start = None, 0
        while start < len(chunk):
            if self.phase == "running" and self._due is not None:
                self._begin(self._due, float(chunk.times[start]))
            left = math.ceil((self.step.duration - self._elapsed) * rate - 1e-6)
            stop = min(start + left, len(chunk)) if self.phase == "running" and left > 0 else len(chunk)
            detail = self._score(chunk if stop - start == len(chunk) else chunk.part(start, stop)) or detail
            start = stop
            if self.phase == "running" and self._remaining() < 1e-6 / rate:
                self._end_if_done()
        if detail and self.feedback.hiding:
            detail = Detail(detail.power * math.nan, detail.faults, detail.snr * math.nan)
        return self.messages.take(), detail

    def idle(self) -> list[Message]:
        if self.phase == "running" and self.clock() - self._heard > self._patience:
            self.feedback.rewarder.interrupt()
            self.messages.hold(self.clock(), self._remaining())
        return self.messages.take()

    def command(self, request: Request) -> list[Message]:
        command = request.command if isinstance(request, Control) else request
        if command == "stop":
            self._finish("stopped")
        elif command == "pause" and self.phase == "running":
            self._change("paused", "paused")
            self.messages.hold(self._now(), self._remaining())
        elif command == "start" and self.phase in ("ready", "paused"):
            self._measure_again()
            self._change("running", "started" if self.phase == "ready" else "resumed")
        return self.messages.take()

    def close(self) -> list[Message]:
        self._finish("stopped")
        super().close()
        return self.messages.take()

    def _score(self, piece: Chunk) -> Detail | None:
        """Feed samples that lie within one block."""
        self.recorder.chunk(piece)
        updates = self.pipeline.feed(piece)
        if piece.missing > STALL * self._rate:
            self.feedback.rewarder.interrupt()
        bands = self._meter.measure(piece, updates) if self._meter else [0.0] * len(updates.scores)
        before, delivered = self._elapsed, []
        for score, band in zip(updates.scores, bands, strict=True):
            if self.phase != "running":
                delivery, block = self.feedback.outside(score), None
            else:
                if self.step.kind != "check":
                    self._elapsed = before + (int(piece.times.searchsorted(score.time)) + 1) / self._rate
                delivery, block = self.feedback.inside(score, band, self._elapsed), self.index
                if self.step.kind == "check":  # only good signal counts, and bad signal counts back
                    change = (-1 if delivery.paused else 1) / self.factory.settings.update_rate
                    self._elapsed = max(self._elapsed + change, 0.0)
            delivered.append(self.message(delivery.score))
            self.messages.update(delivered[-1], delivery, block is not None, self._remaining())
            if delivery.earned:
                self._publish(score.time, "reward", "reward", count=delivery.rewards)
            self._record(delivery, block)
        if self.phase == "running" and self.step.kind != "check":
            self._elapsed = before + len(piece) / self._rate
        self._newest = float(piece.times[-1])
        if not delivered:
            return None
        self.recorder.scores(updates.scores, delivered, [windows.faults for windows in updates.batches])
        return updates.detail(-1)

    def _record(self, delivery: Delivery, block: int | None) -> None:
        rewarder = self.feedback.rewarder
        low, high = rewarder.target or (None, None)
        row = {
            "block": -1 if block is None else block, "paused": delivery.paused,
            "unsmoothed": delivery.unsmoothed, "signal": delivery.signal, "low": low, "high": high,
            "in_target": rewarder.holds(delivery.signal), "value": delivery.value,
            "rewarding": delivery.rewarding, "rewards": delivery.rewards,
            "feedback_delay_ms": self.messages.delay_ms, "true_signal": delivery.true_signal,
            "true_in_target": rewarder.holds(delivery.true_signal),
        }  # fmt: skip
        self.recorder.row("Feedback", delivery.score.time, row)

    def _begin(self, index: int, time: float) -> None:
        fresh = index != self.index
        self.index, self._due, self._elapsed, self._began = index, None, 0.0, time
        self._overtime = False
        self.feedback.begin(self.step)
        if self.step.kind == "baseline":  # its first half is the scores' baseline, its second the thresholds'
            self.pipeline.collect_baseline(self.step.duration / 2)
            self.recorder.pipeline_step(time, "baseline", seconds=self.step.duration / 2)
        if fresh:
            self._publish(time, "block", self.step.label, index=index, kind=self.step.kind)
            self.messages.session(self.phase, index)

    def _end_if_done(self) -> None:
        assert self.index is not None
        if not self.feedback.has_enough():
            if not self._overtime:
                self._warn(
                    f"{self.step.label} goes on until it has enough clean signal. Check the electrodes."
                )
            self._overtime = True
            return
        self.feedback.end()
        if self.step.state:
            span = {"duration": self._now() - self._began}
            self.recorder.event(self._began, "span", self.step.state, span, published=False)
        following = self.plan.steps[self.index + 1 : self.index + 2]
        if self.step.state and not (following and following[0].state):
            self._end_calibration()
        if following:
            self._due = self.index + 1
        else:
            self._finish("finished")

    def _end_calibration(self) -> None:
        """Runs once after consecutive calibration blocks, before the next block's first sample."""
        reference = self.feedback.reference
        (low, high), auc = reference.personal_range(), reference.separation()
        label = f"range {low:.3g} to {high:.3g}, AUC of task against rest {auc:.2f}"
        self._publish(self._now(), "calibration", label, low=low, high=high, auc=auc)
        if abs(auc - 0.5) < _WEAK_SEPARATION:
            self._warn(
                "The trained signal hardly differed between rest and task, so its range is mostly noise."
            )

    def _measure_again(self) -> None:
        """A baseline or calibration span that was broken into starts over."""
        if self._due is None and self.step.kind in ("baseline", "calibration"):
            self._due = self.index

    def _finish(self, how: str) -> None:
        if not self.finished:
            self.finished = True
            self._change("finished", how)

    def _change(self, phase: Phase, label: str) -> None:
        self.phase = phase
        self._publish(self._now(), "session", label)
        self.messages.session(phase, self.index)

    def _publish(self, at: float, kind: str, label: str, /, **data: Any) -> None:
        self.messages.add(self.event(at, kind, label, **data))

    def _warn(self, text: str) -> None:
        _log.warning("%s", text)
        self._publish(self._now(), "warning", text)

    def _now(self) -> float:
        return self.clock() if self._newest is None else self._newest

    def _remaining(self) -> float:
        return max(self.step.duration - self._elapsed, 0.0)
