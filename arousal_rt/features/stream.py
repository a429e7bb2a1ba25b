"""Chunks in; windows, their features and their validity out. Scoring, baselines and training all run this."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.core.montage import frontal_pair
from arousal_rt.core.score import NO_FRONTAL_PAIR
from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, StreamInfo
from arousal_rt.dsp.ocular.cleaning import Cleaning
from arousal_rt.dsp.quality.validity import Validity
from arousal_rt.dsp.stream import WindowStream
from arousal_rt.dsp.windows import WindowPlan, Windows
from arousal_rt.features import AnyFeatureSet
from arousal_rt.features.bands import below_nyquist
from arousal_rt.features.base import Extractor

DEFAULT_WINDOW = 2.0
"""Seconds, where neither the settings nor a model give a window."""
GOOD_SIGNAL = (None, NO_FRONTAL_PAIR)
"""The verdicts on a window that say nothing against its signal."""


@dataclass(frozen=True, slots=True)
class FeatureTable:
    """A row for each window."""

    names: list[str]
    times: Floats
    """Of each window's newest sample."""
    values: Floats
    """(n_windows, n_features), NaN where a channel was bad."""
    valid: Bools
    """Where the signal would let a live score be valid."""


class FeatureStream:
    """Feature sets bound to one stream. A set that is given twice is computed once.

    A montage that can never be scored is refused, unless `needs_frontal_pair` is false. For `strict`, see
    `Validity`.
    """

    def __init__(
        self,
        info: StreamInfo,
        sets: Sequence[AnyFeatureSet],
        settings: Settings,
        cleaning: Cleaning | None = None,
        needs_frontal_pair: bool = True,
        strict: bool = False,
    ) -> None:
        self.plan = WindowPlan(
            info, settings.window or DEFAULT_WINDOW, settings.update_rate, settings.mains, settings.correct
        )
        self.plan.cleaner = cleaning.cleaner(info) if cleaning else None
        self.cleaning = cleaning.method if cleaning else None
        if needs_frontal_pair:
            frontal_pair(info.channels)
        self._bound: list[tuple[AnyFeatureSet, Extractor]] = []
        self.choose(sets)
        alpha, beta = (self.plan.band(settings.bands[name], settings.filter) for name in ("alpha", "beta"))
        self.validity = Validity(self.plan, alpha, beta, strict)
        self.band_rows = {
            name: self.plan.band(band, settings.filter)
            for name, band in below_nyquist(settings.bands, info.rate).items()
        }
        """The row of `Windows.power` for each of the settings' bands that the sampling rate can hold."""
        self.windows = WindowStream(self.plan)

    def choose(self, sets: Sequence[AnyFeatureSet]) -> None:
        """Compute these sets from now on. Once the stream is built, `windows.replan()` must follow."""
        unique = [features for index, features in enumerate(sets) if features not in sets[:index]]
        for features in unique:
            if all(features != known for known, _ in self._bound):
                self._bound.append((features, features.extractor(self.plan)))
        self.sets = unique
        self.extractors = [next(one for known, one in self._bound if known == each) for each in unique]

    @property
    def names(self) -> list[str]:
        """Of the features of all sets, side by side."""
        return [name for extractor in self.extractors for name in extractor.names]

    def features(self, windows: Windows) -> list[Floats]:
        """(n_windows, n_features) for each set, of the windows that the stream has just yielded."""
        return [extractor.compute(windows) for extractor in self.extractors]

    def table(
        self, chunks: Iterable[Chunk], wanted: Callable[[float], bool] | None = None, keep_bad: bool = False
    ) -> FeatureTable:
        """A row for each window of the chunks, or for those whose time is `wanted`.

        With `keep_bad`, every channel of every window is taken as good.
        """
        times: list[float] = []
        valid: list[bool] = []
        values = [np.empty((0, len(self.names)))]
        for chunk in chunks:
            for windows in self.windows.feed(chunk):
                if keep_bad:
                    windows = _all_good(windows)
                reasons = self.validity.judge(windows).reasons
                if rows := [row for row, time in enumerate(windows.times) if wanted is None or wanted(time)]:
                    times += [windows.times[row] for row in rows]
                    valid += [reasons[row] in GOOD_SIGNAL for row in rows]
                    values.append(np.hstack(self.features(_only(windows, rows))))
        return FeatureTable(self.names, np.array(times), np.concatenate(values), np.array(valid, dtype=bool))


def _only(windows: Windows, rows: list[int]) -> Windows:
    arrays = {each.name: getattr(windows, each.name) for each in fields(windows)}
    chosen: dict[str, Any] = {name: x[rows] for name, x in arrays.items() if isinstance(x, np.ndarray)}
    return replace(windows, times=[windows.times[row] for row in rows], **chosen)


def _all_good(windows: Windows) -> Windows:
    return replace(
        windows,
        clean_power=windows.power,
        clean_share=np.ones_like(windows.clean_share),
        faults=np.zeros_like(windows.faults),
        usable=np.ones_like(windows.usable),
    )
