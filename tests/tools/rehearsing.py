"""Rehearsals on samples in memory, and what their demonstrations add to real EEG."""

from functools import cache

import numpy as np

from arousal_rt.core.settings import Settings
from arousal_rt.core.stream import Chunk, Recording, StreamInfo
from arousal_rt.scoring import PipelineFactory
from arousal_rt.service.session_setup import Choices, prepare
from arousal_rt.session.protocol import load_protocol
from arousal_rt.signals.parts.alpha_peak import find_alpha_peak
from arousal_rt.signals.parts.bands import USUAL_PEAK, band_edges
from arousal_rt.tools import rehearse
from tests.dsp.artifacts import blinks

FEEDBACK_BEGINS = 75
"""Seconds by which a preset's check and baseline are over, on clean EEG."""


@cache
def _factory():
    return PipelineFactory.load(Settings())


def in_memory(channels, rate, samples):
    chunk = Chunk(samples, np.arange(len(samples)) / rate)
    return Recording(StreamInfo(tuple(channels), rate), len(samples), lambda: iter([chunk]))


def feedback(protocol, recording, record=None, **choices):
    """The updates of the feedback blocks."""
    protocol = load_protocol(protocol) if isinstance(protocol, str) else protocol
    clock = rehearse.FileClock()
    runner = prepare(protocol, Choices("P1", record, **choices), _factory(), clock)
    return [
        each for each in rehearse.updates(rehearse.play(runner, recording, clock)) if each.kind == "feedback"
    ]


def rewarded(updates):
    """The share of the unpaused time."""
    return np.mean([each.feedback.rewarding for each in updates if not each.feedback.paused])


def paused(updates):
    return np.mean([each.feedback.paused for each in updates])


def rhythm(hertz, microvolts, rate, length, begins=FEEDBACK_BEGINS):
    """(length, 1) a sine of this amplitude, from a moment on."""
    times = np.arange(length)[:, None] / rate
    return microvolts * np.sin(2 * np.pi * hertz * times) * (times >= begins)


def _middle_of_band(protocol, channels, rate, samples):
    signal, rest = protocol.signals[protocol.signal.name], samples[round(7 * rate) : round(67 * rate)]
    peak = find_alpha_peak(rest, np.zeros(rest.shape, bool), rate, [signal.derivation(channels)])
    return np.mean(band_edges(signal.band, {}, peak or USUAL_PEAK))


def step_delays(preset, channels, rate, samples, microvolts=15, period=6.03):
    """Mean seconds from switching a rhythm on and off until the signal is halfway, and from on to reward.

    The period is no multiple of the time between updates, so the steps fall at every moment between two.
    The threshold is above nearly all of the baseline and nothing inhibits, so only the step earns reward.
    """
    protocol = load_protocol(preset)
    hertz = _middle_of_band(protocol, channels, rate, samples)
    reward = protocol.reward.model_copy(update={"value": (99.0,)})
    protocol = protocol.model_copy(update={"reward": reward, "inhibits": ()})
    times = np.arange(len(samples)) / rate
    on = (times - FEEDBACK_BEGINS) % period < period / 2
    added = rhythm(hertz, microvolts, rate, len(samples)) * on[:, None]
    updates = [
        each
        for each in feedback(protocol, in_memory(channels, rate, samples + added))
        if not each.feedback.paused
    ]
    at, values, rewarding = np.array(
        [(u.feedback.time, next(iter(u.signals.signals.values())), u.feedback.rewarding) for u in updates]
    ).T
    steps = np.arange(FEEDBACK_BEGINS + period, at[-1] - period, period)
    lags = np.arange(-1, period - 1, 0.005)
    held = at.searchsorted(steps[:, None] + lags, side="right") - 1  # an update shows until the next
    course, reward = values[held].mean(axis=0), rewarding[held].mean(axis=0)
    before, during = lags < 0, (lags > 1.5) & (lags < period / 2)

    def halfway(curve, start, sign):
        middle = (curve[before].mean() + curve[during].mean()) / 2
        return lags[(lags > start) & (sign * (curve - middle) > 0)][0] - start

    return halfway(course, 0, 1), halfway(course, period / 2, -1), halfway(reward, 0, 1)


def with_blinks(data, channels, rate, samples, seed=0):
    """Real blinks, one every five seconds, from the first feedback block on."""
    added = blinks(data, channels, rate, len(samples), np.random.default_rng(seed))
    return samples + added * (np.arange(len(samples)) >= FEEDBACK_BEGINS * rate)[:, None]
