"""Stores what a run gave: sessions from its journal, and the figures of feedback.

A feedback run is a study of one session, apart from the subject's own. Its trials end at the
decision, so they must not train or test a model unless somebody means them to.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from pydantic_core import to_jsonable_python

from ssvep_app.acquisition.journal import STEP
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.timeline import stamped_timeline
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.storage import versions, write_document
from ssvep_app.experiment.event_log import Checked, EventLog, Shown, Started
from ssvep_app.experiment.protocol import FeedbackProtocol
from ssvep_app.experiment.results import FeedbackResult
from ssvep_app.recordings.recording import Gap, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial, fragment_span
from ssvep_app.recordings.study import Study

_BREAK = 1.0  # seconds of gap that end a run
_PIECE = 60.0  # seconds that are searched for gaps at once, since a clock's rate wanders
_OVERLAP = 3.0


def store_sessions(log: EventLog, *, unfinished: bool) -> None:
    """Store each session that has ended, and with `unfinished` the one under way too."""
    study, subject = log.study, log.subject
    stored = study.sessions(subject)
    under_way = log.ended + 1
    has_trial = any(each.session == under_way and each.place for each, _ in log.valid())
    for number in range(1, under_way + (unfinished and has_trial)):
        if number in stored and not study.session_info(subject, number).unfinished:
            continue
        segments = sorted({each.stretch for each in log.shown if each.session == number})
        runs = [run for segment in segments for run in _runs(log, segment)]
        starts = [log.segments[segment][1] for segment in segments]
        study.write_session(subject, number, runs, _info(log, number, starts), step=STEP)


def feedback_runs(study: Study, subject: str) -> list[Study]:
    """List a participant's feedback runs, oldest first."""
    folder = study.root / "sourcedata" / "feedback" / f"sub-{subject}"
    names = (path.name.removeprefix("run-") for path in folder.glob("run-*/"))
    return [Study(folder / f"run-{n}") for n in sorted(int(n) for n in names if n.isdecimal())]


def next_feedback_run(study: Study, subject: str) -> Study:
    """Give the place of a new run. Nothing is made until something is written."""
    last = max((int(run.root.name[4:]) for run in feedback_runs(study, subject)), default=0)
    return Study(study.root / "sourcedata" / "feedback" / f"sub-{subject}" / f"run-{last + 1}")


def store_feedback(result: FeedbackResult, protocol: FeedbackProtocol) -> None:
    """Write a run's trials and figures beside its recording."""
    content = {**to_jsonable_python(result), "protocol": protocol.model_dump(mode="json")}
    path = result.path / "feedback.json"
    write_document(path, {**content, "versions": versions()}, kind="ssvep-feedback", version=1)


def _as_trial(shown: Shown, checked: Checked, onset: float) -> Trial:
    """Make the row of `events.tsv`."""
    details: dict[str, str | float] = {}
    if shown.source is not None:
        details |= {"trial": shown.place, "source": shown.source + 1}
    if len(checked.frame_times) > 1:
        details |= {
            "frames": len(checked.frame_times),
            "dropped_frames": checked.dropped_frames,
            "longest_frame": round(float(np.diff(checked.frame_times).max()), 6),
        }
    return Trial(onset, checked.duration, shown.frequency, shown.stage, checked.fault, details)


def _info(log: EventLog, number: int, starts: list[Started]) -> SessionInfo:
    start, protocol = starts[-1], starts[-1].protocol
    verdicts = [checked for shown, checked in log.valid() if shown.session == number]
    by_arrival = any(each.by_arrival for each in verdicts)
    notes = [note for each in starts for note in each.notes]
    if any(each.stage in ("feedback", "idle") for each in log.shown):
        notes.insert(
            0, "A feedback run: all frequencies flickered at once, in the idle trials too."
        )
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
        bad_channels=log.dead(number),
        kept=log.kept.frequencies if log.kept else None,
        keeps_worst=protocol.selection.keep_worst > 0,
        filter=protocol.filter,
        score=protocol.score.model_dump(mode="json"),
        protocol=protocol.model_dump(mode="json"),
        seed=start.seed,
        notes=tuple(dict.fromkeys(notes)),
    )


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
    gaps = _gaps(samples, sfreq)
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
            tuple("eeg" for _ in start.channels),
            gaps=tuple(Gap(g.sample - first, g.duration) for g in gaps if first < g.sample < stop),
        )
        yield Run(recording, tuple(trials))


def _placed(log: EventLog, shown: Shown, samples: Samples) -> tuple[int, Shown, Checked]:
    """Give a trial's first sample. One that the run did not live to judge is placed by arrival."""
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
