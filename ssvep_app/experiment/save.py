"""Stores what a visit's journal holds: its sessions, and the lab's record of it."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ssvep_app.acquisition.journal import STEP
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.timeline import stamped_timeline
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.event_log import Checked, EventLog, Shown, Started
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.experiment.trial.check import sensor_warning
from ssvep_app.recordings.recording import Gap, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial, fragment_span
from ssvep_app.recordings.visits import VisitRecord

_BREAK = 1.0  # seconds of gap that end a run
_PIECE = 60.0  # seconds that are searched for gaps at once, since a clock's rate wanders
_OVERLAP = 3.0


_CONTROL_NOTES = {
    "feedback": "A feedback run: all frequencies flickered at once, in the idle trials too.",
    "free": "Free use: all frequencies flickered at once, and where the user looked is not known.",
}


def store_sessions(log: EventLog, *, unfinished: bool) -> None:
    """Store each session that has ended, and with `unfinished` the one under way too.

    A session that cannot be stored does not keep the later ones from being stored.
    """
    failures = []
    for session in unstored_sessions(log, unfinished=unfinished):
        segments = sorted({each.stretch for each in log.shown if each.session == session})
        runs = [run for segment in segments for run in _runs(log, segment)]
        info = _info(log, session, [log.segments[segment][1] for segment in segments])
        try:
            log.study.write_session(log.subject, log.stored_number(session), runs, info, step=STEP)
        except SsvepError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def salvage_journal(log: EventLog) -> list[str]:
    """Store all that a killed run left. A visit's record that is held open only gives a warning."""
    warnings = []
    try:
        store_visit_record(log)
    except SsvepError as error:
        warnings.append(error.plain)
    store_sessions(log, unfinished=True)
    return [*warnings, *log.study.warnings]


def unstored_sessions(log: EventLog, *, unfinished: bool = True) -> list[int]:
    """List the journal's sessions of which the study has less than the journal does."""
    under_way = log.ended + 1
    has_trial = any(each.session == under_way and each.place for each, _ in log.valid())
    sessions = range(1, under_way + (unfinished and has_trial))
    return [session for session in sessions if not _is_stored(log, session)]


def unstored(log: EventLog) -> bool:
    """Tell whether salvaging a journal would add anything to the study."""
    return bool(unstored_sessions(log))


def store_visit_record(log: EventLog) -> None:
    """Save the date and the set-up of a visit that has begun."""
    start, light = log.start, log.start.protocol.stimulus
    if start.time is None:  # a journal of version 1, which has only been salvaged
        return
    record = VisitRecord(
        number=log.visit,
        first_session=start.first_session,
        started=log.starts[0].time,
        protocol=start.name or None,
        stream=start.stream,
        stimulator=start.stimulator,
        screen=light.screen if start.stimulator == "screen" else None,
        port=light.port if start.stimulator == "led" else None,
        refresh_rate=start.refresh_rate,
        mains=start.mains,
        delay=light.delay,
        language=light.language,
    )
    log.study.save_visit(log.subject, record)


def _is_stored(log: EventLog, session: int) -> bool:
    study, subject, number = log.study, log.subject, log.stored_number(session)
    if number not in study.stored_sessions(subject):
        return False
    info = study.session_info(subject, number)
    if info.visit != log.visit:
        return False  # Storing it is then refused, with the reason.
    if not info.unfinished or session <= log.ended:
        return not info.unfinished
    stored = sum(map(len, study.run_trials(subject, number)))
    return stored >= sum(each.session == session for each in log.shown)


def _as_trial(shown: Shown, checked: Checked, onset: float) -> Trial:
    """Make the row of `events.tsv`."""
    details: dict[str, str | float] = {}
    if shown.source is not None:
        details |= {"trial": shown.place, "source": shown.source + 1}
    if checked.light_delay is not None:
        details["light_delay"] = round(checked.light_delay, 4)
    if len(checked.frame_times) > 1:
        details |= {
            "frames": len(checked.frame_times),
            "dropped_frames": checked.dropped_frames,
            "longest_frame": round(float(np.diff(checked.frame_times).max()), 6),
        }
    fault = checked.fault or ("the gaze is not known" if shown.stage == "free" else None)
    shown_as = shown.frequency, shown.stage, fault, details, shown.phase, shown.lights
    return Trial(onset, checked.duration, *shown_as)


def _info(log: EventLog, number: int, starts: list[Started]) -> SessionInfo:
    start, protocol = starts[-1], starts[-1].protocol
    verdicts = [checked for shown, checked in log.valid() if shown.session == number]
    by_arrival = any(each.by_arrival for each in verdicts)
    notes = [note for each in starts for note in each.notes]
    if start.kind in _CONTROL_NOTES or any(each.stage == "feedback" for each in log.shown):
        notes.insert(0, _CONTROL_NOTES.get(start.kind, _CONTROL_NOTES["feedback"]))
    left_out = log.left_out(number)
    sensors = {name: reason for each in verdicts for name, reason in each.sensors.items()}
    notes += [sensor_warning(name, why) for name, why in sensors.items() if name not in left_out]
    if by_arrival:
        notes.append("The stream's stamps were not on the LSL clock; samples are timed by arrival.")
    return SessionInfo(
        origin="recorded",
        mains=start.mains,
        mains_assumed=start.mains_assumed,
        simulated=start.simulated,
        unfinished=number > log.ended,
        timing_verified=all(each.timing_verified for each in starts) and not by_arrival,
        reference=protocol.channels.reference,
        bad_channels=tuple(left_out),
        bad_reasons=left_out,
        scored_channels=start.scored,
        visit=log.visit,
        kept=log.kept.frequencies if log.kept else None,
        keeps_worst=protocol.selection.keep_worst > 0 and protocol.stage(1) == "search",
        filter=protocol.filter,
        score=protocol.score.model_dump(mode="json"),
        protocol=_shareable(protocol),
        seed=start.seed,
        notes=tuple(dict.fromkeys(notes)),
    )


def _shareable(protocol: Protocol) -> dict[str, Any]:
    """Give a protocol without the folders of the files that it names, which may hold a name."""
    table = protocol.model_dump(mode="json")
    table["stimulus"]["language"] = Path(protocol.stimulus.language).name
    table["train"] = protocol.train and Path(protocol.train).name
    return table


def _runs(log: EventLog, segment: int) -> Iterator[Run]:
    """Split a segment at its long gaps, and give each part its trials."""
    start = log.segments[segment][1]
    sfreq = start.sfreq
    samples = log.journal.read(segment, len(start.channels))
    if len(samples) < 2:
        return
    rows = [_placed(log, each, samples) for each in log.shown if each.stretch == segment]
    whole = [
        (first, first + fragment_span(0.0, checked.duration, sfreq)[1])
        for first, _, checked in rows
        if checked.verdict == "sound"
    ]
    gaps = _gaps(samples.counted_by(start.kinds or ()), sfreq)
    breaks = [
        gap.sample
        for gap in gaps
        if gap.duration >= _BREAK and not any(first < gap.sample < stop for first, stop in whole)
    ]
    _hold_over_missing(samples.data)
    for first, stop in pairwise([0, *breaks, len(samples)]):
        trials = []
        for sample, shown, checked in rows:
            if first <= sample < stop:
                trials.append(
                    _as_trial(
                        shown, _within(checked, stop - sample, sfreq), (sample - first) / sfreq
                    )
                )
        recording = Recording(
            samples.data[:, first:stop],
            sfreq,
            start.channels,
            start.kinds or tuple("eeg" for _ in start.channels),
            gaps=tuple(Gap(g.sample - first, g.duration) for g in gaps if first < g.sample < stop),
        )
        yield Run(recording, tuple(trials))


def _placed(log: EventLog, shown: Shown, samples: Samples) -> tuple[int, Shown, Checked]:
    """Give a trial's first sample. One that the run did not live to check is placed by arrival."""
    checked = log.checked.get(shown.id) or Checked(
        id=shown.id, verdict="interrupted", fault="the run ended in it", duration=shown.duration
    )
    sample = checked.sample
    if sample is None:
        sample = int(np.searchsorted(samples.arrivals, shown.onset))
    return min(max(sample, 0), len(samples) - 1), shown, checked


def _within(checked: Checked, samples: int, sfreq: float) -> Checked:
    """Cut a trial short where the recording ends in it, as after a power cut."""
    if fragment_span(0.0, checked.duration, sfreq)[1] <= samples:
        return checked
    fault = checked.fault or "the recording ends in it"
    return checked.model_copy(update={"duration": samples / sfreq, "fault": fault})


def _gaps(samples: Samples, sfreq: float) -> list[Gap]:
    piece, overlap = round(_PIECE * sfreq), round(_OVERLAP * sfreq)
    gaps = []
    for start in range(0, len(samples), piece):
        first = max(0, start - overlap)
        for gap in stamped_timeline(samples[first : start + piece + overlap], sfreq).gaps:
            if start <= first + gap.sample < start + piece:
                gaps.append(Gap(first + gap.sample, gap.duration))
    return gaps


def _hold_over_missing(data: FloatArray) -> None:
    """Repeat the last value where a sample is no number, which EDF cannot hold."""
    for row in data:
        known = np.isfinite(row)
        if not known.any():
            row[:] = 0.0
        elif not known.all():
            row[:] = row[
                np.maximum.accumulate(np.where(known, np.arange(len(row)), known.argmax()))
            ]
