"""The six people of the exoskeleton recordings as sessions, and how well a score sees flicker."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.personalization.settings import Method, ScoreSettings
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


def _shown_at(fragment: Fragment, frequency: float | None) -> Fragment:
    return replace(fragment, trial=replace(fragment.trial, frequency=frequency))


def flicker_against_rest(session: Session, method: Method) -> tuple[list[float], list[float]]:
    """With the first rest trial as baseline, score the flicker, and the last 4 rests at each Hz."""
    engine = LiveScorer(session.sfreq, session.channels, 50.0, score=ScoreSettings(method=method))
    rest = [_shown_at(each, hz) for each in session.baselines[-4:] for hz in FREQUENCIES]
    for fragment in (session.baselines[0], *session.stimuli, *rest):
        engine.add(fragment)
    values = [each.coefficient for each in engine.scores()]
    return values[: -len(rest)], values[-len(rest) :]


def separation_auc(scored: Sequence[tuple[list[float], list[float]]]) -> float:
    flicker, rest = (np.concatenate(side) for side in zip(*scored, strict=True))
    return roc_auc_score([1] * len(flicker) + [0] * len(rest), [*flicker, *rest])
