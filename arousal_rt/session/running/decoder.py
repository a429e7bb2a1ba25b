"""A calibration that fits a personal decoder: its blocks, its verdict, and the choice that follows."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from arousal_rt.core.messages import Choice, Question
from arousal_rt.core.stream import Chunk
from arousal_rt.decoding.model import Target, pretrained
from arousal_rt.scoring import PipelineFactory
from arousal_rt.session.mapping.mapper import FeedbackMapper
from arousal_rt.session.processor import StreamProcessor
from arousal_rt.session.protocol import Block
from arousal_rt.session.running.fitting import Fitter, Verdict
from arousal_rt.session.running.messages import SessionMessages
from arousal_rt.session.running.timeline import Timeline, TimelineBlock
from arousal_rt.session.running.trials import trials
from arousal_rt.training.options import CLASSES

CHECKING_BLOCKS = 4
ADDED_BLOCKS = 4
_MOST_UNASKED = 2  # times that a protocol's rule adds blocks, before it takes the best decoder
_WAITING = "Take a short rest."


def with_trials(blocks: Iterable[TimelineBlock], factory: PipelineFactory) -> Iterator[TimelineBlock]:
    """Cut each calibration that fits a decoder into its short blocks. A few check a loaded one."""
    to_check = {model.target for model in factory.models if model != pretrained(model.target)}
    for block in blocks:
        rule = block.step.block
        if rule and rule.fit:
            yield from _round(block, CHECKING_BLOCKS if rule.fit in to_check else 2 * rule.rounds)
            to_check.discard(rule.fit)
        else:
            yield block


def _rule(block: TimelineBlock) -> tuple[Block, Target]:
    rule = block.step.block
    assert rule
    assert rule.fit
    return rule, rule.fit


def _round(block: TimelineBlock, count: int, after: int = 0) -> list[TimelineBlock]:
    """Short blocks, and the wait for their verdict."""
    rule, target = _rule(block)
    assert rule.duration
    wait = replace(block.step, kind="rest", label="Verdict", duration=rule.wait, instructions=_WAITING)
    short = trials(block, target, count, rule.duration / (2 * rule.rounds), after)
    return [*short, TimelineBlock(wait, block.planned, role="verdict")]


class DecoderChoice:
    """Takes a session from a calibration's blocks to the decoder that the following blocks use."""

    def __init__(
        self,
        processor: StreamProcessor,
        timeline: Timeline,
        feedback: FeedbackMapper,
        messages: SessionMessages,
        recording: Path | None,
    ) -> None:
        self._processor = processor
        self._timeline = timeline
        self._feedback = feedback
        self._messages = messages
        factory = processor.factory
        fits = any(block.role == "verdict" for block in timeline.blocks)
        self._fitter = Fitter(factory.settings, recording) if fits else None
        self._to_check = {
            model.target: model for model in factory.models if model != pretrained(model.target)
        }
        self._planned: int | None = None  # the calibration whose blocks the fitter holds
        self._fit: Future[Verdict] | None = None
        self._verdict: Verdict | None = None
        self._additions = 0

    def keep(self, chunk: Chunk) -> None:
        """The next samples, which lie within one block."""
        if self._fitter:
            in_trial = self._timeline.phase == "running" and self._timeline.current.role == "trial"
            self._fitter.keep(self._processor.info, chunk, in_trial)

    def begin(self, block: TimelineBlock) -> None:
        """A block begins. If it is the wait for a verdict, so does the fit."""
        if not (self._fitter and block.role):
            return
        if block.planned != self._planned:
            self._planned, self._additions = block.planned, 0
            self._fitter.forget()
        if block.role == "verdict":
            _, target = _rule(block)
            loaded = self._to_check.pop(target, None)
            self._fit = self._fitter.start(target, loaded, self._processor.pipeline.baseline)

    def add_span(self, label: str, start: float, stop: float) -> None:
        """A short block has ended."""
        if self._fitter:
            self._fitter.blocks.append((start, stop, any(label == high for _, high in CLASSES.values())))

    def ask_when_fitted(self, wait: bool) -> None:
        """Put the question once there is a verdict. Its time begins then."""
        if not (self._fit and (wait or self._fit.done())):
            return
        verdict, self._fit = self._fit.result(), None
        rule, target = _rule(self._timeline.current)
        self._verdict, self._messages.decoders = verdict, verdict.results
        text = " ".join([*(result.text for result in verdict.results[:1]), verdict.advice])
        if verdict.model and not verdict.checked:
            self._messages.note("fit", model=verdict.model.model_dump(mode="json"))
        results = [result.model_dump() for result in verdict.results]
        self._messages.event(
            "verdict", text, target=target, results=results, blocks=verdict.blocks, checked=verdict.checked
        )
        choices = self._choices(verdict, target)
        default = self._default(verdict, rule, choices)
        self._messages.question = Question(
            name="decoder",
            text=verdict.advice,
            choices=tuple(Choice(name=name, label=label) for name, label in choices.items()),
            default=default,
            seconds=rule.wait,
        )
        assert self._timeline.progress
        self._timeline.progress.elapsed = 0.0
        self._messages.session()

    def choose(self, choice: str, by: str) -> None:
        """Act on one of the question's choices, other than to stop."""
        verdict, block = self._verdict, self._timeline.current
        assert verdict
        rule, target = _rule(block)
        if choice == "add-blocks":
            self._additions += by == "protocol"
            count = max(ADDED_BLOCKS, 2 * rule.rounds - verdict.blocks)
            self._timeline.insert(_round(block, count, after=verdict.blocks))
            self._messages.event("control", f"added {count} blocks", command="choose", choice=choice, by=by)
            return
        model = verdict.model if choice == "personal" and verdict.model else pretrained(target)
        if model not in self._processor.factory.models:
            self._processor.use_model(model)
        ratio = f"{target}_ratio"
        if choice == "ratio":
            self._feedback.replace_score(target, ratio)
        elif self._messages.decoder == "ratio":
            self._feedback.replace_score(ratio, target)
        self._feedback.forget()
        self._messages.decoder = choice
        words = ratio if choice == "ratio" else f"the {choice} decoder"
        self._messages.event(
            "decoder",
            f"went on with {words}",
            choice=choice,
            by=by,
            score=ratio if choice == "ratio" else target,
        )
        if any(result.name == choice and result.verdict == "usable" for result in verdict.results):
            self._messages.clear_alert("decoder")
        else:
            text = f"The session goes on with {words}, which was not shown to work for this person."
            self._messages.alert("decoder", f"{text} Its feedback may be mostly noise.")

    def _choices(self, verdict: Verdict, target: Target) -> dict[str, str]:
        choices = {
            "personal": "Go on with the personal decoder",
            "add-blocks": "Add blocks",
            "pretrained": "Use the pretrained model",
            "ratio": f"Use the band ratio ({target}_ratio)",
            "stop": "Stop",
        }
        if not verdict.model:
            del choices["personal"]
        return choices

    def _default(self, verdict: Verdict, rule: Block, choices: dict[str, str]) -> str:
        """What the protocol does when nobody answers."""
        usable = [result for result in verdict.results if result.verdict == "usable"]
        if "personal" in choices and (rule.if_not_usable == "go-on" or usable[:1] == [*verdict.results[:1]]):
            return "personal"
        if rule.if_not_usable == "stop":
            return "stop"
        if verdict.checked or (rule.if_not_usable == "add-blocks" and self._additions < _MOST_UNASKED):
            return "add-blocks"
        best = max(usable or verdict.results, key=lambda result: result.auc or 0.0, default=None)
        return best.name if best else "pretrained"
