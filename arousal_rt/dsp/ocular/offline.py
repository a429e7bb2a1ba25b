"""Eye events in a whole stretch of EEG, which may look ahead, and what a cleaning does within them."""

from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Floats, Ints
from arousal_rt.core.auxiliary import AuxiliaryStream
from arousal_rt.dsp.ocular.eog import eog_events, eye_leads
from arousal_rt.dsp.ocular.events import FIXATION, LOST, epoch_variance, events_at, moving
from arousal_rt.dsp.ocular.gaze import gaze_events
from arousal_rt.dsp.ocular.ica import in_band, sound
from arousal_rt.dsp.series import regular

_MARGIN = 1.0  # seconds of gaze before and after the EEG


def find_events(
    times: Floats, samples: Floats, channels: Sequence[str], rate: float, gaze: AuxiliaryStream | None
) -> Ints:
    """The event at each of (n_samples, n_channels): from the gaze, or without it from frontal electrodes."""
    if gaze is None:
        leads = eye_leads(channels)
        used = leads.any(axis=1)
        return eog_events(samples[:, used] @ leads[used], rate)
    gaze = gaze.part(*gaze.times.searchsorted((times[0] - _MARGIN, times[-1] + _MARGIN)).tolist())
    if not len(gaze):
        return np.full(len(times), LOST)
    grid, values = regular(gaze.times, gaze.values[:, :2], gaze.rate)
    return events_at(grid, gaze_events(values, gaze.rate), times)


def variance_by_event(raw: Floats, cleaned: Sequence[Floats], events: Ints, rate: float) -> Floats:
    """(1 + n_cleaned, 2) the channels' mean variance at 1–40 Hz in fixations, and in saccades and blinks.

    What lies near a glitch in `raw` is left out of all.
    """
    bands = [in_band(samples, rate) for samples in (raw, *cleaned)]
    events = np.where(sound(raw, bands[0], rate), events, LOST)
    masks = (events == FIXATION, moving(events))
    return np.array([[epoch_variance(band, mask).mean() for mask in masks] for band in bands])
