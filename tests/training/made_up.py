"""Sessions with known content, simple enough that a test can say what must come out."""

import numpy as np

from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import Fragment, Run, Session, SessionInfo, Trial
from ssvep_app.recordings.study import Study

CHANNELS = ("O1", "Oz", "O2")
PATTERN = np.array([[0.5], [1.0], [-0.4]])
FREQUENCIES = (9.0, 13.0, 17.0)


def trial(rng, frequency, *, amplitude=1.0, seconds=3.0, sfreq=250.0, locked=False):
    """White noise of 1 µV, with a sine and its second harmonic unless `frequency` is None."""
    times = np.arange(round(seconds * sfreq)) / sfreq
    noise = rng.normal(size=(len(CHANNELS), len(times)))
    if frequency is None:
        return noise
    phase = 2 * np.pi * (frequency * times + (0 if locked else rng.random()))
    return noise + amplitude * PATTERN * (np.sin(phase) + 0.5 * np.sin(2 * phase))


def session(number, shown=(None, *FREQUENCIES), *, seed=0, amplitudes=None, info=None, **options):
    """One trial for each of `shown`, where None is a baseline."""
    rng = np.random.default_rng([seed, number])
    sfreq = options.get("sfreq", 250.0)
    fragments, onset = [], 0.0
    for index, frequency in enumerate(shown):
        own = {"amplitude": amplitudes[frequency]} if amplitudes and frequency else {}
        data = trial(rng, frequency, **options | own)
        row = Trial(onset, data.shape[-1] / sfreq, frequency)
        fragments.append(Fragment(data, row, number, index))
        onset += row.duration
    info = info or SessionInfo(origin="recorded", simulated=True)
    return Session(number, sfreq, CHANNELS, info, tuple(fragments))


def sessions(count=3, shown=(None, *FREQUENCIES), **options):
    return [session(number, shown, **options) for number in range(1, count + 1)]


def described(**fields):
    return SessionInfo(origin="recorded", simulated=True, **fields)


def store(root, subject, made):
    """Write sessions into a study."""
    study = Study(root)
    for each in made:
        data = np.hstack([fragment.data for fragment in each.fragments])
        kinds = ("eeg",) * len(each.channels) + ("eog",) * len(each.eog_channels)
        if each.eog_channels:
            data = np.vstack([data, np.hstack([fragment.eog for fragment in each.fragments])])
        recording = Recording(data, each.sfreq, each.channels + each.eog_channels, kinds)
        run = Run(recording, tuple(fragment.trial for fragment in each.fragments))
        study.write_session(subject, each.number, [run], each.info)
    return study
