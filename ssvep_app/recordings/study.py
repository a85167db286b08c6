"""A study: a BIDS folder whose sessions are written whole or not at all, and never replaced."""

import re
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ssvep_app import __version__
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import check_version, write_text
from ssvep_app.base.text import decode_text
from ssvep_app.recordings import stored_run
from ssvep_app.recordings.session import Fragment, Run, Session, SessionInfo, Trial, cut_fragment
from ssvep_app.recordings.sidecars import read_json, write_json
from ssvep_app.recordings.stored_run import FORMAT_VERSION, KEY, RunHeader

_DESCRIPTION = "dataset_description.json"
_LOCK_WAIT = 60  # seconds, for the short lock on the study's own files
_RENAME_TRIES = 30
_README = """\
Steady-state visual evoked potentials, stored by ssvep.

Each session holds unfiltered EEG. Its events.tsv lists the baselines, which have no flicker, and
the trials with their frequency in Hz. Profiles, models and reports are in derivatives/ssvep.
"""


def subject_label(subject: str) -> str:
    """Check a participant's ID, and give it without any "sub-" before it."""
    label = subject.removeprefix("sub-")
    if not re.fullmatch(r"[A-Za-z0-9]{1,64}", label):
        raise SsvepError(
            f'"{subject}" cannot be a subject ID: BIDS allows only the letters A to Z and digits, '
            "and we allow 64 of them. Use a code such as 01 or P07, and never a name."
        )
    return label


@dataclass(frozen=True, eq=False)
class NewSession:
    """A session that is about to be stored. See `Study.write_session` for `step`."""

    subject: str
    number: int
    runs: Sequence[Run]
    info: SessionInfo
    step: float | None = None


class Study:
    """The folder `root`. It need not exist: the first session that is written makes it."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        if self.root.is_file():
            raise SsvepError(f"{self.root} is a file, and a study is a folder. Give a folder.")

    def exists(self) -> bool:
        """Tell whether a study is here. One of a newer format is refused."""
        path = self.root / _DESCRIPTION
        if not path.is_file():
            return False
        if isinstance(ours := read_json(path).get(KEY), dict):
            check_version(ours.get("format_version"), newest=FORMAT_VERSION, source=path)
        return True

    def subjects(self) -> list[str]:
        """List the participants who have a session. It is an error if there is no study."""
        if not self.exists():
            raise SsvepError(
                f"There is no study in {self.root} (it has no {_DESCRIPTION}). Check the path, "
                "or start one with `ssvep run` or `ssvep import`."
            )
        labels = _labels(self.root, r"sub-([A-Za-z0-9]{1,64})")
        return sorted(label for label in labels if self.sessions(label))

    def sessions(self, subject: str) -> list[int]:
        """List a participant's session numbers: none, if the participant or the study is new."""
        return sorted(map(int, _labels(self._subject_folder(subject), r"ses-([1-9]\d*)")))

    def require(self, subject: str) -> list[int]:
        """List a participant's session numbers. It is an error if there are none."""
        known = self.subjects()
        if subject_label(subject) not in known:
            raise SsvepError(
                f'No subject "{subject}" in the study {self.root} '
                f"(it has {', '.join(known) or 'none'}). Check --subject."
            )
        return self.sessions(subject)

    def session_info(self, subject: str, number: int) -> SessionInfo:
        """Read how a session came about, without its samples."""
        return self.run_headers(subject, number)[0].session

    def run_headers(self, subject: str, number: int) -> list[RunHeader]:
        """Read the channels, rate and length of each run, without the samples."""
        return [stored_run.read_run_header(stem) for stem in self._stems(subject, number)]

    def load_runs(self, subject: str, number: int) -> list[Run]:
        """Load a session's continuous recordings, with all their channels and trials."""
        return [stored_run.read_run(stem) for stem in self._stems(subject, number)]

    def load_session(self, subject: str, number: int) -> Session:
        """Load a session's sound baselines and trials, on its good EEG channels."""
        headers = self.run_headers(subject, number)
        info, first = headers[0].session, headers[0]
        channels = tuple(
            name
            for name, kind in zip(first.channels, first.kinds, strict=True)
            if kind == "eeg" and name not in info.bad_channels
        )
        fragments, left_out = list[Fragment](), list[Trial]()
        for stem in self._stems(subject, number):
            run = stored_run.read_run(stem)
            rows = [run.recording.channels.index(name) for name in channels]
            for trial in run.trials:
                if trial.fault:
                    left_out.append(trial)
                    continue
                data = cut_fragment(run.recording.data, first.sfreq, trial.onset, trial.duration)
                fragments.append(Fragment(data[rows], trial, number, len(fragments)))
        return Session(number, first.sfreq, channels, info, tuple(fragments), tuple(left_out))

    def load_sessions(self, subject: str) -> list[Session]:
        """Load all of a participant's sessions, in order."""
        return [self.load_session(subject, number) for number in self.require(subject)]

    def write_session(
        self,
        subject: str,
        number: int,
        runs: Sequence[Run],
        info: SessionInfo,
        *,
        step: float | None = None,
    ) -> Path:
        """Store a session and give its folder. Samples on the grid of `step` µV stay exact."""
        self.write_sessions([NewSession(subject, number, runs, info, step)])
        return self._session_folder(subject, number)

    def write_sessions(
        self, sessions: Sequence[NewSession], *, progress: Progress = no_progress
    ) -> None:
        """Store all of these sessions, or else leave the study as it was."""
        for session in sessions:
            self._check_new(session)
        staging = self.root / f".partial-{uuid.uuid4().hex[:8]}"
        with ExitStack() as undo:
            try:
                _make_folder(self.root, undo)
                undo.callback(shutil.rmtree, staging, ignore_errors=True)
                for done, session in enumerate(sessions):
                    progress("Writing sessions", done, len(sessions))
                    _stage(staging / str(done), session)
                for done, session in enumerate(sessions):
                    folder = self._session_folder(session.subject, session.number)
                    _make_folder(folder.parent, undo)
                    if self._extends_unfinished(session):
                        _rename(folder, staging / f"{done}-old")
                        undo.callback(_rename, staging / f"{done}-old", folder)
                    _rename(staging / str(done), folder)  # fails where a session has come since
                    undo.callback(shutil.rmtree, folder)
                self._describe()
            except OSError as error:
                raise SsvepError(
                    f"Cannot write to the study {self.root}: {error.strerror or error}. Nothing "
                    "was changed. Check the free space, and close programs that have it open."
                ) from error
            undo.pop_all()
        shutil.rmtree(staging, ignore_errors=True)

    def derivatives(self, subject: str | None = None) -> Path:
        """Give the folder for what is computed from the recordings. It is not made here."""
        folder = self.root / "derivatives" / "ssvep"
        return folder if subject is None else folder / f"sub-{subject_label(subject)}"

    @contextmanager
    def lock(self, subject: str) -> Iterator[None]:
        """Keep other runs and imports away from a participant. A process that dies lets go."""
        lock = self._file_lock(f"sub-{subject_label(subject).lower()}")
        try:
            lock.acquire(timeout=0)
        except Timeout as error:
            raise SsvepError(
                f'Another run or import is writing subject "{subject}" in {self.root}. '
                "Wait until it ends, or stop it."
            ) from error
        try:
            yield
        finally:
            lock.release()

    def _file_lock(self, name: str) -> FileLock:
        folder = self.root / ".locks"
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / f"{name}.lock", timeout=_LOCK_WAIT, thread_local=False)

    def _subject_folder(self, subject: str) -> Path:
        return self.root / f"sub-{subject_label(subject)}"

    def _session_folder(self, subject: str, number: int) -> Path:
        return self._subject_folder(subject) / f"ses-{number}"

    def _stems(self, subject: str, number: int) -> list[Path]:
        folder = self._session_folder(subject, number) / "eeg"
        if not folder.is_dir():
            known = ", ".join(map(str, self.require(subject)))
            raise SsvepError(f'Subject "{subject}" has no session {number} (only {known}).')
        names = {path.name.rpartition("_")[0] for path in folder.glob("sub-*_eeg.*")}
        if not names:
            raise SsvepError(f"{folder} holds no recording. Restore it from a backup.")
        return [folder / name for name in sorted(names, key=lambda name: (len(name), name))]

    def _check_new(self, session: NewSession) -> None:
        label = subject_label(session.subject)
        for other in self.subjects() if self.exists() else []:
            if other != label and other.lower() == label.lower():
                raise SsvepError(
                    f'The study has a subject "{other}", and Windows cannot tell that from '
                    f'"{label}". Use "{other}", or another ID.'
                )
        stored = self._session_folder(label, session.number).exists()
        if stored and not self._extends_unfinished(session):
            raise SsvepError(
                f'Subject "{label}" already has session {session.number} in {self.root}, and '
                "recorded data is never overwritten. Use another subject ID or another study."
            )
        layouts = {(run.recording.sfreq, run.recording.channels) for run in session.runs}
        if session.number < 1 or len(layouts) != 1:
            raise SsvepError(
                f'Session {session.number} of "{label}" needs a number from 1 on, and one or more '
                "runs that all have the same channels and sampling rate."
            )
        for run in session.runs:
            for trial in (trial for trial in run.trials if not trial.fault):
                cut_fragment(
                    run.recording.data[:0], run.recording.sfreq, trial.onset, trial.duration
                )

    def _extends_unfinished(self, session: NewSession) -> bool:
        """Tell whether this is a resumed session, with no fewer samples than are stored of it."""
        if not self._session_folder(session.subject, session.number).exists():
            return False
        stored = self.run_headers(session.subject, session.number)
        samples = sum(run.recording.data.shape[-1] for run in session.runs)
        return stored[0].session.unfinished and samples >= sum(run.samples for run in stored)

    def _describe(self) -> None:
        """Add the files of the study's top level, and keep what the user has put in them."""
        with self._file_lock("study"):
            if not self.exists():
                description = {
                    "Name": "SSVEP study",
                    "BIDSVersion": "1.10.0",
                    "DatasetType": "raw",
                    "GeneratedBy": [{"Name": "ssvep", "Version": __version__}],
                    KEY: {"format_version": FORMAT_VERSION},
                }
                write_json(self.root / _DESCRIPTION, description)
                if not any(self.root.glob("README*")):
                    write_text(self.root / "README", _README)
            table = self.root / "participants.tsv"
            text = decode_text(table.read_bytes()) if table.is_file() else ""
            lines = [line for line in text.splitlines() if line.strip()] or ["participant_id"]
            listed = {line.split("\t")[0].strip('" ') for line in lines}
            empty = "\tn/a" * lines[0].count("\t")
            new = [f"sub-{each}{empty}" for each in self.subjects() if f"sub-{each}" not in listed]
            if new:
                write_text(table, "\n".join(lines + new) + "\n")


def _labels(folder: Path, pattern: str) -> list[str]:
    names = [path.name for path in folder.iterdir() if path.is_dir()] if folder.is_dir() else []
    return [found[1] for name in names if (found := re.fullmatch(pattern, name))]


def _make_folder(folder: Path, undo: ExitStack) -> None:
    """Make a folder and its parents, each to be removed again on failure if it is empty."""
    if not folder.is_dir():
        _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, folder)


def _rename(folder: Path, target: Path) -> None:
    """Rename a folder, and wait for Windows's virus scanner if that still has a file of it open."""
    for _ in range(_RENAME_TRIES):
        with suppress(PermissionError):
            folder.rename(target)
            return
        time.sleep(0.1)
    folder.rename(target)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _stage(folder: Path, session: NewSession) -> None:
    name = f"sub-{subject_label(session.subject)}_ses-{session.number}_task-ssvep"
    for place, run in enumerate(session.runs, start=1):
        stem = name if len(session.runs) == 1 else f"{name}_run-{place}"
        stored_run.write_run(folder / "eeg" / stem, run, session.info, session.step)
