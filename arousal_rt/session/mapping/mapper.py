"""Turns each update's true signals into those of the condition, smoothed and judged for reward."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import JsonValue

from arousal_rt.core.arrays import Floats
from arousal_rt.core.documents import Strict, validate
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import frontal_pair
from arousal_rt.core.score import SCORE_NAMES, Score
from arousal_rt.core.settings import Settings
from arousal_rt.dsp.windows import WindowPlan
from arousal_rt.session.blinding.shams import SessionShams, Yoke
from arousal_rt.session.mapping.delivery import (
    NO_ARTIFACT,
    Delivery,
    Reading,
    carrying,
    withheld,
)
from arousal_rt.session.mapping.reward import Rewarder
from arousal_rt.session.mapping.track import SavedTrack, Track
from arousal_rt.session.plan import SessionPlan
from arousal_rt.session.steps import Step
from arousal_rt.signals.base import Context, EegSignal
from arousal_rt.signals.meter import SignalMeter, sources_of
from arousal_rt.signals.parts.bands import USUAL_PEAK, band_edges

SETTLING = 2.0
"""Seconds at the start of a block during which the window still holds the block before."""

_CLEAN_SHARE = 0.2  # of a baseline or calibration span, without which it goes on for longer


class Notice(NamedTuple):
    """Something to tell the operator. It never depends on the condition."""

    kind: str
    text: str
    data: dict[str, JsonValue]


class _Snapshot(Strict):
    tracks: dict[str, SavedTrack]
    alpha_peak: float
    hiding: bool
    sham_blocks: int
    sham_baselines: list[list[list[float]]]


class FeedbackMapper:
    """Holds all that a session learns of the person. It knows no clock, message or file."""

    def __init__(self, plan: SessionPlan, yoke: Yoke | None, settings: Settings) -> None:
        self._protocol = protocol = plan.design.protocol
        self._settings = settings
        self._definitions = definitions = protocol.definitions()
        self._on_eeg = {name: each for name, each in definitions.items() if isinstance(each, EegSignal)}
        for signal in self._on_eeg.values():
            for band in signal.bands:
                band_edges(band, settings.bands, USUAL_PEAK)  # refuses an unknown one before anybody waits
        self._tracks = {
            name: Track(name, definition, protocol, settings.update_rate, plan.design.carried.get(name))
            for name, definition in definitions.items()
        }
        self._trained = self._tracks[protocol.signal.name]
        self._fed_back = protocol.fed_back
        self._on_scores = {n for n in definitions if not sources_of([n], definitions).isdisjoint(SCORE_NAMES)}
        self._follows_peak = any(signal.follows_peak for signal in self._on_eeg.values())
        self._alpha_peak = USUAL_PEAK
        self._rewarder = Rewarder(protocol.reward, settings.update_rate)
        self._shams = SessionShams(protocol, yoke, settings, plan.seed) if plan.concealed else None
        self._step: Step | None = None
        self._notices: list[Notice] = []
        self.hiding = False
        """Whether true measurements must stay out of sight, as a sham block may have begun."""
        self.clean_seconds = 0.0
        """Behind the current or the last baseline or calibration span."""
        self.channels: tuple[str, ...] = ()
        """The stream's electrodes that feedback rests on."""

    def meter(self, plan: WindowPlan) -> SignalMeter:
        """Measure the signals on a new stream. Raises InputError if that lacks an electrode."""
        self._meter = SignalMeter(self._definitions, Context(plan, self._settings, self._alpha_peak))
        channels, sources = plan.info.channels, sources_of(self._fed_back, self._definitions)
        used = set(frontal_pair(channels) if self._protocol.uses_scores else ())
        for name in sources & self._on_eeg.keys():
            used.update(self._on_eeg[name].derivation(channels).own.tolist())
        self.channels = tuple(channels[index] for index in sorted(used))
        if self._follows_peak and self._step and self._step.kind == "baseline":
            self._meter.begin_rest()
        return self._meter

    def total_delay(self, of_scores: float) -> float:
        """Seconds by which the trained signal lags the EEG, given those by which the scores do."""
        return self._meter.delay(self._protocol.signal.name, of_scores) + self._trained.delivered.delay

    def notices(self) -> list[Notice]:
        """What there is to tell since the last call."""
        notices, self._notices = self._notices, []
        return notices

    def begin(self, step: Step) -> None:
        """Start a block, or start it over."""
        self._step = step
        if step.kind == "baseline":
            self.forget()
            if self._follows_peak:
                self._meter.begin_rest()
        if _measures(step):
            self.clean_seconds = 0.0
        for track in self._tracks.values():
            track.begin_block(judged=step.kind in ("feedback", "transfer"))
        self._rewarder.begin_block()
        if step.kind == "feedback" and self._shams:
            self.hiding = True
            self._shams.begin_block(step.duration)

    def has_enough(self) -> bool:
        """Whether the block has seen the clean signal that it needs."""
        assert self._step
        least = max(4 / self._settings.update_rate, _CLEAN_SHARE * self._step.duration)
        return not _measures(self._step) or self.clean_seconds >= least

    def end(self) -> None:
        """Keep what the block measured."""
        assert self._step
        if self._step.kind == "baseline":
            self._end_baseline()
        elif self._step.state:
            for track in self._tracks.values():
                kept = track.reference.task if self._step.state == "task" else track.reference.rest
                kept.extend(track.measured)

    def calibration(self) -> tuple[float, float, float] | None:
        """The trained signal's personal range, and its AUC of task against rest. None without both."""
        reference = self._trained.reference
        return (
            (*reference.personal_range(), reference.separation())
            if reference.rest and reference.task
            else None
        )

    def interrupt(self) -> None:
        """The signal broke off: reward ends, and the dwell time starts over."""
        self._rewarder.interrupt()

    def forget(self) -> None:
        """The scores have changed their meaning, so all that was measured is void."""
        for track in self._tracks.values():
            track.forget()
        if self._shams:
            self._shams.begin_baseline()

    def replace_score(self, old: str, new: str) -> None:
        """From now on, the signals that were the score `old` are the score `new`. They keep their names."""
        for track in self._tracks.values():
            if track.score == old:
                track.replace_score(new)
        self.forget()

    def move_threshold(self, name: str | None, by: float | None = None, value: float | None = None) -> str:
        """Ease an inhibit's threshold or the trained signal's, or set it, until the next baseline.

        `by` is a share of the display, or of the time if the threshold adapts. Returns the change in words.
        """
        name = name or self._protocol.signal.name
        track = self._tracks.get(name)
        if not (track and track.threshold):
            raise InputError(
                f"{name!r:.60} has no threshold. Choose from {', '.join(self._protocol.targets)}."
            )
        done = track.threshold.move(by, value)
        track.rescale()
        return f"threshold of {name} {done}"

    def snapshot(self) -> dict[str, Any]:
        """What a resumed session needs, as JSON data. Take it between blocks. It holds true signals."""
        return _Snapshot(
            tracks={name: track.save() for name, track in self._tracks.items()},
            alpha_peak=self._alpha_peak,
            hiding=self.hiding,
            sham_blocks=self._shams.blocks if self._shams else 0,
            sham_baselines=self._shams.baselines() if self._shams else [],
        ).model_dump(mode="json")

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Go on from a snapshot of the same plan. Call it before the stream connects."""
        saved = validate(_Snapshot, snapshot, "The recording's checkpoint")
        if saved.tracks.keys() != self._tracks.keys():
            raise InputError("The recording's checkpoint is of another protocol. Begin a new session.")
        for name, track in self._tracks.items():
            track.restore(saved.tracks[name])
        self._alpha_peak, self.hiding = saved.alpha_peak, saved.hiding
        if self._shams:
            self._shams.restore(saved.sham_blocks, saved.sham_baselines)

    def outside(self, score: Score, measured: Floats | None = None) -> Delivery:
        """An update before the start, after the end, or during the operator's pause."""
        self.interrupt()
        unseen = self.hiding or (self._step is not None and _without_feedback(self._step))
        true = {} if measured is None else self._true(score, measured)
        artifact = self._lacks_signal(score, true) if true else score.reason not in NO_ARTIFACT
        readings = {name: Reading() for name in self._tracks}
        return Delivery(
            self._protocol,
            withheld(score) if unseen else score,
            readings,
            paused=True,
            artifact=artifact,
            shows_band_power=not (unseen or self._shams),
        )

    def inside(self, score: Score, measured: Floats, elapsed: float) -> Delivery:
        """An update `elapsed` seconds into the block. `measured` is the meter's row for it."""
        step = self._step
        assert step
        true = self._true(score, measured)
        complete = not any(math.isnan(true[name]) for name in self._fed_back)
        artifact = self._lacks_signal(score, true)
        readings = {name: Reading(true=track.true(true[name])) for name, track in self._tracks.items()}
        paused = not complete if step.kind == "feedback" else artifact
        delivery = Delivery(self._protocol, score, readings, paused, artifact)
        self._measure(step, delivery, true, elapsed)

        for name, value in self._give(step, delivery, true, elapsed).items():
            if not complete and name in self._fed_back:  # feedback holds still as a whole
                continue
            readings[name].unsmoothed = value
            readings[name].value = self._tracks[name].delivered(value)
        judging = step.kind == "feedback" and not (self._shams and elapsed < SETTLING)
        if judging and not math.isnan(delivery.trained.value):
            delivery.earned = self._judge(readings)
        else:
            self.interrupt()
        if step.kind in ("feedback", "transfer"):
            self._read_thresholds(delivery)
        if judging and step.condition != "silent":
            self._show(delivery)
        else:
            delivery.earned = False
        return delivery

    def _true(self, score: Score, measured: Floats) -> dict[str, float]:
        values = dict(zip(self._tracks, measured.tolist(), strict=True))
        for name, track in self._tracks.items():
            if track.score:  # which may have been replaced since the meter was made
                values[name] = getattr(score, track.score) if score.valid else math.nan
        return values

    def _lacks_signal(self, score: Score, true: dict[str, float]) -> bool:
        """A score that only waits for its baseline is no sign of bad EEG."""
        excused = self._on_scores if not score.valid and score.reason in NO_ARTIFACT else ()
        return any(math.isnan(true[name]) and name not in excused for name in self._fed_back)

    def _measure(self, step: Step, delivery: Delivery, true: dict[str, float], elapsed: float) -> None:
        """Without `[signals]`, a band is measured in the second half of a baseline only, as a score is."""
        if step.kind == "baseline":
            measuring = bool(self._protocol.signals) or elapsed > step.duration / 2
        else:
            measuring = bool(step.state) and elapsed >= SETTLING
        if measuring:
            for name, track in self._tracks.items():
                if not math.isnan(value := delivery.signals[name].true):
                    track.measured.append(value)
            fewest = min(len(self._tracks[name].measured) for name in self._fed_back)
            self.clean_seconds = fewest / self._settings.update_rate
        if self._shams and step.kind != "calibration" and (measuring or step.kind != "baseline"):
            self._shams.observe(delivery.score, true)

    def _give(
        self, step: Step, delivery: Delivery, true: dict[str, float], elapsed: float
    ) -> dict[str, float]:
        """Settle the score that goes out, and return the unsmoothed signals that may."""
        score = delivery.score
        if self._shams and step.condition:
            scores, given = self._shams.deliver(score, true, step.condition)
            if elapsed < SETTLING:  # a step from one signal to another would show
                delivery.score = withheld(score)
                return {}
            delivery.score = carrying(score, scores)
            return given | {name: scores[track.score] for name, track in self._tracks.items() if track.score}
        if self.hiding or _without_feedback(step):
            delivery.score = withheld(score)
            return {}
        if self._shams:  # before the first feedback block, the scores are the same in every condition
            return {name: true[name] for name, track in self._tracks.items() if track.score}
        delivery.shows_band_power = True
        return true

    def _judge(self, readings: dict[str, Reading]) -> bool:
        """The trained signal's threshold is steered by the joint reward, so inhibits cannot starve it."""
        inhibited = False
        for inhibit in self._protocol.inhibits:
            threshold, value = self._tracks[inhibit.signal].threshold, readings[inhibit.signal].value
            assert threshold
            threshold.follow(value, succeeded=bool(threshold.holds(value)))
            inhibited |= threshold.holds(value) is False
        threshold, value = self._trained.threshold, self._trained.delivered.value
        assert threshold
        threshold.follow(value, succeeded=self._rewarder.rewarding)
        return self._rewarder.update(threshold.margin(value) / self._trained.spread, inhibited)

    def _read_thresholds(self, delivery: Delivery) -> None:
        for name, reading in delivery.signals.items():
            if threshold := self._tracks[name].threshold:
                reading.threshold, reading.holds = threshold.target, threshold.holds(reading.value)
                if reading is delivery.trained:
                    delivery.true_in_target = threshold.holds(reading.true)

    def _show(self, delivery: Delivery) -> None:
        trained, rewarder = self._trained, self._rewarder
        delivery.rewarding, delivery.reward, delivery.rewards = (
            rewarder.rewarding,
            rewarder.strength,
            rewarder.count,
        )
        delivery.value = trained.displayed(trained.delivered.value)
        for name in self._protocol.feedback.sounds:
            delivery.sounds[name] = self._tracks[name].displayed(self._tracks[name].delivered.value)
        if target := delivery.trained.threshold:
            delivery.target = trained.displayed(target[0]), trained.displayed(target[1])

    def _end_baseline(self) -> None:
        if self._follows_peak:
            peak, rows = self._meter.tune()
            self._alpha_peak = peak or USUAL_PEAK
            if peak:
                self._notices.append(
                    Notice("alpha_peak", f"The alpha peak is at {peak:g} Hz.", {"hertz": peak})
                )
            else:
                text = f"The baseline shows no clear alpha peak, so {USUAL_PEAK:g} Hz stands in for it."
                self._notices.append(Notice("warning", text, {"hertz": USUAL_PEAK}))
            again = dict(zip(self._tracks, rows.T, strict=True))
            for name, track in self._tracks.items():
                if not track.score:
                    track.measure_again(again[name].tolist())
            if self._shams:
                self._shams.observe_again(again)
        for track in self._tracks.values():
            track.reference.baseline = track.measured
        if self._shams:
            self._shams.end_baseline()


def _measures(step: Step) -> bool:
    return step.kind == "baseline" or step.state is not None


def _without_feedback(step: Step) -> bool:
    return step.kind == "transfer" or step.condition == "silent"
