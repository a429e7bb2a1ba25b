"""Samples in, scores out."""

import logging
import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import electrode
from arousal_rt.core.score import Score
from arousal_rt.core.settings import Settings, settings_from
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.decoding.baseline import Baseline
from arousal_rt.decoding.decoder import Decoder
from arousal_rt.decoding.fusion import explained
from arousal_rt.decoding.model import Model, choose_models
from arousal_rt.dsp import design
from arousal_rt.dsp.clipping import ClipAndSmooth
from arousal_rt.dsp.ocular.cleaning import choose_cleaning
from arousal_rt.dsp.quality.validity import Validity
from arousal_rt.dsp.ratios import ratios
from arousal_rt.dsp.stream import WindowStream
from arousal_rt.dsp.updates import Updates
from arousal_rt.dsp.windows import WindowPlan, Windows

log = logging.getLogger(__name__)

COLLECTING = "collecting baseline"
NO_BASELINE = "the model needs a baseline"
"""The two reasons for an invalid score that say nothing against the signal."""

LONGEST_BASELINE = 3600.0


class Pipeline:
    """Scores one stream of EEG. How the samples are cut into pushes never changes the scores.

    `channels` are 10-10 names and `rate` is in Hz. `model` is a model file, or one for each score, to use in
    place of the pretrained ones. `baseline` is a saved baseline, or the seconds of rest that the stream
    begins with. `rail` is the magnitude in µV at which the amplifier saturates. The other settings are named
    as the options of `arousal-rt run`: `window`, `update_rate`, `smooth`, `clip`, `clip_horizon`, `power`,
    `bands`, `filter`, `mains` and `clean`.

    `push`, `restart` and `delay` are public. The other members serve the package itself.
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
        chosen = settings_from(settings)
        models = choose_models([model] if isinstance(model, str | PathLike) else model or ())
        self._info = StreamInfo(_names(channels), rate, rail=rail)
        plan = WindowPlan(self._info, chosen.window or models[0].window, chosen.update_rate, chosen.mains)
        cleaning = choose_cleaning(chosen.clean, [each.cleaning for each in models])
        plan.cleaner = cleaning.cleaner(self._info) if cleaning else None
        self._clean = cleaning.method if cleaning else None
        rows = _band_rows(chosen, plan)
        self.bands, self._band_rows = tuple(rows), list(rows.values())
        self._validity = Validity(plan, rows["alpha"], rows["beta"])
        self._logarithmic = chosen.power == "log"
        self._decoder = Decoder(models, plan)
        self._needs_baseline = any(each.predictor is None for each in models)
        self._stream = WindowStream(plan)
        self._clip_and_smooth = ClipAndSmooth(chosen)
        self.delay = _delay(chosen, plan, rows)
        """Seconds by which the window, the filters and smoothing hold a change back."""
        self.seq = 0
        self.baseline: Baseline | None = None
        self._pushed = self._windows_due = self._baseline_windows = 0
        self._collected: list[list[Floats]] = []
        if isinstance(baseline, str | PathLike):
            baseline = Baseline.load(Path(baseline))
        if isinstance(baseline, Baseline):
            self.refer_to(baseline)
        elif baseline is not None:
            self.collect_baseline(baseline)

    def push(self, samples: ArrayLike) -> list[Score]:
        """Score (n_samples, n_channels) in µV. NaN marks a lost value. Time counts from the first sample."""
        values = _checked(samples, len(self._info.channels))
        times = np.arange(self._pushed, self._pushed + len(values), dtype=float)
        times /= self._info.rate
        self._pushed += len(values)
        return self.feed(Chunk(values, times)).scores

    def restart(self) -> None:
        """Call after a gap in the samples. The next score comes once a new window is full."""
        self._stream.restart()

    @property
    def bridged(self) -> int:
        """How many missing samples were bridged."""
        return self._stream.bridged

    @property
    def samples_due(self) -> int:
        """Fewer samples than this give no score."""
        return self._stream.samples_due

    @property
    def restarts(self) -> int:
        """How often the window began again."""
        return self._stream.restarts

    @property
    def notice(self) -> str | None:
        """What a fused model is doing without now."""
        notes = self._decoder.fusion.notes if self._decoder.fusion else None
        return explained(notes[-1]) if notes and notes[-1] else None

    def feed(self, chunk: Chunk) -> Updates:
        """Score a chunk, with its own times, gap and contact values."""
        updates = Updates([], [], self._band_rows)
        for windows in self._stream.feed(chunk):
            updates.batches.append(windows)
            self._score(windows, updates.scores)
        return updates

    def collect_baseline(self, seconds: float) -> None:
        """Take a baseline from the next `seconds`, over again if they hold nothing usable. No score is valid
        meanwhile."""
        if not 0 < seconds <= LONGEST_BASELINE:
            raise InputError(
                f"A baseline of {seconds:g} s is not possible. Give up to {LONGEST_BASELINE:g} s."
            )
        self._windows_due = self._baseline_windows = max(self._stream.windows_within(seconds), 1)
        self._collected = []

    def baseline_so_far(self) -> Baseline | None:
        """The baseline of the windows collected until now, if any was usable."""
        baseline = self._decoder.baseline(self._collected) if self._collected else None
        return baseline and baseline.model_copy(update={"clean": self._clean})

    def refer_to(self, baseline: Baseline) -> None:
        """Score against a finished baseline from now on."""
        if baseline.clean != self._clean:
            raise InputError(
                f"The baseline was taken with {baseline.clean or 'no'} cleaning, and these scores use "
                f"{self._clean or 'none'}. Give --baseline a recording or a number of seconds instead."
            )
        self._decoder.refer_to(baseline)
        self._clip_and_smooth.forget_models()
        self.baseline, self._windows_due, self._collected = baseline, 0, []

    def _collect(self, features: list[Floats]) -> int:
        """Give the baseline the windows that it still needs. Returns how many it took."""
        taken = 0
        while count := min(self._windows_due, len(features[0]) - taken):
            self._collected.append([rows[taken : taken + count] for rows in features])
            self._windows_due -= count
            taken += count
            if not self._windows_due:
                if baseline := self.baseline_so_far():
                    self.refer_to(baseline)
                else:
                    self._windows_due, self._collected = self._baseline_windows, []
        return taken

    def _score(self, windows: Windows, scores: list[Score]) -> None:
        features = self._decoder.features(windows)
        collecting = self._collect(features) if self._windows_due else 0
        each = zip(
            windows.times, self._validity.check(windows), *self._decoder.probabilities(features), strict=True
        )
        if fusion := self._decoder.fusion:
            fusion.announce(windows.times)
        for index, (time, (reason, quality, powers), arousal, valence) in enumerate(each):
            note = fusion.notes[index] if fusion else None
            if not reason and index < collecting:
                reason = COLLECTING
            elif not reason and math.isnan(arousal + valence):
                waiting = self._needs_baseline and self.baseline is None
                reason = NO_BASELINE if waiting else note or "too few good channels for the model"
            if reason:
                scores.append(Score(time, self.seq, None, None, None, None, quality, False, reason))
            else:
                arousal_ratio, valence_ratio, level = ratios(powers, self._logarithmic)
                a, v, ar, vr = self._clip_and_smooth(
                    time, (2 * arousal - 1, 2 * valence - 1, arousal_ratio, valence_ratio)
                )
                scores.append(Score(time, self.seq, a, v, ar, vr, quality, True, note, level))
            self.seq += 1


def _names(channels: Sequence[str]) -> tuple[str, ...]:
    if isinstance(channels, str) or not all(isinstance(label, str) for label in channels):
        raise InputError(f'channels is {channels!r:.60}. Give a list of names, such as ["AF3", "AF4"].')
    names = tuple(electrode(label) or label for label in channels)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two channels are named {twice}. Give each electrode once.")
    return names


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


def _band_rows(settings: Settings, plan: WindowPlan) -> dict[str, int]:
    rows = {}
    for name, band in settings.bands.items():
        edges = design.fitted(band, plan.info.rate)
        if edges or name in ("alpha", "beta"):
            rows[name] = plan.band(band, settings.filter)
        if edges != band:
            fate = f"cut at {edges[1]:g} Hz" if edges else "left out"
            log.warning(
                "The %s band is too high for a sampling rate of %g Hz, and is %s.", name, plan.info.rate, fate
            )
    return rows


def _delay(settings: Settings, plan: WindowPlan, rows: dict[str, int]) -> float:
    """Half the window, the mean group delay in the middle of alpha and beta, and the smoothing's mean lag."""
    rate = plan.info.rate
    middles = {name: sum(design.fitted(settings.bands[name], rate) or ()) / 2 for name in ("alpha", "beta")}
    filters = sum(
        design.group_delay(plan.filters[rows[name]], hertz, rate) for name, hertz in middles.items()
    )
    return plan.schedule.window_samples / rate / 2 + filters / 2 + settings.smooth
