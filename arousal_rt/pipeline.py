"""Samples in, scores out."""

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
from arousal_rt.decoding.decoder import Decoder, feature_stream
from arousal_rt.decoding.fusion import FusionNotices
from arousal_rt.decoding.model import Model, choose_models
from arousal_rt.dsp import design
from arousal_rt.dsp.clipping import ClipAndSmooth
from arousal_rt.dsp.ratios import ratios
from arousal_rt.dsp.updates import Updates
from arousal_rt.dsp.windows import Windows
from arousal_rt.features.stream import FeatureStream

COLLECTING = "collecting baseline"
NO_BASELINE = "the model needs a baseline"
"""The two reasons for an invalid score that say nothing against the signal."""

LONGEST_BASELINE = 3600.0


class ScoringPipeline:
    """Scores one stream of chunks, for the package's own use. Programs use `Pipeline`.

    `baseline` is a finished one, or the seconds to collect one for.
    """

    def __init__(
        self, info: StreamInfo, settings: Settings, models: Sequence[Model], baseline: Baseline | float | None
    ) -> None:
        self._models = models
        self._stream = feature_stream(info, models, settings)
        self._decoder = Decoder(models, self._stream, None)
        self._notices = FusionNotices()
        self._logarithmic = settings.power == "log"
        self._clip_and_smooth = ClipAndSmooth(settings)
        self.bands = tuple(self._stream.band_rows)
        self.delay = _delay(settings, self._stream)
        """Seconds by which the window, the filters and smoothing hold a change back."""
        self.seq = 0
        self.baseline: Baseline | None = None
        self._windows_due = self._baseline_windows = 0
        self._collected: list[Floats] = []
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

    def feed(self, chunk: Chunk) -> Updates:
        """Score a chunk, with its own times, gap and contact values."""
        updates = Updates([], [], list(self._stream.band_rows.values()))
        for windows in self._stream.windows.feed(chunk):
            updates.batches.append(windows)
            updates.scores += self._score(windows)
        return updates

    def collect_baseline(self, seconds: float) -> None:
        """Take a baseline from the next `seconds`, over again if they hold nothing usable. No score is valid
        meanwhile."""
        if not 0 < seconds <= LONGEST_BASELINE:
            raise InputError(
                f"A baseline of {seconds:g} s is not possible. Give up to {LONGEST_BASELINE:g} s."
            )
        self._windows_due = self._baseline_windows = max(self._stream.windows.windows_within(seconds), 1)
        self._collected = []

    def baseline_so_far(self) -> Baseline | None:
        """The baseline of the windows collected until now, if any was usable."""
        return Baseline.of(self._stream, np.concatenate(self._collected)) if self._collected else None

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
        self.baseline, self._windows_due, self._collected = baseline, 0, []

    def _collect(self, rows: Floats) -> int:
        """Give the baseline the windows that it still needs. Returns how many it took."""
        taken = 0
        while count := min(self._windows_due, len(rows) - taken):
            self._collected.append(rows[taken : taken + count])
            self._windows_due -= count
            taken += count
            if not self._windows_due:
                if baseline := self.baseline_so_far():
                    self.refer_to(baseline)
                else:
                    self._windows_due, self._collected = self._baseline_windows, []
        return taken

    def _score(self, windows: Windows) -> list[Score]:
        features = self._stream.features(windows)
        collecting = self._collect(np.hstack(features)) if self._windows_due else 0
        (arousals, valences), notes = self._decoder.predict(features)
        if self._decoder.fused:
            self._notices.follow(windows.times, notes)
        verdicts = self._stream.validity.check(windows)
        scores = []
        for index, (time, (reason, quality, powers), arousal, valence, note) in enumerate(
            zip(windows.times, verdicts, arousals.tolist(), valences.tolist(), notes, strict=True)
        ):
            if not reason and index < collecting:
                reason = COLLECTING
            elif not reason and math.isnan(arousal + valence):
                waiting = self.baseline is None and any(model.predictor is None for model in self._models)
                reason = NO_BASELINE if waiting else note or "too few good channels for the model"
            if reason:
                scores.append(Score(time, self.seq, None, None, None, None, quality, False, reason))
            else:
                arousal_ratio, valence_ratio, level = ratios(powers, self._logarithmic)
                values = self._clip_and_smooth(
                    time, (2 * arousal - 1, 2 * valence - 1, arousal_ratio, valence_ratio)
                )
                scores.append(Score(time, self.seq, *values, quality, True, note, level))
            self.seq += 1
        return scores


class Pipeline(ScoringPipeline):
    """Scores one stream of EEG. How the samples are cut into pushes never changes the scores.

    Its public members are `push`, `restart` and `delay`.

    Parameters
    ----------
    channels : sequence of str
        The 10-10 name of each column of the samples, such as ``"AF3"``.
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
        (percentile), `clip_horizon` (s), `power`, `bands` (Hz), `filter`, `mains` (Hz) and `clean`.

    Attributes
    ----------
    delay : float
        Seconds by which the window, the filters and smoothing hold a change back.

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
        self._info = StreamInfo(_names(channels), rate, rail=rail)
        self._pushed = 0
        models = choose_models([model] if isinstance(model, str | PathLike) else model or ())
        if isinstance(baseline, str | PathLike):
            baseline = Baseline.load(Path(baseline))
        super().__init__(self._info, settings_from(settings), models, baseline)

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
        times = np.arange(self._pushed, self._pushed + len(values)) / self._info.rate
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
