"""Sessions of a simulated participant made at once, with no stream and no clock."""

from collections.abc import Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import Fragment, Run, Session, SessionInfo, Trial, cut_fragment
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant


def rehearse_trial(
    participant: SimulatedParticipant, frequency: float | None, duration: float, rest: float = 1.0
) -> tuple[FloatArray, FloatArray]:
    """Give the samples of one trial, or of a baseline (None), and those of the rest after it."""
    if frequency is not None:
        participant.flicker(participant.time, frequency, duration)
    during = participant.read(to_samples(duration, participant.sfreq))
    return during, participant.read(to_samples(rest, participant.sfreq))


def rehearse_run(
    participant: SimulatedParticipant,
    frequencies: Sequence[float | None],
    number: int = 1,
    *,
    baseline: float = 6.0,
    duration: float = 6.0,
    rest: float = 1.0,
) -> Run:
    """Record session `number`: a baseline, unless it is 0 s long, then `frequencies` in order.

    None among the frequencies is a trial of rest.
    """
    start = participant.time
    participant.start_session(number, start)
    opening: list[tuple[float | None, float]] = [(None, baseline)] if baseline else []
    trials: list[Trial] = []
    parts: list[FloatArray] = []
    for frequency, seconds in [*opening, *((each, duration) for each in frequencies)]:
        trials.append(Trial(participant.time - start, seconds, frequency))
        parts += rehearse_trial(participant, frequency, seconds, rest)
    recording = Recording(
        data=np.hstack(parts),
        sfreq=participant.sfreq,
        channels=participant.channels,
        kinds=tuple("eeg" for _ in participant.channels),
        mains=participant.mains,
    )
    return Run(recording, tuple(trials))


def rehearse_sessions(
    seed: int,
    frequencies: Sequence[float | None],
    sessions: int = 3,
    repeats: int = 1,
    *,
    baseline: float = 6.0,
    duration: float = 6.0,
    sfreq: float = 250.0,
    channels: Sequence[str] = PUBLISHED_CHANNELS,
    responsiveness: float = 1.0,
) -> list[Session]:
    """Give sessions that each hold a baseline, then every frequency `repeats` times, shuffled."""
    participant = SimulatedParticipant(seed, sfreq, channels, responsiveness=responsiveness)
    random = np.random.default_rng([seed, 7])
    info = SessionInfo(origin="recorded", simulated=True, seed=seed)
    shown = [*frequencies] * repeats
    made = []
    for number in range(1, sessions + 1):
        order = [shown[each] for each in random.permutation(len(shown))]
        run = rehearse_run(participant, order, number, baseline=baseline, duration=duration)
        data = run.recording.data
        fragments = tuple(
            Fragment(cut_fragment(data, sfreq, trial.onset, trial.duration), trial, number, index)
            for index, trial in enumerate(run.trials)
        )
        made.append(Session(number, sfreq, participant.channels, info, fragments))
    return made
