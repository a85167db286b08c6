"""How often the check for repeated EEG misses a changed copy, or suspects another session.

python benchmarks/copies.py [--data DIR]
"""

import argparse
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, groupby
from pathlib import Path

import numpy as np
from scipy import signal
from targets import report

from ssvep_app.recordings.array_layout import load_layout
from ssvep_app.recordings.event_map import EventMap, load_event_map
from ssvep_app.recordings.reader import load_source, read_recording
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.same_eeg import Comparable, shared_trials
from ssvep_app.recordings.session import fragment_span
from ssvep_app.recordings.trial_array import open_trial_array


def band_passed(recording: Recording, low: float, high: float, order: int) -> Recording:
    """Filter causally."""
    sections = signal.butter(order, (low, high), "bandpass", fs=recording.sfreq, output="sos")
    return replace(recording, data=signal.sosfilt(sections, recording.data - recording.data[:, :1]))


def standardized(recording: Recording) -> Recording:
    """Take the average reference, and then z-scores."""
    data = recording.data - recording.data.mean(axis=0)
    return replace(recording, data=data / data.std(axis=1, keepdims=True))


def at_100_hz(recording: Recording) -> Recording:
    """Resample."""
    data = signal.resample_poly(recording.data, 100, round(recording.sfreq), axis=1)
    return replace(recording, data=data, sfreq=100.0, gaps=())


def in_16_bits(recording: Recording) -> Recording:
    """Round as EDF does."""
    step = np.ptp(recording.data, axis=1, keepdims=True) / 65535
    return replace(recording, data=np.round(recording.data / step) * step)


CHANGES: list[Callable[[Recording], Recording]] = [
    lambda each: band_passed(each, 8, 30, 6),
    lambda each: band_passed(each, 8, 13, 4),
    lambda each: band_passed(each, 4, 45, 4),
    lambda each: standardized(band_passed(each, 8, 30, 6)),
    lambda each: at_100_hz(band_passed(each, 1, 40, 8)),
]


def people(data: Path, name: str) -> Iterator[list[Recording]]:
    """Yield each person's sessions."""
    if name == "nakanishi":
        for path in sorted(data.glob("nakanishi/*.mat")):
            array = open_trial_array(path, load_layout(name))
            yield [load_source(array.source(trials)) for trials in array.sessions]
        return
    files = sorted([*data.glob(f"{name}/*/*raw.fif"), *data.glob(f"{name}/*.edf")])
    for _, own in groupby(files, lambda path: re.findall(r"subject\d+", path.as_posix())[-1]):
        yield [each.pick(each.indices("eeg")) for each in map(read_recording, own)]


def comparable(recording: Recording, events: EventMap) -> Comparable:
    """Prepare a recording with its valid trials."""
    trials = [trial for trial in events.trials(recording) if not trial.fault]
    spans = [(0, *fragment_span(each.onset, each.duration, recording.sfreq)) for each in trials]
    return Comparable([recording], spans)


def main() -> None:
    """Count, and print each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    usual = os.environ.get("SSVEP_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--data", type=Path, default=usual)
    data = parser.parse_args().data
    for name in ("nakanishi", "exoskeleton", "mamem"):
        events = load_event_map(data / name / "events.toml" if name == "mamem" else name)
        pairs = suspected = trials = found = 0
        for sessions in people(data, name):
            for change in (lambda each: each, *CHANGES[:2]):
                prepared = [comparable(change(each), events) for each in sessions]
                shared = [bool(shared_trials(*pair)) for pair in combinations(prepared, 2)]
                pairs, suspected = pairs + len(shared), suspected + sum(shared)
            first = comparable(sessions[0], events)
            for change in CHANGES:
                found += len(shared_trials(first, Comparable([in_16_bits(change(sessions[0]))])))
                trials += len(first.trials)
        print(name)
        report(
            "pairs of sessions with a false alarm", f"{suspected} of {pairs}", "0", not suspected
        )
        report("trials found in their copies", f"{found} of {trials}")


if __name__ == "__main__":
    main()
