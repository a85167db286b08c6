"""Presents, marks, journals and checks one trial, for every loop."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.acquisition.markers import Event
from ssvep_app.acquisition.recorder import JournalSegment
from ssvep_app.experiment.event_log import Checked, EventLog, SegmentBegan, Shown, Verdict
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator.interrupts import Interruption, Interrupts
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.protocol.recording import LEAD_IN
from ssvep_app.experiment.trial_check import TrialCheck, TrialChecker
from ssvep_app.stimulus.interface import Presentation

_RATE_TOLERANCE = 0.005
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
    lights: tuple[float, ...] = ()
    """The frequency of each source, where all flicker together."""

    def __str__(self) -> str:
        at = "rest" if self.frequency is None else f"{self.frequency:g} Hz"
        what = f"Trial {self.place} ({at})" if self.place else "The baseline"
        return f"{what} of session {self.session}"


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
    """A loop's way to the light, the markers and the journal. Its hardware must be lit."""

    def __init__(self, log: EventLog, hardware: Hardware, interrupts: Interrupts) -> None:
        self.log, self.hardware, self.interrupts = log, hardware, interrupts
        self.operator: OperatorServer = interrupts.operator
        start = log.start
        self._delay = start.protocol.stimulus.delay
        self._checker = TrialChecker(start.sfreq, start.channels, start.protocol.tolerance)
        self._told_of_timing = False

    def record(self, session: int) -> None:
        """Journal the samples from here on as part of `session`."""
        self.hardware.catch_up()
        self.hardware.recorder.begin(
            self.log.journal, lambda n: self.log.record(SegmentBegan(stretch=n, session=session))
        )

    def cue(self, trial: PlannedTrial, seconds: float) -> None:
        """Show which light to look at."""
        source = trial.source or 0
        self.operator.update(phase="cue", message=f"Light {source + 1}, {trial.frequency:g} Hz")
        self.hardware.mark(Event(kind="cue", source=source + 1))
        self.hardware.light.cue(source, seconds, self.interrupts.keep_going)

    def baseline(self, trial: PlannedTrial) -> Attempt | None:
        """Record open eyes in the dark. Gives None if that never began."""
        hardware, keep_going = self.hardware, self.interrupts.keep_going
        self.operator.update(phase="baseline", message="Baseline, with open eyes")
        hardware.dark(LEAD_IN, keep_going, "Keep still, with your eyes open")
        segment, onset = hardware.recorder.stretch, hardware.clock.now()
        if segment is None or not keep_going():
            return None
        hardware.markers.send(Event(kind="baseline", duration=trial.duration), onset)
        shown = self._begin(trial, segment, onset)
        hardware.dark(trial.duration, keep_going)
        stop = self.interrupts.interruption
        light = Presentation(onset, hardware.clock.now(), stop is None)
        duration = light.offset - onset if stop else trial.duration
        return Attempt(trial, shown, segment, light, duration, stop)

    def flicker(
        self, trial: PlannedTrial, until: Callable[[float], bool] | None = None
    ) -> Attempt | None:
        """Flicker for the trial's length, or `until` is true of its onset. None if it never did."""
        hardware, interrupts = self.hardware, self.interrupts
        segment = hardware.recorder.stretch
        if segment is None:
            return None
        marker = Event(
            kind="flicker",
            frequency=trial.frequency,
            duration=trial.duration,
            others=tuple(each for each in trial.lights if each != trial.frequency),
            source=None if trial.source is None else trial.source + 1,
        ).text
        begun: list[Future[Shown]] = []
        start = math.inf

        def on_onset(onset: float) -> None:
            nonlocal start
            start = onset + self._delay
            hardware.markers.send(marker, start)
            begun.append(self._begin(trial, segment, start))

        def keep_going() -> bool:
            return interrupts.keep_going() and not (until and until(start))

        self.operator.update(phase="flicker")
        lights = dict(enumerate(trial.lights)) or {trial.source or 0: trial.frequency or 0.0}
        target = trial.source if trial.lights else None
        light = hardware.light.flicker(lights, trial.duration, keep_going, on_onset, target=target)
        self.operator.update(phase="rest", message="Rest")
        if not begun:
            return None
        hardware.markers.send(Event(kind="dark"), light.offset + self._delay)
        stop, seconds = (
            None if light.completed else interrupts.interruption,
            light.offset - light.onset,
        )
        if until is not None:
            seconds = max(seconds, _SHORTEST)
        elif light.completed:
            seconds = trial.duration
        else:
            stop = stop or ("interrupted", "it was cut short")
        return Attempt(trial, begun[0], segment, light, seconds, stop)

    def check(
        self, attempt: Attempt, then: OnChecked, meanwhile: Callable[[], None] = lambda: None
    ) -> Checked:
        """Check a trial and call `then`, in the background of the dark second that follows."""
        hardware, trial = self.hardware, attempt.trial
        checking = hardware.later(lambda: self._check(attempt, then))
        meanwhile()
        hardware.relief()
        checked = hardware.wait_for(checking)
        if checked.verdict != "sound":
            hardware.mark(Event(kind="discard"))
        if checked.verdict == "faulty" and trial.place:
            fate = "left out" if self.log.settled(trial.session, trial.place) else "repeated"
            self.operator.alert(f"{trial} is {fate}: {checked.fault}.")
        return checked

    def skip_unshown(self, trial: PlannedTrial) -> None:
        """Journal a trial that was skipped at its cue, so that a resumed run skips it too."""
        hardware, fault = self.hardware, "the operator skipped it"
        if (segment := hardware.recorder.stretch) is not None:
            shown = hardware.wait_for(self._begin(trial, segment, hardware.clock.now()))
            self.log.record(Checked(id=shown.id, verdict="skipped", fault=fault, duration=0.0))

    def _begin(self, trial: PlannedTrial, segment: JournalSegment, onset: float) -> "Future[Shown]":
        """Journal an onset in the background, since a frame may be due."""

        def record() -> Shown:
            number = len(self.log.shown) + 1
            shown = Shown(id=number, stretch=segment.number, onset=onset, **vars(trial))
            self.log.record(shown)
            return shown

        return self.hardware.later(record)

    def _check(self, attempt: Attempt, then: OnChecked) -> Checked:
        shown, light = attempt.shown.result(), attempt.light
        cut = self.hardware.recorder.cut(attempt.segment.buffer, shown.onset, attempt.duration)
        known = self.log.dead(shown.session)
        found = TrialCheck()
        if attempt.interruption is None:
            found = self._checker.check(cut, attempt.duration, known, light.dropped_frames)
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
            dropped_frames=light.dropped_frames,
            frame_times=np.subtract(light.frame_times, light.onset).round(6).tolist(),
        )
        self.log.record(checked)
        for name in (name for name in checked.dead if name not in known):
            self.operator.alert(
                f"Channel {name} is dead ({found.dead[name]}), and is left out of session "
                f"{shown.session}. Check its electrode."
            )
        if not fault and not self._told_of_timing:
            self._warn_of_timing(checked)
        then(shown, checked, cut)
        return checked

    def _warn_of_timing(self, checked: Checked) -> None:
        declared = self.log.start.sfreq
        if off_rate := abs((checked.rate or declared) / declared - 1) > _RATE_TOLERANCE:
            self.operator.alert(
                f"The stream declares {declared:g} Hz but delivers {checked.rate:.1f} Hz, which "
                "shifts every frequency. Check it with ssvep doctor."
            )
        if checked.by_arrival:
            self.operator.alert(
                "The stream's stamps do not follow the LSL clock, so its samples are timed by "
                "their arrival, and the timing is marked as unverified."
            )
        self._told_of_timing = off_rate or checked.by_arrival
