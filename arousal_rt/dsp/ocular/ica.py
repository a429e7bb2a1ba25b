"""ET-ICA: independent components that vary more while the eyes move than while they rest are removed."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from arousal_rt.core.arrays import Bools, Floats, Ints
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import POSITIONS
from arousal_rt.dsp.ocular.events import FIXATION, LOST, epoch_variance, moving
from arousal_rt.dsp.ocular.reference import require_channels
from arousal_rt.dsp.series import band_passed, filled, runs

RATIO = 1.1
FEWEST_CHANNELS = 8
FEWEST_EVENTS = 10
SHORTEST = 10.0  # seconds
_SLOW = (0.5, 7.0)  # Hz
_MOSTLY = 0.75  # of the variance
_WIDER = 0.025  # seconds on each side of a saccade
_GLITCH = 1000.0  # µV, far above any blink
_FRONT = 0.55  # of the head's radius: F7, Fz and all before them
_EYES = ((-0.35, 0.9, -0.3), (0.35, 0.9, -0.3))
_FEWEST_PLACED = 5
_MOST_COMPONENTS = 64
_MOST_SAMPLES = 40_000
_SAMPLES_PER_WEIGHT = 3


@dataclass(frozen=True, slots=True)
class EtIca:
    """A fitted cleaning."""

    matrix: Floats
    """(n_channels, n_channels); the cleaned EEG is `samples @ matrix`."""
    ratios: Floats
    """(n_components,) mean variance in saccade and blink epochs over that in fixation epochs."""
    removed: Bools

    def __str__(self) -> str:
        removed = np.sort(self.ratios[self.removed])[::-1]
        shown = f" (variance ratios {', '.join(f'{ratio:.1f}' for ratio in removed)})" if len(removed) else ""
        return f"ET-ICA removes {len(removed)} of {len(self.ratios)} components{shown}."


def fit_et_ica(
    samples: Floats,
    events: Ints,
    channels: Sequence[str],
    rate: float,
    *,
    tracked: bool,
    literal: bool = False,
) -> EtIca:
    """Fit on (n_samples, n_channels) in µV, given the eye event at each sample.

    Events that were not `tracked` but found in the EEG or EOG also mark bursts of brain activity and of
    electrode noise. Then a component must as well be slow, and have the eyes' pattern on the scalp.

    If `literal`, the one variance ratio of Lee et al. decides alone, whatever the events come from.
    """
    require_channels("ET-ICA", channels, FEWEST_CHANNELS)
    if not (tracked or literal) and sum(name in POSITIONS for name in channels) < _FEWEST_PLACED:
        raise InputError(
            "Without gaze, ET-ICA knows the eyes by their pattern on the scalp, but these channels have no "
            "10-10 names. Name them with --channels, or pass --gaze."
        )
    if len(samples) < SHORTEST * rate:
        raise InputError(
            f"ET-ICA needs at least {SHORTEST:g} s of EEG, but there are {len(samples) / rate:.1f} s. "
            "Record a minute or more."
        )
    band = in_band(samples, rate)
    usable = sound(samples, band, rate)
    events = np.where(usable, events, LOST)
    _require_events(events)

    stride = max(1, int(rate // 100), int(usable.sum()) // _MOST_SAMPLES)
    unmixing, mixing = _independent_components(band[np.flatnonzero(usable)[::stride]])
    sources = band @ unmixing
    ratios = _ratios(sources, events, 0)
    if literal:
        ocular = ratios > RATIO
    else:
        # Alpha can have the eyes' pattern, as its two poles are the forehead and the back of the head.
        slow = band_passed(sources, rate, *_SLOW, order=4)[usable].var(axis=0) / sources[usable].var(axis=0)
        like_eyes = (slow > _MOSTLY) & _from_the_eyes(mixing, channels)
        # So short an epoch misses much of a filtered step. A wider one would take alpha too, if all had it.
        ratios[like_eyes] = np.fmax(ratios, _ratios(sources, events, round(_WIDER * rate)))[like_eyes]
        ocular = (ratios > RATIO) & (tracked | like_eyes)
    if ocular.all():
        raise InputError(
            f"All {len(ratios)} components vary more in saccades than in fixations, so ET-ICA would leave no "
            "EEG. Check the electrodes, and that the head keeps still while the eyes move."
        )
    return EtIca(np.eye(len(channels)) - unmixing[:, ocular] @ mixing[ocular], ratios, ocular)


def in_band(samples: Floats, rate: float) -> Floats:
    """(n_samples, n_channels) at 1–40 Hz, without holes. Drift and mains would take up components."""
    return band_passed(filled(samples), rate, 1, 40)


def sound(samples: Floats, band: Floats, rate: float) -> Bools:
    """Which samples lie half a second or more from a hole, and from a glitch in their `in_band`."""
    known = np.isfinite(samples)
    faulty = (np.abs(band) > _GLITCH).any(axis=1) | ~known[:, known.any(axis=0)].all(axis=1)
    return np.asarray(~ndimage.maximum_filter1d(faulty, round(rate)))


def _ratios(sources: Floats, events: Ints, margin: int) -> Floats:
    moves = ndimage.maximum_filter1d(moving(events), 2 * margin + 1) & (events != LOST)
    return epoch_variance(sources, moves) / epoch_variance(sources, (events == FIXATION) & ~moves)


def _from_the_eyes(mixing: Floats, channels: Sequence[str]) -> Bools:
    """Which patterns peak at the front, and for the most part fall off with the distance from each eye."""
    placed = [index for index, name in enumerate(channels) if name in POSITIONS]
    if len(placed) < _FEWEST_PLACED:
        return np.zeros(len(mixing), dtype=bool)
    places, patterns = np.array([POSITIONS[channels[index]] for index in placed]), mixing.T[placed]
    frontal = places[np.abs(patterns - np.median(patterns, axis=0)).argmax(axis=0), 1] > _FRONT
    nearness = 1 / np.linalg.norm(places[:, None] - _EYES, axis=2)
    nearness, patterns = (x - x.mean(axis=0) for x in (nearness, patterns))  # whatever the reference
    rest = patterns - nearness @ np.linalg.lstsq(nearness, patterns)[0]
    return np.asarray(frontal & (rest.var(axis=0) < patterns.var(axis=0) / 2))


def _require_events(events: Ints) -> None:
    moves, rests = (int((np.diff(runs(mask)) > 1).sum()) for mask in (moving(events), events == FIXATION))
    if min(moves, rests) < FEWEST_EVENTS:
        raise InputError(
            f"ET-ICA needs at least {FEWEST_EVENTS} saccades or blinks and as many fixations in usable EEG, "
            f"but there are {moves} and {rests}. Record for longer, looking around and blinking."
        )


def _independent_components(samples: Floats) -> tuple[Floats, Floats]:
    """Unmixing (n_channels, n_components) and mixing (n_components, n_channels) by FastICA."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    centred = samples - samples.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    rank = int((variances > max(1e-7 * variances[-1], 1e-12)).sum())
    if rank < 2:
        raise InputError("The EEG channels are flat or copies of one, so ET-ICA finds nothing. Check them.")
    count = min(rank, _MOST_COMPONENTS, int((len(samples) / _SAMPLES_PER_WEIGHT) ** 0.5))
    axes, scales = axes[:, -count:], np.sqrt(variances[-count:])
    with warnings.catch_warnings():
        # Components that are nearly Gaussian never settle among themselves. The eyes' are far from it.
        warnings.simplefilter("ignore", ConvergenceWarning)
        rotation = FastICA(whiten=False, w_init=np.eye(count)).fit(centred @ axes / scales).components_.T
    return axes / scales @ rotation, rotation.T @ (axes * scales).T
