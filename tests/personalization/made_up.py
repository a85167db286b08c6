"""Sessions of white noise with sinusoids of known size, and trial scores set by hand."""

import numpy as np

from ssvep_app.personalization.scoring import TrialScore
from ssvep_app.recordings.session import Fragment, Session, SessionInfo, Trial

CHANNELS = ("O1", "Oz", "O2")


def noise_session(trials, number=1, *, seed=0, sfreq=250.0, harmonic=1, baselines=1, **info):
    """`trials` are (Hz, amplitude). The response is in Oz alone, over noise of SD 1."""
    random = np.random.default_rng([seed, number])
    times = np.arange(round(6 * sfreq)) / sfreq
    fragments = []
    for index, (frequency, amplitude) in enumerate([(None, 0)] * baselines + list(trials)):
        data = random.normal(size=(len(CHANNELS), len(times)))
        data[1] += amplitude * np.sin(2 * np.pi * harmonic * (frequency or 0) * times)
        fragments.append(Fragment(data, Trial(10.0 * index, 6.0, frequency), number, index))
    return Session(
        number, sfreq, CHANNELS, SessionInfo(origin="imported", **info), tuple(fragments)
    )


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
