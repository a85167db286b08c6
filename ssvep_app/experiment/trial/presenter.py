"""Presents, marks, journals and checks one trial, for every loop."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field

import numpy as np

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.acquisition.markers import Event
from ssvep_app.acquisition.recorder import JournalSegment
from ssvep_app.experiment.event_log import Checked, EventLog, SegmentBegan, Shown, Verdict
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator.interrupts import REPEATED, SKIPPED, Interruption, Interrupts
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.trial.alerts import TrialAlerts
from ssvep_app.experiment.trial.check import ExpectedLight, TrialCheck, TrialChecker
from ssvep_app.recordings.session import Light
from ssvep_app.stimulus.interface import Presentation, Prompt

_SHORTEST = 0.125  # seconds that are stored of a trial which ends at a decision


@dataclass(frozen=True)
class PlannedTrial:
    """A place in a session's order. A baseline has place 0, and no frequency or source."""

    session: int
    place: int
    stage: str
    frequency: float | None
    duration: float
    source: int | None = None
    phase: float = 0.0
    together: Mapping[float, float] = field(default_factory=dict)
    """The frequency and the phase of each source in turn, where all of them flicker."""

    def __str__(self) -> str:
        at = "" if self.frequency is None else f" ({self.frequency:g} Hz)"
        what = f"Trial {self.place}{at}" if self.place else "The baseline"
        return f"{what} of session {self.session}"

    @property
    def lit(self) -> dict[int, tuple[float, float]]:
        """The frequency and the phase of each source that flickers."""
        if self.together or self.frequency is None:
            return dict(enumerate(self.together.items()))
        return {self.source or 0: (self.frequency, self.phase)}

    def marker(self) -> Event:
        """Describe its flicker to other programs."""
        others = {hz: phase for hz, phase in self.together.items() if hz != self.frequency}
        return Event(
            kind="flicker",
            frequency=self.frequency,
            duration=self.duration,
            others=tuple(others),
            source=None if self.source is None else self.source + 1,
            phase=self.phase,
            other_phases=tuple(others.values()) if any(others.values()) else (),
            uncued=self.stage == "free",
        )


@dataclass(frozen=True)
class Attempt:
    """One showing of a trial, which has ended and is yet to be checked."""

    trial: PlannedTrial
    shown: "Future[Shown]"
    segment: JournalSegment
    light: Presentation
    duration: float
    interruption: Interruption | None


OnChecked = Callable[[Shown, Checked, Cut | None], None]


class TrialPresenter:
    """A loop's way to the light, the markers and the journal. Its hardware must be lit.

    `on_first` is called once, in the background, in the dark second after the first trial.
    """

    def __init__(
        self,
        log: EventLog,
        hardware: Hardware,
        interrupts: Interrupts,
        on_first: Callable[[], None],
    ) -> None:
        self.log, self.hardware, self.interrupts = log, hardware, interrupts
        self.operator: OperatorServer = interrupts.operator
        self.texts = interrupts.texts
        start = log.start
        self._delay = start.protocol.stimulus.delay
        self._checker = TrialChecker(
            start.sfreq,
            start.mains,
            start.channels,
            start.scored_channels,
            start.protocol.tolerance,
            start.photodiode,
        )
        self._alerts = TrialAlerts(log, self.operator)
        self._on_first, self._first = on_first, len(log.shown) + 1

    def record(self, session: int) -> None:
        """Journal the samples from here on as part of `session`."""
        self.hardware.catch_up()
        self.hardware.recorder.begin(
            self.log.journal, lambda n: self.log.record(SegmentBegan(stretch=n, session=session))
        )

    def cue(self, trial: PlannedTrial, seconds: float, dark: float = 0.0) -> None:
        """Show which light to look at, and then only its fixation mark for `dark` seconds."""
        source, keep_going = trial.source or 0, self.interrupts.keep_going
        self.operator.update(phase="cue", message=f"Light {source + 1}, {trial.frequency:g} Hz")
        self.hardware.mark(Event(kind="cue", source=source + 1))
        self.hardware.light.cue(source, seconds, keep_going)
        self.operator.update(phase="flicker")
        if dark:
            self.hardware.dark(dark, keep_going, self._prompt(trial))

    def look_away(self, trial: PlannedTrial, seconds: float) -> None:
        """Announce a rest during which the lights flicker."""
        self.operator.update(phase="cue", message="Rest: looking away from the flickering lights")
        self.hardware.dark(seconds, self.interrupts.keep_going, self._prompt(trial))

    def baseline(self, trial: PlannedTrial) -> Attempt | None:
        """Record rest with open eyes. Gives None if that never began."""
        if trial.together:
            self.look_away(trial, LEAD_IN)
            return self.flicker(trial)
        hardware, keep_going = self.hardware, self.interrupts.keep_going
        self.operator.update(phase="baseline", message="Baseline, with open eyes")
        hardware.dark(LEAD_IN, keep_going, Prompt(self.texts.screen.baseline, mark="centre"))
        segment, onset = hardware.recorder.stretch, hardware.clock.now()
        if segment is None or not keep_going():
            self._acknowledge(trial)
            return None
        hardware.markers.send(Event(kind="baseline", duration=trial.duration), onset)
        shown = self._begin(trial, segment, onset)
        hardware.dark(trial.duration, keep_going, Prompt(mark="centre"))
        stop = self._acknowledge(trial)
        light = Presentation(onset, hardware.clock.now(), stop is None)
        duration = light.offset - onset if stop else trial.duration
        return Attempt(trial, shown, segment, light, duration, stop)

    def flicker(
        self,
        trial: PlannedTrial,
        until: Callable[[float], bool] | None = None,
        on_onset: Callable[[float], None] = lambda _: None,
    ) -> Attempt | None:
        """Flicker for the trial's length, or `until` is true of its onset. None if it never did."""
        segment = self.hardware.recorder.stretch
        if segment is None:
            return None
        begun: list[Future[Shown]] = []

        def begin(onset: float) -> None:
            on_onset(onset)
            begun.append(self._begin(trial, segment, onset))

        light = self._flicker(trial, begin, until)
        stop = None if light.completed else self._acknowledge(trial)
        if not begun:
            if stop == SKIPPED and trial.place:
                self._skip_unshown(trial, segment)
            return None
        seconds = light.offset - light.onset
        if until is not None:
            seconds = max(seconds, _SHORTEST)
        elif light.completed:
            seconds = trial.duration
        else:
            stop = stop or ("interrupted", "it was cut short")
        return Attempt(trial, begun[0], segment, light, seconds, stop)

    def practise(self, trial: PlannedTrial) -> None:
        """Flicker as in a trial, before the recording begins. Its marker is withdrawn."""
        onsets: list[float] = []
        self._flicker(trial, onsets.append, None)
        if onsets:
            self.hardware.mark(Event(kind="discard"))
        self.hardware.relief()

    def check(
        self, attempt: Attempt, then: OnChecked, meanwhile: Callable[[], None] = lambda: None
    ) -> Checked:
        """Check a trial and call `then`, in the background of the dark second that follows."""
        hardware, trial = self.hardware, attempt.trial
        checking = hardware.later(lambda: self._check(attempt, then))
        meanwhile()
        hardware.relief()
        checked = hardware.wait_for(checking)
        about = ("trial", trial.session, trial.place)
        if checked.verdict == "sound":
            self.operator.clear(about)
            return checked
        hardware.mark(Event(kind="discard"))
        if checked.verdict == "faulty":
            given_up = trial.place and self.log.settled(trial.session, trial.place)
            fate = "left out" if given_up or trial.stage == "free" else "repeated"
            self.operator.alert(f"{trial} is {fate}: {checked.fault}.", about)
        return checked

    def _prompt(self, trial: PlannedTrial) -> Prompt:
        if trial.frequency is None and trial.stage != "free":
            return Prompt(self.texts.screen.look_away, mark="away")
        return Prompt(mark=trial.source)

    def _flicker(
        self,
        trial: PlannedTrial,
        begin: Callable[[float], None],
        until: Callable[[float], bool] | None,
    ) -> Presentation:
        hardware, marker, start = self.hardware, trial.marker().text, math.inf

        def on_onset(onset: float) -> None:
            nonlocal start
            start = onset + self._delay
            hardware.markers.send(marker, start)
            begin(start)

        self.operator.update(phase="flicker")
        light = hardware.light.flicker(
            {source: frequency for source, (frequency, _) in trial.lit.items()},
            trial.duration,
            lambda: self.interrupts.keep_going() and not (until and until(start)),
            on_onset,
            target=trial.source if trial.together else None,
            phases={source: phase for source, (_, phase) in trial.lit.items()},
            message=self._prompt(trial),
        )
        self.operator.update(phase="rest", message="Rest")
        if start < math.inf:
            hardware.markers.send(Event(kind="dark"), light.offset + self._delay)
        return light

    def _acknowledge(self, trial: PlannedTrial) -> Interruption | None:
        """Give what ended a step early, and answer the operator if it was their request."""
        stop = self.interrupts.interruption
        if stop in (SKIPPED, REPEATED):
            self.interrupts.take_request()
            if stop == REPEATED:
                self.operator.acknowledge(f"{trial} is shown again.")
            elif trial.place:
                self.operator.acknowledge(f"{trial} is skipped.")
            else:
                self.operator.acknowledge("A baseline cannot be skipped. It starts again.")
        return stop

    def _skip_unshown(self, trial: PlannedTrial, segment: JournalSegment) -> None:
        """Journal a trial that was skipped at its cue, so that a resumed run skips it too."""
        hardware = self.hardware
        shown = hardware.wait_for(self._begin(trial, segment, hardware.clock.now()))
        self.log.record(Checked(id=shown.id, verdict=SKIPPED[0], fault=SKIPPED[1], duration=0.0))
        hardware.relief()
        self.interrupts.drop_requests(f"{trial} is skipped.")  # the second half of a double click

    def _begin(self, trial: PlannedTrial, segment: JournalSegment, onset: float) -> "Future[Shown]":
        """Journal an onset in the background, since a frame may be due."""
        place = self.hardware.light.place

        def record() -> Shown:
            lights = tuple(
                Light(frequency, phase, source + 1, *(place(source) or (None, None)))
                for source, (frequency, phase) in trial.lit.items()
                if trial.together or place(source)
            )
            number = len(self.log.shown) + 1
            shown = Shown(
                id=number, stretch=segment.number, onset=onset, lights=lights, **vars(trial)
            )
            self.log.record(shown)
            return shown

        return self.hardware.later(record)

    def _check(self, attempt: Attempt, then: OnChecked) -> Checked:
        shown, light = attempt.shown.result(), attempt.light
        cut = self.hardware.recorder.cut(attempt.segment.buffer, shown.onset, attempt.duration)
        left_out = self.log.left_out(shown.session)
        found = TrialCheck()
        if attempt.interruption is None:
            found = self._checker.check(
                cut, attempt.duration, left_out, self._expected(attempt, shown)
            )
        verdict: Verdict = "faulty" if found.fault else "sound"
        verdict, fault = attempt.interruption or (verdict, found.fault)
        checked = Checked(
            id=shown.id,
            verdict=verdict,
            fault=fault,
            sample=None if cut is None else cut.first - attempt.segment.origin,
            duration=attempt.duration,
            rate=None if cut is None else cut.timeline.rate,
            by_arrival=cut is not None and cut.timeline.by_arrival,
            dead=tuple(found.dead),
            noisy=dict(found.noisy),
            sensors=dict(found.sensors),
            light_delay=found.light.delay,
            dropped_frames=light.dropped_frames,
            frame_times=np.subtract(light.frame_times, light.onset).round(6).tolist(),
        )
        self.log.record(checked)
        if not fault:
            self._alerts.after_valid(shown, checked, found, left_out)
        then(shown, checked, cut)
        if shown.id == self._first:
            self._on_first()
        return checked

    def _expected(self, attempt: Attempt, shown: Shown) -> ExpectedLight:
        """A screen repeats the cued light for a photodiode; of LEDs, one watches the first."""
        start, lit = self.log.start, attempt.trial.lit
        watched = 0 if start.stimulator == "led" else attempt.trial.source or 0
        return ExpectedLight(
            onset=shown.onset,
            lights=dict(lit[source] for source in sorted(lit, key=lambda each: each != watched)),
            watched=watched in lit,
            frame=1 / start.refresh_rate if start.refresh_rate else 0.0,
            dropped_frames=attempt.light.dropped_frames,
        )
