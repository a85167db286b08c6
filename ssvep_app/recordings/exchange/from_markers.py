"""Makes sessions of continuous recordings, with the trials that an event map finds in them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.exchange import inputs
from ssvep_app.recordings.exchange.incoming import (
    Incoming,
    ReadOptions,
    check_memory,
    fault_notes,
    make_session,
)
from ssvep_app.recordings.markers import describe_markers, marker_notes
from ssvep_app.recordings.recording import Gap, Recording
from ssvep_app.recordings.session import Run, Trial, fragment_span
from ssvep_app.recordings.source import Source
from ssvep_app.recordings.study import subject_label

_OVERLAP = 0.05  # seconds


def marked_sessions(
    paths: Sequence[Path],
    subject: str | None,
    event_map: EventMap | None,
    options: ReadOptions,
    progress: Progress,
) -> tuple[list[Incoming], list[str]]:
    """Read files and BIDS folders. Gives warnings about the folders too."""
    groups, warnings = list[tuple[str | None, list[Path]]](), []
    for path in paths:
        if not inputs.is_collection(path):
            groups.append((subject, [path]))
            continue
        files = inputs.bids_files(path, subject)
        marked = [each for each in files if event_map and _fits(event_map, options.open(each))]
        warnings += [
            f"{each.name} has no marker of the event map, and is left out."
            for each in files
            if each not in marked
        ]
        groups += [
            (subject or subject_label(label), group)
            for label, group in inputs.bids_sessions(marked or files)
        ]
    if event_map is None:
        raise _needs_map(options.open(groups[0][1][0]))
    sessions = []
    for done, (label, files) in enumerate(groups):
        progress("Reading sessions", done, len(groups))
        if label is None:
            options.open(files[0])  # a file that cannot be read is the first thing to say
            raise inputs.needs_subject()
        sessions.append(_session(label, files, event_map, options))
        check_memory(sessions)
    return sessions, warnings


def _fits(event_map: EventMap, source: Source) -> bool:
    markers = event_map.candidates(source.markers, source.rests)
    return len(event_map.unmatched(markers)) < len(event_map.events)


def _needs_map(source: Source) -> SsvepError:
    found = " ".join([describe_markers(source.markers), *marker_notes(source.notes)])
    if not source.markers:
        return SsvepError(f"No trial can be found in {source.path}. {found}")
    said = f"An event map must say what the markers of {source.path} mean. {found}"
    return SsvepError(
        f"{said} Write a file like this, and give it with --events:"
        '\n\nduration = 5.0\n[events]\n"1" = "baseline"\n"2" = 13.0',
        plain=said,
    )


def _session(
    subject: str, paths: Sequence[Path], event_map: EventMap, options: ReadOptions
) -> Incoming:
    runs, bad, warnings = list[Run](), list[str](), list[str]()
    for path in paths:
        source = options.open(path)
        recording = options.load(source)
        try:
            trials = event_map.trials(recording)
        except SsvepError as error:
            raise SsvepError(f"{path}: {error}", plain=f"{path}: {error.plain}") from error
        if all(trial.fault for trial in trials):
            causes = marker_notes(recording.notes) or ["Check the event map's duration and offset."]
            raise SsvepError(
                " ".join([f"{path} has no whole trial.", *fault_notes(trials), *causes])
            )
        warnings += [*fault_notes(trials), *_overlaps(trials, recording.sfreq)]
        warnings += [
            f"A baseline reaches {trial.details['trimmed']:.2g} s past the edge of the recording, "
            f"and was trimmed to {trial.duration:.3g} s."
            for trial in trials
            if "trimmed" in trial.details
        ]
        if unmatched := event_map.unmatched(event_map.candidates(source.markers, source.rests)):
            warnings.append(f"These keys of the event map mark nothing: {', '.join(unmatched)}.")
        warnings += options.left_out(source)
        runs += _unbroken_runs(recording, trials)
        bad += options.bad_channels(source)
    return make_session(subject, paths, runs, options, bad=bad, warnings=warnings)


def _overlaps(trials: Sequence[Trial], sfreq: float) -> list[str]:
    spans = sorted(fragment_span(each.onset, each.duration, sfreq) for each in trials)
    count = sum(before[1] - after[0] > _OVERLAP * sfreq for before, after in pairwise(spans))
    return [f"{count} trials run into the next. Check the duration in the event map."] * bool(count)


def _unbroken_runs(recording: Recording, trials: Sequence[Trial]) -> list[Run]:
    """Cut a recording at its gaps, and keep the stretches in which a trial starts."""
    sfreq, samples = recording.sfreq, recording.data.shape[-1]
    edges = sorted({0, samples, *(gap.sample for gap in recording.gaps if gap.breaks)})
    firsts = [min(max(round(trial.onset * sfreq), 0), samples - 1) for trial in trials]
    runs = []
    for start, stop in pairwise(edges):
        inside = [
            replace(trial, onset=(round(trial.onset * sfreq) - start) / sfreq)
            for trial, first in zip(trials, firsts, strict=True)
            if start <= first < stop
        ]
        if inside:
            short = [gap for gap in recording.gaps if start < gap.sample < stop]
            gaps = tuple(Gap(gap.sample - start, gap.duration) for gap in short)
            part = replace(recording, data=recording.data[:, start:stop], gaps=gaps, filled=())
            runs.append(Run(part, tuple(inside)))
    return runs
