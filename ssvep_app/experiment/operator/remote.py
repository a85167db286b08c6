"""A run and its console, in two processes, joined by a folder of small files.

The run replaces a status file a few times a second, and reads the messages that consoles leave.
Neither side holds anything of the other's, so a console can close and come back at any time.
The folder is a temporary one: a refused run leaves the study untouched, and a study's full disk
does not hide the alert about it.
"""

import getpass
import hashlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.text import decode_text
from ssvep_app.experiment.operator.status import Command, Status

_WATCHED_FOR = 5.0


@dataclass(frozen=True, eq=False)
class Traces:
    """The last seconds of the scored channels.

    Attributes
    ----------
    data : ndarray
        (channels, samples) in µV.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str
        The name of each row.
    mains : float
        Hz.
    """

    data: FloatArray
    sfreq: float
    channels: tuple[str, ...]
    mains: float


class Remote:
    """A console's end: starts a subject's run, or attaches to the one under way.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subject : str
        The participant's ID.
    """

    def __init__(self, study: str | Path, subject: str) -> None:
        self.study = Path(study).resolve()
        self.subject = subject
        self._folder = _folder(self.study, subject)
        self._child: subprocess.Popen[bytes] | None = None
        self._last: Status | None = None

    @classmethod
    def under_way(cls) -> list["Remote"]:
        """Attach to each of this user's runs on this machine.

        Returns
        -------
        list of Remote
            One for each run whose process is alive.
        """
        owners = (_owner(folder) for folder in sorted(_root().iterdir()))
        return [cls(Path(owner["study"]), owner["subject"]) for owner in owners if owner]

    def start(self, protocol: str | None, options: Sequence[str] = ()) -> None:
        """Start `ssvep run` as a process that outlives this one.

        Parameters
        ----------
        protocol : str or None
            A shipped name or a file. With "--resume", None takes the journal's.
        options : sequence of str, optional
            Further options of the command, such as "--new-visit".
        """
        if self.running:
            raise SsvepError(f'Subject "{self.subject}" is being run now. Attach to that run.')
        _clear(self._folder)
        self._last = None
        command = [sys.executable, "-m", "ssvep_app", "run", "--console", *options]
        command += [f"--study={self.study}", f"--subject={self.subject}", "--"]
        command += [] if protocol is None else [protocol]
        with (self._folder / "log.txt").open("wb") as log:
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, "PYTHONIOENCODING": "utf-8"},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
                | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        _children.append(self._child)
        _claim(self._folder, self._child.pid, self.study, self.subject)

    @property
    def running(self) -> bool:
        """Whether the run's process is alive."""
        if self._child is not None and self._child.poll() is None:
            return True
        return _owner(self._folder) is not None

    def status(self) -> Status:
        """Give the newest status.

        Returns
        -------
        Status
            A process that is gone without a last status shows as failed.
        """
        running = self.running
        with suppress(OSError, ValueError):
            self._last = Status.model_validate_json((self._folder / "status.json").read_bytes())
        status = self._last or Status(study=str(self.study), subject=self.subject)
        if running or status.ended:
            return status
        return status.model_copy(
            update={"phase": "failed", "message": self._last_words(), "question": None}
        )

    def traces(self) -> Traces | None:
        """Give the last seconds of EEG, filtered as trials are.

        Returns
        -------
        Traces or None
            None until the run has sent some. The first call only asks for them.
        """
        from ssvep_app.preprocessing.fragments import FragmentSettings, filter_fragment

        try:
            (self._folder / "watched").touch()
            with np.load(io.BytesIO((self._folder / "traces.npz").read_bytes())) as stored:
                data, sfreq, mains = stored["data"], float(stored["sfreq"]), float(stored["mains"])
                channels = tuple(stored["channels"].tolist())
        except OSError:
            return None
        filtered = filter_fragment(np.nan_to_num(data), sfreq, mains, FragmentSettings())
        return Traces(filtered, sfreq, channels, mains)

    def send(self, command: Command) -> None:
        """Send a command. `Status.acknowledgement` then says what came of it.

        Parameters
        ----------
        command : {"pause", "continue", "repeat", "skip", "stop"}
            "repeat" and "skip" leave out the trial that is being shown or rested after, and
            "repeat" shows it again. In a break, "skip" ends the break.
        """
        self._post({"command": command})

    def answer(self, question_id: str, answers: Mapping[str, bool]) -> None:
        """Answer `Status.question`.

        Parameters
        ----------
        question_id : str
            The question's `id`.
        answers : mapping
            For each statement's key, whether the participant confirms it.
        """
        self._post({"question": question_id, "answers": dict(answers)})

    def leave_out(self, channel: str) -> None:
        """Score this session and the later ones without a channel. It is still recorded.

        Parameters
        ----------
        channel : str
            A name from `Status.channels`.
        """
        self._post({"channel": channel, "used": False})

    def take_back(self, channel: str) -> None:
        """Score a channel again, that was left out by the operator or as noisy.

        Parameters
        ----------
        channel : str
            A name from `Status.channels`.
        """
        self._post({"channel": channel, "used": True})

    def note(self, text: str) -> None:
        """Add a note to the lab's record of the visit.

        Parameters
        ----------
        text : str
            What to note. It is stored with the time.
        """
        self._post({"note": text})

    def _post(self, message: Mapping[str, Any]) -> None:
        self._folder.mkdir(exist_ok=True)
        number = len(list(self._folder.glob("*.message")))
        name = f"{time.time_ns()}-{number:04}-{uuid.uuid4().hex[:8]}.message"
        _replace(self._folder / name, json.dumps(message).encode())

    def _last_words(self) -> str:
        with suppress(OSError):
            _, found, error = decode_text((self._folder / "log.txt").read_bytes()).partition(
                "Error: "
            )
            if found:
                return error.strip()
        return "The run's process has ended unexpectedly. Resume the run: its journal is safe."


class Link:
    """The run's end. Only the holder of the subject's lock makes one."""

    def __init__(self, study: Path, subject: str) -> None:
        self._folder = _folder(study, subject)
        _clear(self._folder)
        _claim(self._folder, os.getpid(), study.resolve(), subject)

    @property
    def watched(self) -> bool:
        """Whether a console has lately asked for traces."""
        try:
            return time.time() - (self._folder / "watched").stat().st_mtime < _WATCHED_FOR
        except OSError:
            return False

    def publish(self, status: Status) -> bool:
        """Replace the status, and tell whether that worked: Windows refuses while it is read."""
        try:
            _replace(self._folder / "status.json", status.model_dump_json().encode())
        except OSError:
            return False
        return True

    def publish_traces(self, traces: Traces) -> None:
        """Replace the unfiltered traces, or leave it to the next call."""
        content = io.BytesIO()
        np.savez(content, **{**vars(traces), "data": traces.data.astype(np.float32)})
        with suppress(OSError):
            _replace(self._folder / "traces.npz", content.getvalue())

    def messages(self) -> Iterator[dict[str, Any]]:
        """Take the messages that consoles have left, oldest first."""
        for path in sorted(self._folder.glob("*.message")):
            with suppress(OSError):
                content = path.read_bytes()
                path.unlink()
                yield json.loads(content)

    def close(self) -> None:
        """Leave the last status, and no EEG."""
        for name in ("traces.npz", "owner.json"):
            with suppress(OSError):
                (self._folder / name).unlink()


# Python warns of a child that is dropped while it runs, and ours are meant to run on.
_children: list[subprocess.Popen[bytes]] = []


def _root() -> Path:
    user = hashlib.sha256(getpass.getuser().encode()).hexdigest()[:8]
    root = Path(tempfile.gettempdir()) / f"ssvep-runs-{user}"
    root.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise SsvepError(f"{root} belongs to another user. Remove it, or set TMPDIR.")
    return root


def _folder(study: Path, subject: str) -> Path:
    key = os.path.normcase(study.resolve() / subject.removeprefix("sub-"))
    return _root() / hashlib.sha256(os.fsencode(key)).hexdigest()[:16]


def _clear(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for path in (folder / "status.json", folder / "traces.npz", *folder.glob("*.message")):
        with suppress(OSError):
            path.unlink()


def _claim(folder: Path, pid: int, study: Path, subject: str) -> None:
    with suppress(psutil.NoSuchProcess):
        started = psutil.Process(pid).create_time()
        owner = {"pid": pid, "started": started, "study": str(study), "subject": subject}
        _replace(folder / "owner.json", json.dumps(owner).encode())


def _owner(folder: Path) -> dict[str, Any] | None:
    """Describe the live process behind a folder. Its start time guards against a reused id."""
    with suppress(OSError, ValueError, psutil.Error):
        owner = json.loads((folder / "owner.json").read_bytes())
        process = psutil.Process(owner["pid"])
        same = abs(process.create_time() - owner["started"]) < 2
        if same and process.status() != psutil.STATUS_ZOMBIE:
            return owner
    return None


def _replace(path: Path, content: bytes) -> None:
    """Write atomically, without the wait for the disk that stored data is worth."""
    scratch = path.with_suffix(f".{os.getpid()}")
    scratch.write_bytes(content)
    scratch.replace(path)
