"""Samples in, scores out."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import electrode, frontal_pair, has_electrodes
from arousal_rt.core.score import NO_FRONTAL_PAIR, Score
from arousal_rt.core.settings import Settings, settings_from
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.decoding.baseline import Baseline, BaselineCollector
from arousal_rt.decoding.decoder import Decoder, feature_sets, feature_stream, fitted_to
from arousal_rt.decoding.fusion import FusionNotices
from arousal_rt.decoding.model import Model, choose_models
from arousal_rt.dsp import design
from arousal_rt.dsp.clipping import ClipAndSmooth
from arousal_rt.dsp.ratios import ratios
from arousal_rt.dsp.updates import Updates
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features.stream import GOOD_SIGNAL, FeatureStream

log = logging.getLogger(__name__)

COLLECTING = "collecting baseline"
NO_BASELINE = "the model needs a baseline"
"""Two reasons for an invalid score that say nothing against the signal."""

LONGEST_BASELINE = 3600.0
_NO_SCORES = (None, None, None, None)


class SignalMeter(Protocol):
    """A protocol's named signals, bound to the plan of one stream."""

    def measure(self, windows: Windows, scores: Sequence[Score]) -> Floats:
        """(n_windows, n_signals), NaN where unknown. It is given every batch of windows, with its scores."""


BindSignals = Callable[[WindowPlan], SignalMeter]
"""Asks a plan for the filters and taps that the signals need."""


def warn_of(models: Iterable[Model]) -> None:
    """Log the warning of each model that has one."""
    for model in models:
        if model.warning:
            log.warning("%s", model.warning)


class ScoringPipeline:
    """Scores one stream of chunks, for the package's own use. Programs use `Pipeline`.

    `baseline` is a finished one, or the seconds to collect one for. For `strict`, see `Validity`.
    """

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings,
        models: Sequence[Model],
        baseline: Baseline | float | None,
        signals: BindSignals | None = None,
        strict: bool = False,
    ) -> None:
        self._info = info = replace(info, channels=_names(info.channels))
        self._models, self._settings = models, settings
        self._stream = feature_stream(info, models, settings, strict)
        self.meter = signals(self._stream.plan) if signals else None
        if signals:
            self._stream.windows.replan()
        self._has_frontal_pair = _check_montage(info.channels, quietly=signals is not None)
        self._decoder = Decoder(models, self._stream, None)
        self._notices = FusionNotices()
        self._clip_and_smooth = ClipAndSmooth(settings)
        self.bands = tuple(self._stream.band_rows)
        self.delay = _delay(settings, self._stream)
        """Seconds by which the window, the filters and smoothing hold a change back."""
        self.seq = 0
        self.baseline: Baseline | None = None
        self._collector: BaselineCollector | None = None
        if isinstance(baseline, Baseline):
            self.refer_to(baseline)
        elif baseline is not None:
            self.collect_baseline(baseline)

    def restart(self) -> None:
        """Call after a gap in the samples. The next score comes once a new window is full.

        The baseline and what is known of each channel's usual level are kept, and `seq` counts on.
        """
        self._stream.windows.restart()

    @property
    def bridged(self) -> int:
        """How many missing samples were bridged."""
        return self._stream.windows.bridged

    @property
    def samples_due(self) -> int:
        """Fewer samples than this give no score."""
        return self._stream.windows.samples_due

    @property
    def restarts(self) -> int:
        """How often the window began again."""
        return self._stream.windows.restarts

    @property
    def notice(self) -> str | None:
        """What a fused model is doing without now."""
        return self._notices.current

    @property
    def warnings(self) -> list[str]:
        """What speaks against the models and the baseline in force."""
        return [*(model.warning for model in self._models if model.warning), *self._baseline_warnings()]

    def feed(self, chunk: Chunk) -> Updates:
        """Score a chunk, with its own times, gap and contact values."""
        updates, signals = Updates([], [], list(self._stream.band_rows.values())), []
        for windows in self._stream.windows.feed(chunk):
            scores = self._score(windows)
            updates.batches.append(windows)
            updates.scores += scores
            if self.meter:
                signals.append(self.meter.measure(windows, scores))
        if self.meter:
            updates.signals = np.concatenate(signals) if signals else np.empty((0, 0))
        return updates

    def use_model(self, model: Model) -> None:
        """Replace the model of its target from the next sample on. The window begins again, as after a gap.

        A baseline that is being collected is given up. If the model cannot run, nothing changes.
        """
        model = fitted_to(model, self.baseline)
        models = [model if old.target == model.target else old for old in self._models]
        trial = feature_stream(self._info, models, self._settings)
        if trial.cleaning != self._stream.cleaning:
            raise InputError(
                f"The model {model.name!r} cleans the EEG in another way. Start with it instead."
            )
        Decoder(models, trial, self.baseline)
        warn_of([model])
        self._stream.choose(feature_sets(models))
        self._stream.windows.replan()
        self._models, self._collector = models, None
        self._decoder = Decoder(models, self._stream, self.baseline)
        self._clip_and_smooth.forget_models()

    def collect_baseline(self, seconds: float) -> None:
        """Take a baseline from the next `seconds`, over again if they hold nothing usable. No score is valid
        meanwhile, and each channel's usual level is learned anew."""
        if not 0 < seconds <= LONGEST_BASELINE:
            raise InputError(
                f"A baseline of {seconds:g} s is not possible. Give up to {LONGEST_BASELINE:g} s."
            )
        self._stream.windows.relearn()
        self._collector = BaselineCollector(self._stream, seconds)

    def baseline_so_far(self) -> Baseline | None:
        """The baseline of the windows collected until now, if any was usable."""
        return self._collector.so_far() if self._collector else None

    def refer_to(self, baseline: Baseline) -> None:
        """Score against a finished baseline from now on."""
        if baseline.clean != self._stream.cleaning:
            raise InputError(
                f"The baseline was taken with {baseline.clean or 'no'} cleaning, and these scores use "
                f"{self._stream.cleaning or 'none'}. Give --baseline a recording or a number of seconds "
                "instead."
            )
        self._decoder = Decoder(self._models, self._stream, baseline)
        self._clip_and_smooth.forget_models()
        self.baseline, self._collector = baseline, None
        if baseline.summary() and not baseline.warning:
            log.info("%s", baseline.summary())
        for warning in self._baseline_warnings():
            log.warning("%s", warning)

    def _baseline_warnings(self) -> list[str]:
        if not self.baseline:
            return []
        return list(filter(None, (self.baseline.warning, self.baseline.montage_warning(self._info.channels))))

    def _collect(self, features: list[Floats], reasons: list[str | None]) -> int:
        """Give the baseline the windows that it still needs. Returns how many it took."""
        assert self._collector
        taken = self._collector.add(np.hstack(features), [reason in GOOD_SIGNAL for reason in reasons])
        if self._collector.baseline:
            self.refer_to(self._collector.baseline)
        return taken

    def _score(self, windows: Windows) -> list[Score]:
        features, verdicts = self._stream.features(windows), self._stream.validity.judge(windows)
        collecting = self._collect(features, verdicts.reasons) if self._collector else 0
        (arousals, valences), notes = self._decoder.predict(features)
        if self._decoder.fused:
            self._notices.follow(windows.times, notes)
        logarithmic, scores = self._settings.power == "log", []
        corrected, powers = windows.corrected.tolist(), verdicts.frontal_power.tolist()
        for row, (arousal, valence) in enumerate(zip(arousals.tolist(), valences.tolist(), strict=True)):
            time, quality, reason = windows.times[row], verdicts.quality[row], verdicts.reasons[row]
            if reason or row < collecting or math.isnan(arousal + valence):
                reason = self._why_invalid(reason, row < collecting, notes[row])
                score = Score(time, self.seq, *_NO_SCORES, quality, False, reason, None, corrected[row])
            else:
                arousal_ratio, valence_ratio, level = ratios(powers[row], logarithmic)
                values = self._clip_and_smooth(
                    time, (2 * arousal - 1, 2 * valence - 1, arousal_ratio, valence_ratio)
                )
                score = Score(time, self.seq, *values, quality, True, notes[row], level, corrected[row])
            scores.append(score)
            self.seq += 1
        return scores

    def _why_invalid(self, of_signal: str | None, collecting: bool, lacking: str | None) -> str:
        if not self._has_frontal_pair and of_signal != NO_FRONTAL_PAIR:
            return f"{NO_FRONTAL_PAIR}; {of_signal}"
        if of_signal:
            return of_signal
        if collecting:
            return COLLECTING
        if self.baseline is None and any(model.predictor is None for model in self._models):
            return NO_BASELINE
        return lacking or "too few good channels for the model"


class Pipeline(ScoringPipeline):
    """Scores one stream of EEG. How the samples are cut into pushes never changes the scores.

    Its public members are `push`, `restart` and `delay`.

    Parameters
    ----------
    channels : sequence of str
        The 10-10 name of each column of the samples, such as ``"AF3"``. Without a left and a right
        frontal electrode, every score is invalid with the reason ``"no frontal pair"``.
    rate : float
        The sampling rate in Hz, from 100 to 2048.
    model : path or sequence of paths, optional
        A model file, or one for each score, to use in place of the pretrained ones.
    baseline : float or path, optional
        The seconds of rest that the stream begins with, or a baseline that `calibrate` saved.
    rail : float, optional
        The magnitude in µV at which the amplifier saturates.
    **settings
        The options of ``arousal-rt run``: `window` (s), `update_rate` (Hz), `smooth` (s), `clip`
        (percentile), `clip_horizon` (s), `power`, `bands` (Hz), `filter`, `mains` (Hz), `clean` and
        `correct`.

    Attributes
    ----------
    delay : float
        Seconds by which the window, the filters and smoothing hold a change back. Correction adds none.

    Raises
    ------
    InputError
        If an argument or a file cannot be used. The message names the cause and the remedy.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate: float,
        *,
        model: str | Path | Sequence[str | Path | Model] | None = None,
        baseline: float | str | Path | Baseline | None = None,
        rail: float | None = None,
        **settings: Any,
    ) -> None:
        self._pushed = 0
        models = choose_models([model] if isinstance(model, str | PathLike) else model or ())
        if isinstance(baseline, str | PathLike):
            baseline = Baseline.load(Path(baseline))
        warn_of(models)
        super().__init__(
            StreamInfo(_names(channels), rate, rail=rail), settings_from(settings), models, baseline
        )

    def push(self, samples: ArrayLike) -> list[Score]:
        """Score the next samples.

        Parameters
        ----------
        samples : array_like, shape (n_samples, n_channels)
            EEG in µV, of any length. NaN marks a lost value.

        Returns
        -------
        list of Score
            One for each window that these samples complete, oldest first, and so often none. Their `time`
            counts in seconds from the first sample that was pushed.

        Raises
        ------
        InputError
            If the samples are not numbers, or have another shape.
        """
        values = _checked(samples, len(self._info.channels))
        times = np.arange(self._pushed, self._pushed + len(values), dtype=float) / self._info.rate
        self._pushed += len(values)
        return self.feed(Chunk(values, times)).scores


def _names(channels: Sequence[str]) -> tuple[str, ...]:
    if isinstance(channels, str) or not all(isinstance(label, str) for label in channels):
        raise InputError(f'channels is {channels!r:.60}. Give a list of names, such as ["AF3", "AF4"].')
    names = tuple(electrode(label) or label for label in channels)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two channels are named {twice}. Give each electrode once.")
    return names


def _check_montage(channels: Sequence[str], quietly: bool) -> bool:
    """Whether there is a frontal pair. Unless `quietly`, its lack is explained, and channels of which none
    has a known place are refused, since they only need to be named."""
    try:
        frontal_pair(channels)
    except InputError as error:
        if not quietly:
            if not has_electrodes(channels):
                raise
            log.warning("Every score will be null, with the reason %r. %s", NO_FRONTAL_PAIR, error)
        return False
    return True


def _checked(samples: ArrayLike, n_channels: int) -> Floats:
    try:
        values = np.asarray(samples, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The samples are not an array of numbers ({error}). Give µV as floats.") from None
    if values.shape[1:] == (n_channels,) or not values.size:
        return values.reshape(-1, n_channels)
    remedy = (
        "Transpose them"
        if values.shape[:1] == (n_channels,) and values.ndim == 2
        else "Give a row per sample"
    )
    raise InputError(
        f"The samples have shape {values.shape}, but (n_samples, {n_channels}) is needed. {remedy}."
    )


def _delay(settings: Settings, stream: FeatureStream) -> float:
    """Half the window, the mean group delay in the middle of alpha and beta, and the smoothing's mean lag."""
    plan, rate = stream.plan, stream.plan.info.rate
    filters = 0.0
    for name in ("alpha", "beta"):
        middle = sum(design.fitted(settings.bands[name], rate) or ()) / 2
        filters += design.group_delay(plan.filters[stream.band_rows[name]], middle, rate) / 2
    return plan.schedule.window_samples / rate / 2 + filters + settings.smooth
