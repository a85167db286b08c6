"""Sessions of a simulated participant made at once, with no stream and no clock."""

from collections.abc import Mapping, Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import (
    Fragment,
    Light,
    Run,
    Session,
    SessionInfo,
    Trial,
    cut_fragment,
)
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant

Phases = Mapping[float, float]
"""Lights that flicker together: each one's frequency, and its phase in radians."""


def rehearse_trial(
    participant: SimulatedParticipant,
    frequency: float | None,
    duration: float,
    rest: float = 1.0,
    *,
    lights: Phases | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Give the samples of one trial, and those of the rest after it.

    `frequency` is the one looked at, and `lights` flicker beside it. With neither, it is dark.
    """
    if frequency is not None or lights:
        lights = lights or {}
        participant.flicker(
            participant.time,
            frequency,
            duration,
            others=lights.keys(),
            other_phases=lights.values(),
        )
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
    lights: Phases | None = None,
) -> Run:
    """Record session `number`: a baseline, unless it is 0 s long, then `frequencies` in order.

    None among the frequencies is a trial of rest. With `lights` the session is a calibration:
    they all flicker in every trial, those of rest too, but not in the baseline.
    """
    start = participant.time
    participant.start_session(number, start)
    trials: list[Trial] = []
    parts: list[FloatArray] = []
    if baseline:
        trials.append(Trial(0.0, baseline, None))
        parts += rehearse_trial(participant, None, baseline, rest)
    phases = lights or {}
    shown = tuple(Light(*each, source) for source, each in enumerate(phases.items(), start=1))
    stage = "calibration" if lights else "main"
    for frequency in frequencies:
        onset, phase = participant.time - start, phases.get(frequency or 0.0, 0.0)
        trials.append(Trial(onset, duration, frequency, stage, phase=phase, lights=shown))
        parts += rehearse_trial(participant, frequency, duration, rest, lights=lights)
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
    rest: float = 1.0,
    sfreq: float = 250.0,
    channels: Sequence[str] = PUBLISHED_CHANNELS,
    mains: float = 50.0,
    responsiveness: float = 1.0,
    lights: Phases | None = None,
    visit: int = 1,
    delay: float | None = None,
    first_session: int = 1,
) -> list[Session]:
    """Give sessions that each hold a baseline, then every frequency `repeats` times, shuffled.

    `lights` is as for `rehearse_run`, and `visit` and `delay` as for `SimulatedParticipant`.
    """
    participant = SimulatedParticipant(
        seed, sfreq, channels, mains, responsiveness=responsiveness, visit=visit, delay=delay
    )
    random = np.random.default_rng([seed, 7, visit - 1])
    info = SessionInfo(origin="recorded", mains=mains, simulated=True, seed=seed, visit=visit)
    shown = [*frequencies] * repeats
    made = []
    for number in range(first_session, first_session + sessions):
        order = [shown[each] for each in random.permutation(len(shown))]
        run = rehearse_run(
            participant,
            order,
            number,
            baseline=baseline,
            duration=duration,
            rest=rest,
            lights=lights,
        )
        data = run.recording.data
        fragments = tuple(
            Fragment(cut_fragment(data, sfreq, trial.onset, trial.duration), trial, number, index)
            for index, trial in enumerate(run.trials)
        )
        made.append(Session(number, sfreq, participant.channels, info, fragments))
    return made
