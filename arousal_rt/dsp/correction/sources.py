"""Separating an artifact from the EEG by its pattern on the scalp, against a running model of clean EEG."""

import math
from typing import NamedTuple

import numpy as np

from arousal_rt.core.arrays import Bools, Floats

SLOW, WHOLE, FAST = range(3)
"""The parts of the signal that the correction works on: 1–4.5 Hz, all above 1 Hz, and all above 7 Hz."""

_MOST_SOURCES = 2  # such as a blink during a movement; whatever else there is gets refused
_PRIOR = np.array([10.0, 15.0, 9.0])  # µV RMS of each part, until the stream has shown its own
_STANDS_OUT = 7.0  # standard deviations of a channel's slow part
_LIMITS = (35.0, 110.0)  # µV, between which that threshold is held
_LEARNING_TIME = 30.0  # seconds
_MOST_GROWTH = 9.0  # the factor by which one lesson's variance may exceed the usual
_ARTIFACT_TIME = 0.6  # seconds over which an artifact's pattern is averaged
_SHRINKAGE = 0.1
_RIDGE = 0.02
_LEAST_VARIANCE = 0.1  # µV²


class Sources(NamedTuple):
    """The time courses are `samples @ unmixing`, and `courses @ patterns` is what they add to the scalp."""

    unmixing: Floats
    """(n_channels, n_sources), the strongest last."""
    patterns: Floats
    """(n_sources, n_channels)"""
    usual: Floats
    """(3, n_sources) their power in each part of clean EEG."""

    def only(self, chosen: Bools) -> "Sources":
        """Some of them."""
        return Sources(self.unmixing[:, chosen], self.patterns[chosen], self.usual[:, chosen])


class Separator:
    """Keeps two covariances: that of the usual EEG, and that of the last moment.

    The sources are their generalised eigenvectors, as in a multichannel Wiener filter of low rank.
    """

    def __init__(self, n_channels: int) -> None:
        self._usual = _PRIOR[:, None, None] ** 2 * np.eye(n_channels)
        self._recent = np.zeros((n_channels, n_channels))
        self._seconds_learned = 0.0
        self._whitenings: dict[
            bytes, tuple[Floats, Floats]
        ] = {}  # and their inverses, by the channels in use
        self.threshold = np.full(n_channels, _LIMITS[0])
        """(n_channels,) µV of the slow part, past which a channel has an artifact."""

    def observe(self, slow: Floats, rate: float, elapsed: float) -> None:
        """Take in (n_samples, n_channels) that end `elapsed` seconds after the last ones did."""
        self._recent *= math.exp(-elapsed / _ARTIFACT_TIME)
        self._recent += slow.T @ slow / (_ARTIFACT_TIME * rate)

    def unshared(self, slow: Floats) -> Floats:
        """What is left of each of (n_samples, n_channels) once the other channels have predicted it."""
        ridge = _RIDGE * self._recent.diagonal() + 0.2 * self._usual[SLOW].diagonal() + _LEAST_VARIANCE
        precision = np.linalg.inv(self._recent + np.diag(ridge))
        return np.asarray(slow @ precision / precision.diagonal())

    def strongest(self, channels: Bools) -> Sources:
        """The sources that exceed their usual power the most, among these channels alone."""
        if channels.tobytes() not in self._whitenings:
            usual = self._usual[SLOW] * np.outer(channels, channels)
            root = np.linalg.cholesky(
                usual + np.diag(_SHRINKAGE * self._usual[SLOW].diagonal() + _LEAST_VARIANCE)
            )
            self._whitenings[channels.tobytes()] = np.linalg.inv(root) * channels, root
        whitening, colouring = self._whitenings[channels.tobytes()]
        axes = np.linalg.eigh(whitening @ self._recent @ whitening.T)[1]
        axes = axes[:, -min(_MOST_SOURCES, int(np.count_nonzero(channels)) - 1) :]
        unmixing = whitening.T @ axes
        return Sources(unmixing, (colouring @ axes).T, (self._usual @ unmixing * unmixing).sum(axis=1))

    def learn(self, parts: Floats, seconds: float, channels: Bools, artifacts: Sources | None) -> None:
        """Learn from (3, n_samples, n_channels), which stand for `seconds` of the stream.

        Artifacts and bad channels are taken to hold the usual EEG. So a noisy start teaches nothing wrong.
        """
        if artifacts:
            parts = parts - parts @ artifacts.unmixing @ artifacts.patterns
        covariance = parts.swapaxes(1, 2) @ parts / parts.shape[1]
        if artifacts:
            covariance += artifacts.patterns.T * artifacts.usual[:, None] @ artifacts.patterns
        variance, usual = covariance.diagonal(0, 1, 2), self._usual.diagonal(0, 1, 2) + _LEAST_VARIANCE
        good = channels & (np.abs(parts[SLOW]).max(axis=0) < 1.5 * self.threshold)
        scale = good / np.sqrt(np.maximum(variance / (_MOST_GROWTH * usual), 1))
        covariance *= scale[:, :, None] * scale[:, None]
        covariance += self._usual * np.outer(~good, ~good)
        self._seconds_learned = min(self._seconds_learned + seconds, _LEARNING_TIME)
        self._usual += (covariance - self._usual) * (seconds / (self._seconds_learned + 1))
        self._whitenings.clear()
        self.threshold = np.clip(_STANDS_OUT * np.sqrt(self._usual[SLOW].diagonal()), *_LIMITS)
