"""The likelihood of windows whose time since the onset is known, under each class and delay."""

import numpy as np
from scipy import special

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.base import WindowTiming
from ssvep_app.decoders.delay import DelayTracker
from ssvep_app.decoders.response import (
    ResponseModel,
    build_up,
    locked_likelihood,
    phasors,
    sums_at,
    unit_power,
)

_BATCH = 64  # windows


def window_likelihoods(
    model: ResponseModel, windows: FloatArray, timing: WindowTiming, *, idle: bool
) -> FloatArray:
    """Give logs, against noise alone, as (windows, classes, states of a `DelayTracker`)."""
    samples = windows.shape[-1] // model.decimation
    seconds = np.arange(samples) / model.rate
    waves = _whitened_waves(model, seconds)
    energy = (np.abs(waves) ** 2).sum(axis=(1, 2, 3)) / 2 / model.variance
    waves = np.ascontiguousarray(waves.reshape(model.hertz.size, -1).T).view(float)
    tracker = DelayTracker(model.rate)
    delays = phasors(-model.hertz, tracker.seconds)
    found = []
    for first in range(0, len(windows), _BATCH):
        part = slice(first, first + _BATCH)
        white, starts = unit_power(model.whiten(windows[part])), timing.starts[part]
        matches = (white.reshape(len(white), -1) @ waves).view(complex)
        turns = model.turns(timing.phases[part], np.zeros(1))[..., 0]
        turns = turns * np.moveaxis(phasors(model.hertz, starts), -1, 0)
        match = ((turns * matches.reshape(turns.shape))[:, :, None] @ delays)[:, :, 0].real
        size = build_up(starts[:, None] + seconds).mean(axis=1)[:, None, None]
        locked = locked_likelihood(size * match / model.variance, size**2 * energy[:, None])
        sums = sums_at(white, model.hertz, model.rate) / np.sqrt(samples)
        free = model.source_likelihood(model.sources(sums), samples / model.rate)
        found.append(tracker.states(locked, free))
    return np.pad(np.concatenate(found), ((0, 0), (0, idle), (0, 0)))


def weigh_delays(
    likelihoods: FloatArray, timing: WindowTiming, rate: float, seconds: float
) -> tuple[FloatArray, FloatArray]:
    """Give the classes' log probabilities if the phase holds, and the probability that it does.

    A window is judged alone, unless the earlier trials of its session have shown that the delay is
    no longer that of training. That is found as in live use, with no labels. A window lasts
    `seconds`.
    """
    fresh = DelayTracker(rate)
    priors = np.tile(fresh.belief, (len(likelihoods), 1))
    for session in np.unique(timing.sessions):
        tracker = DelayTracker(rate)
        for trial in np.unique(timing.trials[timing.sessions == session]):
            own = (timing.sessions == session) & (timing.trials == trial)
            if tracker.delay or not tracker.locked:
                priors[own] = tracker.belief
            tracker.update(likelihoods[own].mean(axis=0), seconds)
    joint = likelihoods + np.log(priors)[:, None]
    locked = special.logsumexp(joint[..., :-1], axis=-1)
    odds = special.logsumexp(locked, axis=1) - special.logsumexp(joint[..., -1], axis=1)
    return special.log_softmax(locked, axis=1), special.expit(odds)


def _whitened_waves(model: ResponseModel, seconds: FloatArray) -> np.ndarray:
    """Give (frequencies, harmonics, rows, samples) as `whiten` makes them of a window's start.

    The first samples have less past, so they are worked out from the response before whitening.
    """
    whitening, rows = model.whitening, len(model.whitening.mixing)
    taps = whitening.factor[-rows:].reshape(rows, whitening.order + 1, rows)
    lags = phasors(model.hertz, np.arange(-whitening.order, 1) / model.rate)
    gains = np.einsum("cld,khl->khcd", taps, lags)
    gains *= (1 - phasors(model.hertz, np.array(-1 / model.rate)))[..., None, None]
    before = np.linalg.pinv(whitening.mixing) @ np.linalg.pinv(gains) @ model.amplitudes[..., None]
    turns = phasors(model.hertz, seconds)[:, :, None]
    waves = model.amplitudes[..., None] * turns
    waves[..., : whitening.order + 1] = whitening(before * turns[..., : whitening.order + 1])
    return waves
