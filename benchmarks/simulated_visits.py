"""Simulated participants taken through a protocol, with no LSL."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.experiment.recording.frequency_search import Round, Selector
from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import Light, Run, SessionInfo, Trial
from ssvep_app.recordings.study import Study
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
class SearchOutcome:
    """`best` is the profile of 6, strongest first, and `warned` tells of no reliable response."""

    best: tuple[float, ...]
    seconds: float
    training_trials: float
    warned: bool


@dataclass
class Rehearsal:
    """A visit's trials, in the run's own order, with a second of rest after each."""

    protocol: Protocol
    person: SimulatedParticipant
    kept: tuple[float, ...] = ()
    trials: dict[int, list[tuple[Trial, FloatArray]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        person, protocol = self.person, self.protocol
        self.scorer = LiveScorer(
            person.sfreq, person.channels, person.mains, protocol.filter, protocol.score
        )

    def search(self) -> None:
        selector = Selector(self.protocol.selection, self.person.seed, self.protocol.score)
        self._show(1, "search", None, {})
        rounds: list[Round] = []
        while (following := selector.next_round(rounds, self.scorer.scores(1))) is not None:
            rounds.append(following)
            for frequency in following.frequencies:
                self._show(1, following.stage, frequency, {})
        self.kept = selector.keep(self.scorer.scores(1)).frequencies

    def session(self, number: int) -> None:
        planned = self.protocol.later_round(self.kept, self.person.seed, number)
        lights = self.protocol.phases(self.kept) if planned.stage == "calibration" else {}
        self.person.start_session(number, self.person.time)
        for frequency in (None, *planned.frequencies):
            self._show(number, planned.stage, frequency, lights)

    def seconds(self) -> float:
        return self.protocol.seconds(len(self.trials[1]) - 1)

    def store(self, study: Study, subject: str) -> None:
        person, protocol = self.person, self.protocol
        info = SessionInfo(
            origin="recorded",
            simulated=True,
            kept=self.kept,
            keeps_worst=protocol.selection.keep_worst > 0,
            filter=protocol.filter,
            score=protocol.score.model_dump(mode="json"),
        )
        kinds = ("eeg",) * len(person.channels)
        for number, shown in self.trials.items():
            trials, parts = zip(*shown, strict=True)
            recording = Recording(np.hstack(parts), person.sfreq, person.channels, kinds)
            study.write_session(subject, number, [Run(recording, trials)], info)

    def _show(
        self, session: int, stage: str, frequency: float | None, lights: Mapping[float, float]
    ) -> None:
        flicker = self.protocol.timing(session).flicker
        seconds = self.protocol.baseline_seconds(session) if frequency is None else flicker
        data, rest = rehearse_trial(self.person, frequency, seconds, lights=lights)
        shown = self.trials.setdefault(session, [])
        onset = sum(part.shape[-1] for _, part in shown) / self.person.sfreq
        together = tuple(Light(*each, source) for source, each in enumerate(lights.items(), 1))
        phase = lights.get(frequency or 0.0, 0.0)
        trial = Trial(onset, seconds, frequency, stage, phase=phase, lights=together)
        shown.append((trial, np.hstack([data, rest])))
        self.scorer.add_trial(data, trial, session)


def rehearse_search(protocol: Protocol, participant: SimulatedParticipant) -> SearchOutcome:
    """Run the sessions that a profile is ranked on: all but the last."""
    visit = Rehearsal(protocol, participant)
    visit.search()
    for session in range(2, protocol.sessions):
        visit.session(session)
    best = tuple(each.frequency for each in visit.scorer.ranking(visit.kept))[:6]
    training = [each for each in visit.scorer.scores() if each.session < protocol.sessions - 1]
    return SearchOutcome(
        best=best,
        seconds=visit.seconds(),
        training_trials=sum(each.frequency in best for each in training) / len(best),
        warned=bool(visit.scorer.warnings(final=True)),
    )
