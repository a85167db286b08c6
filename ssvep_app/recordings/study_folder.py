"""Where things lie in a study's folder, and the locks that keep two writers apart."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ssvep_app import __version__
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import check_version, write_text
from ssvep_app.recordings.sidecars import read_json, write_json
from ssvep_app.recordings.stored_run import FORMAT_VERSION, KEY

DESCRIPTION = "dataset_description.json"
_SUBJECT = r"sub-([A-Za-z0-9]{1,64})"
_LOCK_WAIT = 60  # seconds, for the short lock on the study's own files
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


class StudyFolder:
    """The paths of a study, whether or not they exist yet."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.private = root / "sourcedata" / "ssvep"
        """What must not be shared: journals, dates and notes."""

    def exists(self) -> bool:
        """Tell whether a study is here. One of a newer format is refused."""
        path = self.root / DESCRIPTION
        if not path.is_file():
            return False
        if isinstance(ours := read_json(path).get(KEY), dict):
            check_version(ours.get("format_version"), newest=FORMAT_VERSION, source=path)
        return True

    def describe(self) -> None:
        """Add the description and the README of a new study."""
        with self.tables_lock():
            if not self.exists():
                description = {
                    "Name": "SSVEP study",
                    "BIDSVersion": "1.10.0",
                    "DatasetType": "raw",
                    "GeneratedBy": [{"Name": "ssvep", "Version": __version__}],
                    KEY: {"format_version": FORMAT_VERSION},
                }
                if not any(self.root.glob("README*")):
                    write_text(self.root / "README", _README)
                write_json(self.root / DESCRIPTION, description)

    def stored_subjects(self) -> list[str]:
        """List the participants who have a session on disk."""
        return sorted(each for each in _labels(self.root, _SUBJECT) if self.stored_sessions(each))

    def started_subjects(self) -> list[str]:
        """List the participants who have a journal or a visit's record."""
        return _labels(self.private, _SUBJECT)

    def stored_sessions(self, subject: str) -> list[int]:
        """List the sessions on disk, those that are set aside too."""
        return sorted(map(int, _labels(self.subject(subject), r"ses-([1-9]\d*)")))

    def subject(self, subject: str) -> Path:
        """Give a participant's folder."""
        return self.root / f"sub-{subject_label(subject)}"

    def session(self, subject: str, number: int) -> Path:
        """Give a session's folder."""
        return self.subject(subject) / f"ses-{number}"

    def records(self, subject: str) -> Path:
        """Give the folder of a participant's journals and visit records."""
        return self.private / f"sub-{subject_label(subject)}"

    def journal(self, subject: str, visit: int) -> Path:
        """Give the folder of a visit's journal."""
        return self.records(subject) / (f"visit-{visit}" if visit > 1 else "")

    def stems(self, subject: str, number: int) -> list[Path]:
        """Give the path of each run's files, less their endings."""
        folder = self.session(subject, number) / "eeg"
        names = {path.name.rpartition("_")[0] for path in folder.glob("sub-*_eeg.*")}
        if not names:
            raise SsvepError(f"{folder} holds no recording. Restore it from a backup.")
        return [folder / name for name in sorted(names, key=lambda name: (len(name), name))]

    @contextmanager
    def subject_lock(self, subject: str) -> Iterator[None]:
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

    def tables_lock(self) -> FileLock:
        """Give the lock that is held for a moment while a shared file is read and rewritten."""
        return self._file_lock("study")

    def _file_lock(self, name: str) -> FileLock:
        folder = self.root / ".locks"
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / f"{name}.lock", timeout=_LOCK_WAIT, thread_local=False)


def _labels(folder: Path, pattern: str) -> list[str]:
    names = [path.name for path in folder.iterdir() if path.is_dir()] if folder.is_dir() else []
    return [found[1] for name in names if (found := re.fullmatch(pattern, name))]
