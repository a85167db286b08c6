"""Scores a stream live from its markers, with no stimulus of ours and nothing stored."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import EegInlet, PullLoop
from ssvep_app.acquisition.marked_trials import Announced, MarkedTrials
from ssvep_app.acquisition.markers import MarkerListener, find_markers
from ssvep_app.acquisition.streams import find_stream
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Traces
from ssvep_app.experiment.operator.server import OnStatus, channel_states, score_view
from ssvep_app.experiment.operator.status import Alert, FrequencyScore, Status, now
from ssvep_app.experiment.protocol.files import load_protocol
from ssvep_app.experiment.protocol.recording import (
    ASSUMED_MAINS,
    USUAL_MAINS,
    Protocol,
)
from ssvep_app.experiment.trial.check import (
    ExpectedLight,
    TrialCheck,
    TrialChecker,
    channel_alerts,
    channels_left_out,
    sensor_warning,
)
from ssvep_app.experiment.trial.live_scoring import LiveScorer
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
    """The scores when the stream ended.

    Attributes
    ----------
    stream : str
        The name of the EEG stream.
    simulated : bool
        The stream says that its participant is simulated.
    channels : tuple of str
        The scored channels.
    baselines : int
        The valid baselines.
    left_out : int
        The announced trials and baselines that were not scored.
    trials : tuple of FrequencyScore
        The score of each trial, in time order.
    ranking : tuple of FrequencyScore
        The frequencies, strongest first.
    warnings : tuple of str
        What went wrong, and doubts about the ranking.
    """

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
    """Score each trial that a marker stream announces, until the streams end or Ctrl+C.

    It stores nothing. A stream that is lost is waited for, and scoring goes on when it is back.

    Parameters
    ----------
    stream : str, optional
        The name of the LSL EEG stream. By default the only one.
    markers : str, optional
        The name of the marker stream. By default "STREAM-markers", or else the only one.
    events : str or Path, optional
        An event map, for another program's markers.
    protocol : str or Path, optional
        A protocol whose channels, filter, score and tolerances are used.
    channels : sequence of str, optional
        The EEG channels to score. By default the protocol's, or else all.
    mains : float, optional
        50 or 60 Hz.
    score : {"published", "robust"}, optional
        How trials are scored. By default as the protocol says, or else "published".
    seconds : float, optional
        Stop after this many seconds of EEG.
    timeout : float, default 15
        Seconds to wait for the streams at the start, and again after both have closed.
    on_status : callable, optional
        Gets a `Status` twice a second.

    Returns
    -------
    Monitored
        The score of each trial, and the ranking.
    """
    options = {"channels.use": channels, "mains": mains, "score.method": score}
    settings = (Protocol() if protocol is None else load_protocol(protocol)).changed(options)
    trials = MarkedTrials(None if events is None else load_event_map(events))
    eeg = find_stream(stream, timeout)
    # The markers come first, since a replay starts as soon as its EEG has a listener.
    with (
        closing(
            MarkerListener(find_markers(eeg.name, markers, timeout).name, _PATIENCE)
        ) as listener,
        EegInlet(eeg, settings.channels, _PATIENCE, keep="all") as inlet,
    ):
        scorer = _MarkedScorer(inlet, settings, trials)
        with suppress(KeyboardInterrupt):
            _follow(inlet, listener, scorer, seconds, timeout, on_status)
    scorer.advance(final=True)
    return scorer.result()


@dataclass(frozen=True, eq=False)
class _Valid:
    data: FloatArray
    trial: Trial
    session: int
    found: TrialCheck


class _MarkedScorer:
    """Cuts each announced trial once its samples are there, and scores it."""

    def __init__(self, inlet: EegInlet, protocol: Protocol, trials: MarkedTrials) -> None:
        self.trials = trials
        self._inlet, self._protocol = inlet, protocol
        mains = protocol.mains or inlet.description.mains
        self.alerts: list[Alert] = []
        self.alert(*inlet.notes, *([] if mains else [ASSUMED_MAINS]))
        self._mains = mains or USUAL_MAINS
        self.buffer = self._new_buffer()
        self.samples = 0
        self._valid: dict[int, _Valid] = {}
        self._checker = TrialChecker(
            inlet.sfreq, self._mains, inlet.channels, inlet.scored_channels, protocol.tolerance
        )
        self._tried = (0, 0)
        self._session = 1
        self._rescore()

    def alert(self, *texts: str) -> None:
        """Tell the operator of problems."""
        self.alerts += [Alert(time=now(), text=text) for text in texts]

    def reconnected(self) -> None:
        """Score what came whole before the stream was lost. Later stamps may be on a new clock."""
        self.advance(final=True)
        self.buffer = self._new_buffer()

    def advance(self, *, final: bool = False) -> None:
        """Score all that can be scored by now."""
        trials = self.trials
        if trials.withdrawn & set(self._valid):
            self._valid = {
                key: each for key, each in self._valid.items() if key not in trials.withdrawn
            }
            self._rescore()
        while trials.waiting:
            trial = trials.waiting[0]
            if trial.id not in trials.withdrawn and not self._take(trial, final):
                return
            trials.waiting.popleft()

    def status(self) -> Status:
        """Describe how things stand."""
        inlet, recent = self._inlet, self.buffer.last(4.0)
        traces = Traces(
            recent.data[self._checker.rows], inlet.sfreq, inlet.scored_channels, self._mains
        )
        left_out = self._left_out(self._session)
        return Status(
            phase="rest",
            message=f"Listening; {self.samples / inlet.sfreq:.0f} s so far",
            stream=inlet.name,
            simulated=inlet.simulated,
            trial=len(self._scorer.scores()),
            channels=channel_states(traces, left_out) if len(recent) >= 2 * inlet.sfreq else (),
            alerts=tuple(each.text for each in self.alerts),
            timed_alerts=tuple(self.alerts),
            **self._view,
        )

    def result(self) -> Monitored:
        """Sum up. It is an error if nothing could be scored."""
        inlet, scores = self._inlet, self._scorer.scores()
        baselines = sum(each.trial.frequency is None for each in self._valid.values())
        alerts = [each.text for each in self.alerts]
        if not self.trials.count:
            raise SsvepError(
                f"No marker announced a trial. {describe_markers(list(self.trials.foreign))} "
                "Say what another program's markers mean with --events MAP."
            )
        if not scores:
            raise SsvepError(
                f"Nothing could be scored: {len(self._valid) - baselines} trials and "
                f"{baselines} baselines came whole. Start the monitor before the baseline, or "
                f"use --score robust, which needs none. {' '.join(alerts)}"
            )
        return Monitored(
            inlet.name,
            inlet.simulated,
            inlet.scored_channels,
            baselines,
            self.trials.count - len(self._valid),
            tuple(FrequencyScore.model_validate(each, from_attributes=True) for each in scores),
            self._view["ranking"],
            (*alerts, *self._scorer.warnings(final=True)),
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
        known = self._left_out(trial.session)
        light = ExpectedLight(trial.onset, trial.lights)
        found = self._checker.check(cut, trial.duration, known, light)
        if cut is None or found.fault:
            self.alert(f"A trial ({row.label}) is left out: {found.fault}.")
            return True
        told = {name for each in self._valid.values() for name in each.found.sensors}
        self.alert(
            *(sensor_warning(*each) for each in found.sensors.items() if each[0] not in told)
        )
        valid = self._valid[trial.id] = _Valid(
            cut.data[self._checker.rows], row, trial.session, found
        )
        now_out = self._left_out(trial.session)
        for name, text in channel_alerts(found, known, now_out, self._checker.scored).items():
            if name or not any(each.text.startswith("Every channel") for each in self.alerts):
                self.alert(f"{text}, and is left out." if name else f"{text}.")
        self._score(valid)
        self._view = score_view(self._scorer)
        return True

    def _left_out(self, session: int) -> dict[str, str]:
        checks = [
            (each.trial.frequency is None, each.found.dead, each.found.noisy)
            for each in self._valid.values()
            if each.session == session
        ]
        return channels_left_out(self._checker.scored, checks, {})

    def _score(self, valid: _Valid) -> None:
        self._session = valid.session
        self._scorer.set_left_out(valid.session, self._left_out(valid.session))
        self._scorer.add_trial(valid.data, valid.trial, valid.session)

    def _rescore(self) -> None:
        inlet, protocol = self._inlet, self._protocol
        self._scorer = LiveScorer(
            inlet.sfreq, inlet.scored_channels, self._mains, protocol.filter, protocol.score
        )
        for valid in self._valid.values():
            self._score(valid)
        self._view = score_view(self._scorer)

    def _new_buffer(self) -> Buffer:
        count, sfreq = len(self._inlet.channels), self._inlet.sfreq
        return Buffer(count, sfreq, min(_BUFFER, _BUFFER_VALUES / ((4 + count) * sfreq)))


def _follow(
    inlet: EegInlet,
    markers: MarkerListener,
    scorer: _MarkedScorer,
    seconds: float | None,
    timeout: float,
    on_status: OnStatus | None,
) -> None:
    """Read both streams until the end marker, or until both have been closed for `timeout`."""
    clock, trials = LslClock(), scorer.trials
    loop = PullLoop(inlet, most=_GULP * inlet.sfreq, on_reconnect=scorer.reconnected)
    own_clock, lost = False, None
    shown = heard = time.monotonic()
    for samples in loop:
        moment = time.monotonic()
        if len(samples):
            if not scorer.buffer.count:
                lag = samples.arrivals[0] - samples.stamps[0] - samples.corrections[0]
                own_clock = abs(lag) > _OTHER_CLOCK
            scorer.buffer.add(samples)
            scorer.samples, heard = scorer.samples + len(samples), moment
        for stamp, text in markers.pull():
            # Markers and samples are compared by their stamps, unless only one is on our clock.
            trials.add(
                stamp, text, on_our_clock=own_clock and abs(clock.now() - stamp) < _OTHER_CLOCK
            )
        scorer.advance()
        if seconds is not None and scorer.samples >= seconds * inlet.sfreq:
            return
        if trials.end is not None:
            newest = scorer.buffer.last(1 / inlet.sfreq)
            past = (newest.stamps + newest.corrections > trials.end - 1e-3).any()
            if not trials.waiting or inlet.lost or moment - heard > (1.0 if past else _PATIENCE):
                return
        elif not loop.receiving:
            if lost is None:
                lost = len(scorer.alerts)
                scorer.alert(f'The stream "{inlet.name}" has ended, or is lost.')
            if inlet.lost and not markers.connected and moment - heard > timeout:
                return
        if loop.receiving and lost is not None:
            scorer.alerts[lost], lost = scorer.alerts[lost].model_copy(update={"over": True}), None
        if on_status is not None and moment - shown > _SHOW_EVERY:
            shown = moment
            on_status(scorer.status())
        if len(samples) < _GULP * inlet.sfreq:
            time.sleep(0.01)
