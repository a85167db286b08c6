"""Notices a recording that a participant already has, which would leak into the test session.

Some of the new trials are slid along each earlier session. Where one fits best, the phases of the
two spectra are compared. That survives another format, unit, crop, event map or choice of
channels, and mains hum cannot make two recordings alike.
"""

from collections.abc import Sequence

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.recordings.channels import electrode
from ssvep_app.recordings.exchange.incoming import Incoming
from ssvep_app.recordings.session import Run, fragment_span
from ssvep_app.recordings.stored_run import fingerprints
from ssvep_app.recordings.study import Study

_PROBES = 8
_SAMPLES = 256
_BINS = slice(2, 66)
_ALIKE = 0.9  # mean cosine of the phase differences; for unrelated stretches it is near 0


def compare_with_study(
    study: Study, subject: str, incoming: Sequence[Incoming], progress: Progress
) -> tuple[list[Incoming], list[str]]:
    """Refuse a recording that the participant already has. Gives warnings about the others."""
    known: dict[str, Sequence[Run]] = {
        f"session {number}": study.load_runs(subject, number) for number in study.sessions(subject)
    }
    others = {
        mark: other
        for other in (study.subjects() if study.exists() else [])
        if other != subject
        for number in study.sessions(other)
        for header in study.run_headers(other, number)
        for mark in header.fingerprints
    }
    warnings = []
    for place, new in enumerate(incoming, start=1):
        for name, earlier in known.items():
            share = _repeated_share(new.runs, earlier)
            if share > 0.5:
                raise SsvepError(
                    f'{new.name} holds the same recording as {name} of subject "{subject}". A '
                    "second copy would put test data into training, so nothing was imported. "
                    "Leave that file out."
                )
            warnings += [f"Some trials of {new.name} are also in {name}."] * bool(share)
        name, first = next(iter(known.items()), ("", new.runs))
        same_rate = first[0].recording.sfreq == new.runs[0].recording.sfreq
        if not same_rate or _rows(first).keys() != _rows(new.runs).keys():
            warnings.append(f"{new.name} differs from {name} in its channels or its rate.")
        if twins := {others[mark] for mark in fingerprints(new.runs[0]) if mark in others}:
            warnings.append(f'{new.name} is also in the study as subject "{min(twins)}".')
        known[f"{new.name} (number {place} of this import)"] = new.runs
    return list(incoming), warnings


def _rows(runs: Sequence[Run]) -> dict[str, int]:
    recording = runs[0].recording
    return {electrode(recording.channels[row]): row for row in recording.indices("eeg")}


def _repeated_share(new: Sequence[Run], known: Sequence[Run]) -> float:
    """Give the share of the probed trials that the known runs hold, on one lively channel."""
    ours, theirs = _rows(new), _rows(known)
    pairs = [(ours[name], theirs[name]) for name in ours if name in theirs]
    pairs = pairs or list(zip(ours.values(), theirs.values(), strict=False))
    starts = [
        run.recording.data[:, first : first + _SAMPLES]
        for run in new
        for trial in run.trials
        for first, stop in [fragment_span(trial.onset, trial.duration, run.recording.sfreq)]
        if trial.frequency is not None and not trial.fault and stop - first >= _SAMPLES
    ]
    probes = starts[:: 1 + len(starts) // (_PROBES + 1)]
    if not probes or not pairs:
        return 0.0
    row, other = max(pairs, key=lambda pair: min(len(np.unique(each[pair[0]])) for each in probes))
    earlier = np.concatenate([run.recording.data[other] for run in known])
    return float(np.mean([_holds(earlier, probe[row]) for probe in probes]))


def _holds(signal: FloatArray, probe: FloatArray) -> bool:
    if len(signal) < len(probe) or np.ptp(probe) == 0:
        return False
    slopes, wanted = np.diff(signal), np.diff(probe)
    energy = np.convolve(slopes**2, np.ones(len(wanted)), "valid")
    fit = np.correlate(slopes, wanted, "valid") / np.sqrt(np.where(energy > 0, energy, np.inf))
    both = np.stack([signal[fit.argmax() :][: len(probe)], probe])
    both -= both.mean(axis=1, keepdims=True)
    phases = np.angle(np.fft.rfft(both * np.hanning(len(probe)))[:, _BINS])
    return bool(np.cos(phases[0] - phases[1]).mean() > _ALIKE)
