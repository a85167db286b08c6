"""Scores a stream live from its markers, with no stimulus of ours and nothing stored."""

import time
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import EegInlet, StreamLost
from ssvep_app.acquisition.markers import MarkerInlet, find_markers
from ssvep_app.acquisition.streams import find_stream
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.experiment.marked_trials import Announced, Cues
from ssvep_app.experiment.operator.remote import Traces
from ssvep_app.experiment.operator.server import OnStatus, channel_states, score_view
from ssvep_app.experiment.operator.status import FrequencyScore, Status
from ssvep_app.experiment.protocol.recording import (
    ASSUMED_MAINS,
    USUAL_MAINS,
    Protocol,
    load_protocol,
)
from ssvep_app.experiment.trial_check import TrialChecker
from ssvep_app.recordings.event_map import describe_markers, load_event_map
from ssvep_app.recordings.session import Trial

_BUFFER = 300.0  # seconds
_BUFFER_VALUES = 2e7
_GULP = 10.0  # seconds of samples that are taken at once
_OTHER_CLOCK = 5.0  # seconds between a stamp and its arrival
_SHOW_EVERY = 0.5
_PATIENCE = 30.0


@dataclass(frozen=True)
class Monitored:
    """The scores when the stream ended. `trials` has each trial's, in time order."""

    stream: str
    simulated: bool
    channels: tuple[str, ...]
    baselines: int
    left_out: int
    trials: tuple[FrequencyScore, ...]
    ranking: tuple[FrequencyScore, ...]
    warnings: tuple[str, ...]


def monitor(
    stream: str | None = None,
    *,
    markers: str | None = None,
    events: str | Path | None = None,
    protocol: str | Path | None = None,
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    score: str | None = None,
    seconds: float | None = None,
    timeout: float = 15.0,
    on_status: OnStatus | None = None,
) -> Monitored:
    """Score each trial that the stream `markers` announces, until the streams end or Ctrl+C.

    `events` is the map of another program's markers. Of `protocol`, the channels, the filter, the
    score and the tolerances are used. `seconds` of samples end it too.
    """
    options = {"channels.use": channels, "mains": mains, "score.method": score}
    settings = (Protocol() if protocol is None else load_protocol(protocol)).changed(options)
    cues = Cues(None if events is None else load_event_map(events))
    eeg = find_stream(stream, timeout)
    # The markers come first, since a replay starts as soon as its EEG has a listener.
    with (
        closing(MarkerInlet(find_markers(eeg.name, markers, timeout), _PATIENCE)) as marker_inlet,
        EegInlet(eeg, settings.channels, _PATIENCE) as inlet,
    ):
        scorer = _MarkedScorer(inlet, settings, cues)
        with suppress(KeyboardInterrupt):
            _follow(inlet, marker_inlet, scorer, seconds, on_status)
    scorer.advance(final=True)
    return scorer.result()


class _MarkedScorer:
    """Cuts each announced trial once its samples are there, and scores it."""

    def __init__(self, inlet: EegInlet, protocol: Protocol, cues: Cues) -> None:
        self.cues = cues
        self._inlet, self._protocol = inlet, protocol
        mains = protocol.mains or inlet.description.mains
        self.alerts = [*inlet.notes, *([] if mains else [ASSUMED_MAINS])]
        self._mains = mains or USUAL_MAINS
        width = (3 + len(inlet.channels)) * inlet.sfreq
        self.buffer = Buffer(len(inlet.channels), inlet.sfreq, min(_BUFFER, _BUFFER_VALUES / width))
        self._valid: dict[int, tuple[FloatArray, Trial, int, Collection[str]]] = {}
        self._checker = TrialChecker(inlet.sfreq, inlet.channels, protocol.tolerance)
        self._tried = (0, 0)
        self._rescore()

    def advance(self, *, final: bool = False) -> None:
        """Score all that can be scored by now."""
        cues = self.cues
        if cues.withdrawn & set(self._valid):
            self._valid = {
                key: each for key, each in self._valid.items() if key not in cues.withdrawn
            }
            self._rescore()
        while cues.waiting:
            trial = cues.waiting[0]
            if trial.id not in cues.withdrawn and not self._take(trial, final):
                return
            cues.waiting.popleft()

    def status(self) -> Status:
        """Describe how things stand."""
        inlet, recent = self._inlet, self.buffer.last(4.0)
        traces = Traces(recent.data, inlet.sfreq, inlet.channels, self._mains)
        return Status(
            phase="rest",
            message=f"Listening; {self.buffer.count / inlet.sfreq:.0f} s so far",
            stream=inlet.name,
            simulated=inlet.simulated,
            trial=len(self._scorer.scores()),
            channels=channel_states(traces) if len(recent) >= 2 * inlet.sfreq else (),
            alerts=tuple(self.alerts),
            **self._view,
        )

    def result(self) -> Monitored:
        """Sum up. It is an error if nothing could be scored."""
        inlet, scores = self._inlet, self._scorer.scores()
        baselines = sum(row.frequency is None for _, row, _, _ in self._valid.values())
        if not self.cues.count:
            raise SsvepError(
                f"No marker announced a trial. {describe_markers(self.cues.foreign)} "
                "Say what another program's markers mean with --events MAP."
            )
        if not scores:
            raise SsvepError(
                f"Nothing could be scored: {len(self._valid) - baselines} trials and "
                f"{baselines} baselines came whole. Start the monitor before the baseline, or "
                f"use --score robust, which needs none. {' '.join(self.alerts)}"
            )
        return Monitored(
            inlet.name,
            inlet.simulated,
            inlet.channels,
            baselines,
            self.cues.count - len(self._valid),
            tuple(FrequencyScore.model_validate(each, from_attributes=True) for each in scores),
            self._view["ranking"],
            (*self.alerts, *self._scorer.warnings(final=True)),
        )

    def _take(self, trial: Announced, final: bool) -> bool:
        sfreq = self._inlet.sfreq
        if not final and self._tried > (trial.id, self.buffer.count - 0.25 * sfreq):
            return False
        self._tried = trial.id, self.buffer.count
        cut = self.buffer.cut(
            trial.onset, trial.duration, on_our_clock=trial.on_our_clock, final=final
        )
        if cut is None and not final:
            return False
        row = Trial(cut.first / sfreq if cut else 0.0, trial.duration, trial.frequency)
        known = self._scorer.left_out(trial.session)
        found = self._checker.check(cut, trial.duration, known)
        if cut is None or found.fault:
            self.alerts.append(f"A trial ({row.label}) is left out: {found.fault}.")
            return True
        self.alerts += [
            f"Channel {name} is dead ({reason}), and is left out."
            for name, reason in found.dead.items()
            if name not in known
        ]
        self._valid[trial.id] = cut.data, row, trial.session, found.dead
        self._scorer.add_trial(*self._valid[trial.id])
        self._view = score_view(self._scorer)
        return True

    def _rescore(self) -> None:
        inlet, protocol = self._inlet, self._protocol
        self._scorer = LiveScorer(
            inlet.sfreq, inlet.channels, self._mains, protocol.filter, protocol.score
        )
        for trial in self._valid.values():
            self._scorer.add_trial(*trial)
        self._view = score_view(self._scorer)


def _follow(
    inlet: EegInlet,
    markers: MarkerInlet,
    scorer: _MarkedScorer,
    seconds: float | None,
    on_status: OnStatus | None,
) -> None:
    clock, cues, buffer = LslClock(), scorer.cues, scorer.buffer
    own_clock: bool | None = None
    markers_lost = False
    shown = heard = time.monotonic()
    while seconds is None or buffer.count < seconds * inlet.sfreq:
        try:
            samples = inlet.pull(0.1, most=_GULP * inlet.sfreq)
        except StreamLost:
            if cues.end is None:
                scorer.alerts.append(f'The stream "{inlet.name}" has ended, or is lost.')
            return
        if len(samples):
            buffer.add(samples)
            heard = time.monotonic()
            if own_clock is None:
                lag = samples.arrivals[0] - samples.stamps[0] - samples.corrections[0]
                own_clock = abs(lag) > _OTHER_CLOCK
        try:
            for moment, text in [] if markers_lost else markers.pull():
                # Markers and samples are compared by their stamps, unless only one is on our clock.
                ours = bool(own_clock) and abs(clock.now() - moment) < _OTHER_CLOCK
                cues.add(moment, text, on_our_clock=ours)
        except StreamLost:
            markers_lost = True
        scorer.advance()
        now = time.monotonic()
        if markers_lost or cues.end is not None:
            newest = buffer.last(1 / inlet.sfreq)
            past = (
                cues.end is not None
                and (newest.stamps + newest.corrections > cues.end - 1e-3).any()
            )
            if not cues.waiting or now - heard > (1.0 if past else _PATIENCE):
                return
        if on_status is not None and now - shown > _SHOW_EVERY:
            shown = now
            on_status(scorer.status())
        if len(samples) < _GULP * inlet.sfreq:
            time.sleep(0.01)
