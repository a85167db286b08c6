"""Makes sessions of an array of trials."""

from dataclasses import replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.array_layout import ArrayLayout
from ssvep_app.recordings.event_map import trial_fault
from ssvep_app.recordings.exchange.incoming import Incoming, ReadOptions, fault_notes, make_session
from ssvep_app.recordings.exchange.inputs import needs_subject
from ssvep_app.recordings.formats.arrays import is_array_file
from ssvep_app.recordings.reader import checked_source
from ssvep_app.recordings.session import Light, Run, Trial, fragment_span
from ssvep_app.recordings.study import subject_label
from ssvep_app.recordings.trial_array import open_trial_array


def array_sessions(
    path: Path, layout: ArrayLayout, subject: str | None, options: ReadOptions
) -> list[Incoming]:
    """Read a file's sessions. Each is one run: its trials end to end, with gaps between them."""
    if path.exists() and not is_array_file(path):
        raise SsvepError(
            f"{path} is no .mat, .npy or .npz file, and a layout describes only those. A recording "
            "with markers needs an event map."
        )
    array = open_trial_array(path, layout)
    if (subject := subject or layout.subject_of(path)) is None:
        raise needs_subject()
    classes = list(zip(layout.frequencies, layout.radians, strict=True))
    lights = tuple(Light(hz, phase) for hz, phase in classes if hz and layout.together)
    sessions = []
    for number, chosen in enumerate(array.sessions, start=1):
        source = checked_source(array.source(chosen), sfreq=options.sfreq, unit=options.unit)
        recording = options.load(source)
        trials = []
        for marker, index in zip(source.markers, chosen, strict=True):
            hz, phase = classes[array.classes[index]]
            span = fragment_span(marker.onset, marker.duration, source.sfreq)
            trial = Trial(marker.onset, marker.duration, None, fault=trial_fault(recording, *span))
            stage = "calibration" if lights else "main"
            flicker = replace(trial, frequency=hz, stage=stage, phase=phase, lights=lights)
            trials.append(flicker if hz else trial)
        session = make_session(
            subject_label(subject),
            [path],
            [Run(recording, tuple(trials))],
            options,
            warnings=[*fault_notes(trials), *options.left_out(source)],
        )
        sessions.append(replace(session, part=f"session {number} of " * (len(array.sessions) > 1)))
    return sessions
