"""Makes a study's sessions from the journal of a sitting."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ssvep_app.acquisition.journal import STEP
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.timeline import stamped_timeline
from ssvep_app.base.arrays import FloatArray
from ssvep_app.experiment.event_log import EventLog, Judged, Shown, Started
from ssvep_app.recordings.recording import Gap, Recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial, fragment_span
from ssvep_app.recordings.study import Study

_BREAK = 1.0  # seconds of gap that end a run
_PIECE = 60.0  # seconds that are searched for gaps at once, since a clock's rate wanders
_OVERLAP = 3.0


def store_sessions(history: EventLog, study: Study, subject: str, *, unfinished: bool) -> None:
    """Store each session that has ended, and with `unfinished` the one under way too."""
    stored = study.sessions(subject)
    under_way = history.ended + 1
    has_trial = any(each.session == under_way and each.place for each, _ in history.sound())
    for number in range(1, under_way + (unfinished and has_trial)):
        if number in stored and not study.session_info(subject, number).unfinished:
            continue
        stretches = sorted({each.stretch for each in history.shown if each.session == number})
        runs = [run for stretch in stretches for run in _runs(history, stretch)]
        starts = [history.stretches[stretch][1] for stretch in stretches]
        study.write_session(subject, number, runs, _info(history, number, starts), step=STEP)


def as_trial(shown: Shown, judged: Judged, onset: float) -> Trial:
    """Make the row of `events.tsv`."""
    details: dict[str, str | float] = {}
    if shown.source is not None:
        details |= {"trial": shown.place, "source": shown.source + 1}
    if len(judged.frame_times) > 1:
        details |= {
            "frames": len(judged.frame_times),
            "dropped_frames": judged.dropped_frames,
            "longest_frame": round(float(np.diff(judged.frame_times).max()), 6),
        }
    return Trial(onset, judged.duration, shown.frequency, shown.stage, judged.fault, details)


def _info(history: EventLog, number: int, starts: list[Started]) -> SessionInfo:
    start, protocol = starts[-1], starts[-1].protocol
    verdicts = [judged for shown, judged in history.sound() if shown.session == number]
    by_arrival = any(each.by_arrival for each in verdicts)
    notes = [note for each in starts for note in each.notes]
    if by_arrival:
        notes.append("The stream's stamps were not on the LSL clock; samples are timed by arrival.")
    return SessionInfo(
        origin="recorded",
        mains=start.mains,
        mains_assumed=start.mains_assumed,
        simulated=start.simulated,
        unfinished=number > history.ended,
        timing_verified=all(each.timing_verified for each in starts) and not by_arrival,
        reference=protocol.channels.reference,
        bad_channels=history.dead(number),
        kept=history.kept.frequencies if history.kept else None,
        keeps_worst=protocol.selection.keep_worst > 0,
        filter=protocol.filter,
        score=protocol.score.model_dump(mode="json"),
        protocol=protocol.model_dump(mode="json"),
        seed=start.seed,
        notes=tuple(dict.fromkeys(notes)),
    )


def _runs(history: EventLog, stretch: int) -> Iterator[Run]:
    """Split a stretch at its long gaps, and give each part its trials."""
    start = history.stretches[stretch][1]
    sfreq = start.sfreq
    samples = history.journal.read(stretch, len(start.channels))
    if len(samples) < 2:
        return
    rows = [_placed(history, each, samples) for each in history.shown if each.stretch == stretch]
    whole = [
        (first, first + fragment_span(0.0, judged.duration, sfreq)[1])
        for first, _, judged in rows
        if judged.verdict == "sound"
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
        for sample, shown, judged in rows:
            if first <= sample < stop:
                trials.append(
                    as_trial(shown, _within(judged, stop - sample, sfreq), (sample - first) / sfreq)
                )
        recording = Recording(
            samples.data[:, first:stop],
            sfreq,
            start.channels,
            tuple("eeg" for _ in start.channels),
            gaps=tuple(Gap(g.sample - first, g.duration) for g in gaps if first < g.sample < stop),
        )
        yield Run(recording, tuple(trials))


def _placed(history: EventLog, shown: Shown, samples: Samples) -> tuple[int, Shown, Judged]:
    """Give a trial's first sample. One that the run did not live to judge is placed by arrival."""
    judged = history.judged.get(shown.id) or Judged(
        id=shown.id, verdict="interrupted", fault="the run ended in it", duration=shown.duration
    )
    sample = judged.sample
    if sample is None:
        sample = int(np.searchsorted(samples.arrivals, shown.onset))
    return min(max(sample, 0), len(samples) - 1), shown, judged


def _within(judged: Judged, samples: int, sfreq: float) -> Judged:
    """Cut a trial short where the recording ends in it, as after a power cut."""
    if fragment_span(0.0, judged.duration, sfreq)[1] <= samples:
        return judged
    fault = judged.fault or "the recording ends in it"
    return judged.model_copy(update={"duration": samples / sfreq, "fault": fault})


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
