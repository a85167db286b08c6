"""Trials of lights that are too close in frequency for power, and far apart in phase."""

from dataclasses import replace

import numpy as np
from scipy import signal

from ssvep_app.decoders.registry import find_model, parse_model
from ssvep_app.recordings.session import Fragment, Light, Session, SessionInfo, Trial
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import FitOrder, run_fit
from ssvep_app.training.model import build_model
from ssvep_app.training.options import DataOptions
from ssvep_app.training.windows import choose_preprocessing, cut_windows
from tests.training import made_up

RATE = 250.0
PHASES = {10.0: 0.0, 10.5: 2.1, 11.0: 4.2}
LIGHTS = tuple(Light(*each) for each in PHASES.items())


def trial(rng, hz, *, seconds=2.0, size=0.6, delay=0.0, clock=1.0, beside=0.0, phases=PHASES):
    """Pink noise with an offset, and from 0.12 s on a response with three harmonics."""
    times = np.arange(round(seconds * RATE)) / RATE - delay
    data = 100 + signal.lfilter([1], [1, -0.6], rng.normal(size=(3, len(times))))
    for each, phase in phases.items():
        angle = 2 * np.pi * clock * each * times + phase
        wave = (np.sin(angle) + 0.6 * np.sin(2 * angle) + 0.3 * np.cos(3 * angle)) * (times > 0.12)
        data += size * (1 if each == hz else beside) * made_up.PATTERN * wave
    return data


def session(number, repeats=3, *, jitter=0.0, alone=False, **options):
    """A baseline, then trials. `alone` shows one light at a time, at phase 0, as a search does."""
    rng, fragments = np.random.default_rng([7, number]), []
    phases = dict.fromkeys(PHASES, 0.0) if alone else PHASES
    for index, hz in enumerate([None, *list(PHASES) * repeats]):
        own = {"delay": rng.uniform(0, jitter)} | options | ({} if hz else {"seconds": 6.0})
        data = trial(rng, hz, phases=phases, **own)
        row = Trial(0.0, data.shape[-1] / RATE, hz, "search", phase=phases.get(hz, 0.0))
        row = row if alone else replace(row, stage="calibration", lights=LIGHTS)
        fragments.append(Fragment(data, row, number, index))
    info = SessionInfo(origin="recorded", simulated=True)
    return Session(number, RATE, made_up.CHANNELS, info, tuple(fragments))


def sessions(**options):
    return [session(number, **options) for number in (1, 2, 3)]


def fitted(made, kind="auto", window=0.5, **settings):
    """Give the model, the fit, and the share of right test windows."""
    dataset = build_dataset("01", made, DataOptions(profile="all", window=window))
    spec = parse_model(kind, find_model(kind).table() | settings, source="the test")
    preprocessing = choose_preprocessing(dataset, spec.needs)
    decoder, fit = run_fit(FitOrder(dataset, preprocessing, spec, 0))
    labels = cut_windows(dataset.split.test, preprocessing, decoder).labels
    return build_model(dataset, preprocessing, spec, decoder), fit, np.mean(fit.predicted == labels)
