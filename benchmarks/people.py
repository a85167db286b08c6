"""The six people of the exoskeleton recordings as sessions, for the scoring benchmarks."""

import argparse
import os
from pathlib import Path

from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.session import Fragment, Session, SessionInfo, cut_fragment

FREQUENCIES = (13.0, 17.0, 21.0)
CREDIT = "real people: Kalunga, Chevallier and Barthélemy 2016"


def add_data_option(parser: argparse.ArgumentParser) -> None:
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=os.environ.get("SSVEP_DATA", beside))


def real_people(data: Path) -> dict[str, list[Session]]:
    """Give each subject's sessions, in time order."""
    folders = sorted((data / "exoskeleton").glob("subject*"))
    if not folders:
        raise SystemExit(f"The exoskeleton recordings are not in {data}. Give --data DIR.")
    return {
        folder.name.removeprefix("subject"): [
            _session(path, number)
            for number, path in enumerate(sorted(folder.glob("*_raw.fif")), start=1)
        ]
        for folder in folders
    }


def _session(path: Path, number: int) -> Session:
    recording = read_recording(path)
    eeg, sfreq = recording.pick(recording.indices("eeg")), recording.sfreq
    fragments = tuple(
        Fragment(cut_fragment(eeg.data, sfreq, trial.onset, trial.duration), trial, number, index)
        for index, trial in enumerate(load_event_map("exoskeleton").trials(recording))
    )
    return Session(number, sfreq, eeg.channels, SessionInfo(origin="imported"), fragments)
