"""Sessions of white noise with sinusoids of known size, and trial scores set by hand."""

from dataclasses import replace

import numpy as np

from ssvep_app.personalization.scoring import TrialScore
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import Fragment, Run, Session, SessionInfo, Trial

CHANNELS = ("O1", "Oz", "O2")


def noise_session(
    trials,
    number=1,
    *,
    seed=0,
    sfreq=250.0,
    harmonic=1,
    baselines=1,
    seconds=6.0,
    stage="main",
    phases=None,
    locked=True,
    **info,
):
    """`trials` are (Hz, amplitude). The response is in Oz alone, over noise of SD 1.

    It follows its light's phase, or else starts at a random one. Baselines last 6 s.
    """
    random = np.random.default_rng([seed, number])
    fragments = []
    for index, (frequency, amplitude) in enumerate([(None, 0)] * baselines + list(trials)):
        duration, phase = seconds if frequency else 6.0, (phases or {}).get(frequency, 0.0)
        times = np.arange(round(duration * sfreq)) / sfreq
        data = random.normal(size=(len(CHANNELS), len(times)))
        start = phase if locked else random.uniform(0, 2 * np.pi)
        data[1] += amplitude * np.sin(harmonic * (2 * np.pi * (frequency or 0) * times + start))
        trial = Trial(10.0 * index, duration, frequency, stage, phase=phase)
        fragments.append(Fragment(data, trial, number, index))
    return Session(
        number, sfreq, CHANNELS, SessionInfo(origin="imported", **info), tuple(fragments)
    )


def store(study, subject, session):
    """Write a made-up session into a study, its fragments end to end."""
    starts = np.cumsum([0] + [each.trial.duration for each in session.fragments])
    trials = [replace(x.trial, onset=t) for x, t in zip(session.fragments, starts, strict=False)]
    data = np.hstack([each.data for each in session.fragments])
    recording = Recording(data, session.sfreq, session.channels, ("eeg",) * len(data))
    study.write_session(subject, session.number, [Run(recording, tuple(trials))], session.info)


def trial_score(frequency, value, *, session=1, margin=0.0, method="published", channels=("Oz",)):
    """`value` is one number, or one for each channel."""
    values = np.reshape(value, (-1, 1)).astype(float)
    return TrialScore(
        session=session,
        index=0,
        frequency=frequency,
        stage="search",
        method=method,
        coefficient=values.max(),
        channel=channels[values.argmax()],
        harmonic=1,
        margin_db=margin,
        trace=np.ones(16),
        threshold=1.0,
        channels=channels,
        by_channel=values,
        margins=np.full_like(values, margin),
    )
