"""Simulated participants taken through the standard and the adaptive protocol, with no LSL."""

from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.experiment.frequency_search import Round, Selector
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.recordings.session import Fragment, Trial
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.response import ResponseCurve
from ssvep_app.simulation.sessions import rehearse_trial


class JaggedCurve(ResponseCurve):
    """A curve on which every frequency is 3 dB (SD) off its neighbours.

    The adaptive search assumes a smooth curve, as the simulator has. This takes that help away.
    """

    def __init__(self, seed: int) -> None:
        super().__init__(seed, sfreq=250.0, mains=50.0, responsiveness=1.0)
        self._seed = seed

    def snr(self, frequency: float) -> FloatArray:
        random = np.random.default_rng([self._seed, round(100 * frequency)])
        return super().snr(frequency) * 10 ** (random.normal(0, 3) / 10)


@dataclass(frozen=True)
class Sitting:
    """`best` is the profile of 6, strongest first, and `warned` tells of no reliable response."""

    best: tuple[float, ...]
    seconds: float
    training_trials: float
    warned: bool


def sit(protocol: Protocol, participant: SimulatedParticipant) -> Sitting:
    """Run the sessions that a profile is ranked on: all but the last."""
    engine = LiveScorer(
        participant.sfreq, participant.channels, participant.mains, protocol.filter, protocol.score
    )
    selector = Selector(protocol.selection, participant.seed, protocol.score)

    def show(session: int, frequency: float | None) -> None:
        flicker = protocol.timing(session).flicker
        seconds = protocol.baseline_seconds(session) if frequency is None else flicker
        data, _ = rehearse_trial(participant, frequency, seconds)
        trial = Trial(participant.time, seconds, frequency)
        engine.add(Fragment(data, trial, session, len(engine.scores(session))))

    show(1, None)
    rounds: list[Round] = []
    while (following := selector.next_round(rounds, engine.scores(1))) is not None:
        rounds.append(following)
        for frequency in following.frequencies:
            show(1, frequency)
    kept = selector.keep(engine.scores(1)).frequencies
    for session in range(2, protocol.sessions):
        participant.start_session(session, participant.time)
        show(session, None)
        for frequency in protocol.later_round(kept, participant.seed, session).frequencies:
            show(session, frequency)

    best = tuple(each.frequency for each in engine.ranking(kept))[:6]
    training = [each for each in engine.scores() if each.session < protocol.sessions - 1]
    return Sitting(
        best=best,
        seconds=protocol.seconds(len(engine.scores(1))),
        training_trials=sum(each.frequency in best for each in training) / len(best),
        warned=bool(engine.warnings(final=True)),
    )
