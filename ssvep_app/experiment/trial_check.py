"""Decides whether a trial is sound, and scores those that are."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.base.arrays import FloatArray
from ssvep_app.experiment.event_log import EventLog, Judged, Shown, Verdict
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.experiment.save import as_trial
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.recordings.session import Fragment, fragment_span
from ssvep_app.stimulus.interface import Presentation

Interruption = tuple[Verdict, str]
"""The verdict on a trial that was cut short, and why it was."""

_RATE_TOLERANCE = 0.005


def flat_channels(data: FloatArray, sfreq: float, channels: tuple[str, ...]) -> dict[str, str]:
    """Name the channels that carry no signal, each with what shows it."""
    states = zip(channels, assess_channels(data, sfreq), strict=True)
    return {name: state.reason for name, state in states if state.status == "flat"}


def sample_fault(cut: Cut | None, duration: float, sfreq: float, tolerance: float) -> str | None:
    """Say what is wrong with a trial's samples, if more than `tolerance` seconds are missing."""
    if cut is None:
        return "no samples came"
    if cut.missing > tolerance + 1e-6 or cut.data.shape[-1] < fragment_span(0, duration, sfreq)[1]:
        return f"{1000 * cut.missing:.0f} ms of samples are missing"
    return None


class TrialChecker:
    """Journals the verdict on each trial, and keeps `engine` in step with the journal."""

    def __init__(self, history: EventLog, alert: Callable[[str], None]) -> None:
        self._history, self._alert = history, alert
        self._start = history.start
        self._told_of_timing = False
        self._rescore()

    def judge(
        self,
        shown: Shown,
        presentation: Presentation,
        interruption: Interruption | None,
        cut: Cut | None,
        origin: int,
    ) -> Judged:
        """Judge a trial by its light and its samples. `origin` is its stretch's first sample."""
        flat: dict[str, str] = {}
        verdict: Verdict
        if interruption:
            verdict, fault = interruption
        else:
            fault, flat = self._inspect(shown, presentation, cut)
            verdict = "faulty" if fault else "sound"
        frames = np.subtract(presentation.frame_times, presentation.onset).round(6)
        judged = Judged(
            id=shown.id,
            verdict=verdict,
            fault=fault or None,
            sample=None if cut is None else cut.first - origin,
            duration=presentation.offset - presentation.onset if interruption else shown.duration,
            rate=None if cut is None else cut.timeline.rate,
            by_arrival=cut is not None and cut.timeline.by_arrival,
            dead=tuple(flat),
            dropped_frames=presentation.dropped_frames,
            frame_times=tuple(frames.tolist()),
        )
        self._history.record(judged)
        if verdict == "sound" and cut is not None:
            self._warn(shown, judged, flat)
            self._score(shown, judged, cut.data)
        return judged

    def withdraw(self, judged: Judged, reason: str) -> None:
        """Take back a verdict, so that the trial is left out and shown again."""
        changes = {"verdict": "interrupted", "fault": judged.fault or reason}
        self._history.record(judged.model_copy(update=changes))
        self._rescore()

    def _inspect(
        self, shown: Shown, presentation: Presentation, cut: Cut | None
    ) -> tuple[str, dict[str, str]]:
        start, tolerance = self._start, self._start.protocol.tolerance
        fault = sample_fault(cut, shown.duration, start.sfreq, tolerance.gap)
        if fault or cut is None:
            return fault or "", {}
        if presentation.dropped_frames > tolerance.dropped_frames:
            return f"{presentation.dropped_frames} frames were dropped", {}
        flat = flat_channels(cut.data, start.sfreq, start.channels)
        if {*flat, *self._history.dead(shown.session)} == set(start.channels):
            return f"no channel has a whole signal ({next(iter(flat.values()))})", {}
        return "", flat

    def _warn(self, shown: Shown, judged: Judged, flat: dict[str, str]) -> None:
        for name, reason in flat.items():
            if (shown.session, name) not in self._dead:
                self._alert(
                    f"Channel {name} is dead ({reason}), and is left out of session "
                    f"{shown.session}. Check its electrode."
                )
        if not self._told_of_timing and judged.rate is not None:
            declared = self._start.sfreq
            if off_rate := abs(judged.rate / declared - 1) > _RATE_TOLERANCE:
                self._alert(
                    f"The stream declares {declared:g} Hz but delivers {judged.rate:.1f} Hz, which "
                    "shifts every frequency. Check it with ssvep doctor."
                )
            if judged.by_arrival:
                self._alert(
                    "The stream's stamps do not follow the LSL clock, so its samples are timed by "
                    "their arrival, and the timing is marked as unverified."
                )
            self._told_of_timing = off_rate or judged.by_arrival

    def _score(self, shown: Shown, judged: Judged, data: FloatArray) -> None:
        self._dead |= {(shown.session, name) for name in judged.dead}
        self.engine.leave_out(shown.session, judged.dead)
        trial = as_trial(shown, judged, (judged.sample or 0) / self._start.sfreq)
        self.engine.add(Fragment(data, trial, shown.session, self._counts[shown.session]))
        self._counts[shown.session] += 1

    def _rescore(self) -> None:
        """Score afresh all that the journal holds."""
        start, protocol = self._start, self._start.protocol
        self.engine = LiveScorer(
            start.sfreq, start.channels, start.mains, protocol.filter, protocol.score
        )
        self._counts = Counter[int]()
        self._dead: set[tuple[int, str]] = set()
        for shown, judged in self._history.sound():
            size = fragment_span(0.0, judged.duration, start.sfreq)[1]
            samples = self._history.journal.read(
                shown.stretch, len(start.channels), judged.sample or 0, size
            )
            if len(samples) == size:
                self._score(shown, judged, samples.data)
            else:
                fault = {"verdict": "interrupted", "fault": "its samples did not reach the disk"}
                self._history.record(judged.model_copy(update=fault))
