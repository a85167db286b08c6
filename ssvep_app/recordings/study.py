"""A study: a BIDS folder whose sessions are written whole or not at all, and never replaced."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.recordings import participants, session_writer, stored_run
from ssvep_app.recordings.participants import Participant
from ssvep_app.recordings.room import RoomSetup, read_room, write_room
from ssvep_app.recordings.session import Run, Session, SessionInfo, Trial, cut_session
from ssvep_app.recordings.session_writer import NewSession as NewSession
from ssvep_app.recordings.stored_run import RunHeader
from ssvep_app.recordings.study_folder import DESCRIPTION, StudyFolder
from ssvep_app.recordings.study_folder import subject_label as subject_label
from ssvep_app.recordings.visit_log import VisitLog
from ssvep_app.recordings.visits import Visit, VisitRecord


class Study:
    """A study's folder. It need not exist: the first session that is written makes it.

    Parameters
    ----------
    root : str or Path
        The folder.

    Attributes
    ----------
    warnings : list of str
        Tables that could not be brought up to date when a session was stored.
    """

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        if self.root.is_file():
            raise SsvepError(f"{self.root} is a file, and a study is a folder. Give a folder.")
        self._folder = StudyFolder(self.root)
        self.warnings: list[str] = []

    def exists(self) -> bool:
        """Tell whether a study is here. One of a newer format is refused."""
        return self._folder.exists()

    def subjects(self, *, everyone: bool = False) -> list[str]:
        """List the participants who have a session. It is an error if there is no study.

        Parameters
        ----------
        everyone : bool
            Also list those who have only a journal, a visit that is set aside, or a row in
            `participants.tsv`. An empty folder is then no error.

        Returns
        -------
        list of str
            Their IDs, in order, without "sub-".
        """
        stored = self._folder.stored_subjects()
        if everyone:
            known = {*stored, *self._folder.started_subjects()}
            with suppress(SsvepError):  # a damaged table is named when it is used
                known |= set(participants.other_subjects(self.root, known))
            return sorted(known)
        if not self.exists():
            said = f"There is no study in {self.root} (it has no {DESCRIPTION}). Check the path"
            raise SsvepError(
                f"{said}, or start one with `ssvep run` or `ssvep import`.", plain=f"{said}."
            )
        return [label for label in stored if self.sessions(label)]

    def sessions(self, subject: str) -> list[int]:
        """List a participant's sessions, less those that are set aside.

        Parameters
        ----------
        subject : str
            The participant's ID.

        Returns
        -------
        list of int
            Their numbers: none, if the participant or the study is new.
        """
        return self._log(subject).in_use()

    def visits(self, subject: str, *, set_aside: bool = False) -> list[Visit]:
        """List a participant's visits.

        Parameters
        ----------
        subject : str
            The participant's ID.
        set_aside : bool
            Also list those that are set aside.

        Returns
        -------
        list of Visit
            The oldest first.
        """
        return [visit for visit in self._log(subject).all() if set_aside or not visit.set_aside]

    def load_sessions(self, subject: str) -> list[Session]:
        """Load a participant's valid baselines and trials, from all visits.

        Parameters
        ----------
        subject : str
            The participant's ID.

        Returns
        -------
        list of Session
            In order, on the EEG channels that are scored and not bad.
        """
        return [self.load_session(subject, number) for number in self.require(subject)]

    def load_runs(self, subject: str, number: int) -> list[Run]:
        """Load a session's continuous recordings.

        Parameters
        ----------
        subject : str
            The participant's ID.
        number : int
            The session, from 1.

        Returns
        -------
        list of Run
            Each with every stored channel, and all its trials.
        """
        stems = self._stems(subject, number)
        return list(map(stored_run.read_run, stems, stored_run.read_headers(stems)))

    def load_session(self, subject: str, number: int) -> Session:
        """Load one session, as `load_sessions` does."""
        stems = self._stems(subject, number)
        headers = stored_run.read_headers(stems)
        return cut_session(number, headers[0].session, map(stored_run.read_run, stems, headers))

    def require(self, subject: str) -> list[int]:
        """List a participant's session numbers. It is an error if there are none."""
        exact = self.exists() and subject_label(subject) in self._folder.stored_subjects()
        if exact and (sessions := self.sessions(subject)):
            return sessions
        if exact:
            said = f'Every visit of subject "{subject}" is set aside. Record a new one, or take one'
            raise SsvepError(f"{said} back with `ssvep visit --restore`.", plain=f"{said} back.")
        known = ", ".join(self.subjects()) or "none"
        said = f'No subject "{subject}" in the study {self.root} (it has {known}).'
        raise SsvepError(f"{said} Check --subject.", plain=said)

    def stored_sessions(self, subject: str) -> list[int]:
        """List all of a participant's sessions, those that are set aside too."""
        return self._folder.stored_sessions(subject)

    def session_info(self, subject: str, number: int) -> SessionInfo:
        """Read how a session came about, without its samples."""
        return self.run_headers(subject, number)[0].session

    def run_headers(self, subject: str, number: int) -> list[RunHeader]:
        """Read the channels, rate and length of each run, without the samples."""
        return stored_run.read_headers(self._stems(subject, number))

    def run_trials(self, subject: str, number: int) -> list[tuple[Trial, ...]]:
        """Read the trials of each run, valid or not, without the samples."""
        stems = self._stems(subject, number)
        return [stored_run.read_trials(stem, stored_run.read_run_header(stem)) for stem in stems]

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
        return self._folder.session(subject, number)

    def write_sessions(
        self, sessions: Sequence[NewSession], *, progress: Progress = no_progress
    ) -> None:
        """Store all of these sessions, or none. A table that is held open only gives a warning."""
        session_writer.store(self._folder, [self._dated(each) for each in sessions], progress)
        self.update_tables()

    def update_tables(self) -> None:
        """List everyone in `participants.tsv` and their `sessions.tsv`, and renew `warnings`."""
        self.warnings.clear()
        subjects = self._folder.stored_subjects()
        with self._warning():
            participants.update_participants(self.root, subjects)
        for subject in subjects:
            with self._warning():
                self._log(subject).update_table()

    def mark_trial(
        self, subject: str, number: int, run: int, onset: float, reason: str | None
    ) -> None:
        """Leave out the trial at `onset` seconds of a run (from 0), or with None take it back."""
        with self._folder.tables_lock():
            stored_run.mark_trial(self._stems(subject, number)[run], onset, reason)

    def mark_channel(self, subject: str, number: int, channel: str, reason: str | None) -> None:
        """Leave a channel out of a session, or with None take it back."""
        with self._folder.tables_lock():
            stored_run.mark_channel(self._stems(subject, number), channel, reason)

    def next_visit(self, subject: str) -> tuple[int, int]:
        """Give the number of a new visit, and that of its first session."""
        last = max((visit.number for visit in self.visits(subject, set_aside=True)), default=0)
        return last + 1, max(self.stored_sessions(subject), default=0) + 1

    def journal_folder(self, subject: str, visit: int = 1) -> Path:
        """Give the folder of a visit's journal. It is not made here."""
        return self._folder.journal(subject, visit)

    def save_visit(self, subject: str, record: VisitRecord) -> None:
        """Save the lab's record of a visit. Its first start time and its notes stay."""
        with self._folder.tables_lock():
            self._log(subject).save(record)

    def add_note(self, subject: str, visit: int, text: str) -> None:
        """Add a note to a visit's record, or to that of the visit which comes next."""
        with self._folder.tables_lock():
            coming, first = self.next_visit(subject)
            sessions = self._log(subject).find(visit).sessions if visit != coming else ()
            self._log(subject).add_note(visit, text, min(sessions, default=first))

    def set_aside(self, subject: str, visit: int, reason: str = "false start") -> None:
        """Leave a visit out of every analysis. Its data stays where it is."""
        with self.lock(subject), self._folder.tables_lock():
            self._log(subject).set_aside(visit, " ".join(reason.split()) or "false start")

    def restore_visit(self, subject: str, visit: int) -> None:
        """Take back a visit that was set aside."""
        with self.lock(subject), self._folder.tables_lock():
            self._log(subject).set_aside(visit, None)

    def participant(self, subject: str) -> Participant:
        """Read a participant's age, sex and vision."""
        return participants.read_participant(self.root, subject_label(subject))

    def describe_participant(self, subject: str, **fields: str | float | None) -> None:
        """Enter `age`, `sex` or `vision` in `participants.tsv`. None clears a field."""
        label = subject_label(subject)
        person = parse_settings(Participant, fields, source=f'the details of "{label}"')
        session_writer.check_spelling(label, self.subjects(everyone=True))
        self._folder.describe()
        with self._folder.tables_lock():
            subjects = sorted({*self._folder.stored_subjects(), label})
            participants.update_participants(self.root, subjects, {label: person})

    def next_subject(self) -> str:
        """Give the next free ID, in the pattern of the highest one: "P08" after "P07"."""
        parts = (re.fullmatch(r"(.*?)(\d+)", each) for each in self.subjects(everyone=True))
        numbered = [(int(found[2]), found[1], len(found[2])) for found in parts if found]
        number, prefix, width = max(numbered, default=(0, "", 2))
        return f"{prefix}{number + 1:0{width}}"

    def room(self) -> RoomSetup:
        """Read the room's set-up, as it was last saved."""
        return read_room(self._folder.private / "room.json")

    def save_room(self, room: RoomSetup) -> None:
        """Remember the room's set-up for the next participant."""
        write_room(self._folder.private / "room.json", room)

    def derivatives(self, subject: str | None = None) -> Path:
        """Give the folder for what is computed from the recordings. It is not made here."""
        folder = self.root / "derivatives" / "ssvep"
        return folder if subject is None else folder / f"sub-{subject_label(subject)}"

    def lock(self, subject: str) -> AbstractContextManager[None]:
        """Keep other runs and imports away from a participant. A process that dies lets go."""
        return self._folder.subject_lock(subject)

    def _log(self, subject: str) -> VisitLog:
        return VisitLog(self._folder, subject_label(subject))

    def _stems(self, subject: str, number: int) -> list[Path]:
        if not (self._folder.session(subject, number) / "eeg").is_dir():
            known = ", ".join(map(str, self.require(subject)))
            raise SsvepError(f'Subject "{subject}" has no session {number} (only {known}).')
        return self._folder.stems(subject, number)

    def _dated(self, session: NewSession) -> NewSession:
        """Fill in the days since the first visit. A damaged record must not cost the session."""
        days = session.info.days
        with suppress(SsvepError):
            days = self._log(session.subject).days(session.info.visit) if days is None else days
        return replace(session, info=session.info.model_copy(update={"days": days}))

    @contextmanager
    def _warning(self) -> Iterator[None]:
        try:
            with self._folder.tables_lock():
                yield
        except (SsvepError, OSError) as error:
            self.warnings.append(
                f"{error} The recordings are stored, and the table is completed the next time "
                "that the study is opened or written to."
            )
