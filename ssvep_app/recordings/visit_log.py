"""One participant's visits, gathered from their sessions, their table and the lab's records."""

from dataclasses import replace
from datetime import datetime

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import stored_run, visits
from ssvep_app.recordings.study_folder import StudyFolder
from ssvep_app.recordings.visits import Note, SessionRow, Visit, VisitRecord


class VisitLog:
    """Reads and changes what is known of a participant's visits. Callers hold the tables' lock."""

    def __init__(self, study: StudyFolder, subject: str) -> None:
        self._study, self._subject = study, subject
        self._folder, self._private = study.subject(subject), study.records(subject)

    def in_use(self) -> list[int]:
        """List the sessions that are not set aside."""
        table = visits.read_sessions(self._folder)
        stored = self._study.stored_sessions(self._subject)
        return [each for each in stored if each not in table or not table[each].set_aside]

    def all(self) -> list[Visit]:
        """List the visits, those that are set aside too."""
        records, rows = visits.read_records(self._private), self._rows()
        # Before visits had records, a run that was killed early left only its journal.
        journals = {1} if any(self._private.glob("stretch-*.bin")) else set()
        # A record with only notes is of a visit that is still to come.
        begun = {number for number, record in records.items() if record.started or record.set_aside}
        numbers = sorted({row.visit or 1 for row in rows.values()} | begun | journals)
        found = []
        for number in numbers:
            own = {session: row for session, row in rows.items() if row.visit == number}
            used = tuple(session for session, row in own.items() if not row.set_aside)
            record = records.get(number)
            reasons = [row.set_aside for row in own.values()]
            reasons.append(record.set_aside if record else None)
            days = [row.days for row in own.values() if row.days is not None]
            days_since = days[0] if days else visits.days_since_first(records, number, numbers[0])
            reason = None if used else reasons[0]
            found.append(Visit(number, used or tuple(own), days_since, reason, record))
        return found

    def days(self, visit: int) -> int | None:
        """Count the days from the first visit to this one, from the lab's records."""
        return visits.days_since_first(visits.read_records(self._private), visit, 1)

    def save(self, record: VisitRecord) -> None:
        """Save a record. The start, the notes and the setting aside of an earlier one stay."""
        if old := visits.read_records(self._private).get(record.number):
            notes = (*old.notes, *(note for note in record.notes if note not in old.notes))
            kept = {"started": old.started or record.started, "set_aside": old.set_aside}
            record = record.model_copy(update={**kept, "notes": notes})
        visits.write_record(self._private, record)

    def add_note(self, visit: int, text: str, first_session: int) -> None:
        """Add a note, with the present time."""
        note = Note(time=datetime.now().astimezone().replace(microsecond=0), text=text)
        record = visits.read_records(self._private).get(visit)
        record = record or VisitRecord(number=visit, first_session=first_session)
        visits.write_record(
            self._private, record.model_copy(update={"notes": (*record.notes, note)})
        )

    def find(self, number: int) -> Visit:
        """Give a visit, or say which there are."""
        known = {visit.number: visit for visit in self.all()}
        if number not in known:
            raise SsvepError(
                f'Subject "{self._subject}" has no visit {number} '
                f"(only {', '.join(map(str, known)) or 'none'})."
            )
        return known[number]

    def set_aside(self, number: int, reason: str | None) -> None:
        """Leave a visit out of every analysis, or with None take it back."""
        visit = self.find(number)
        if visit.sessions:
            rows = {
                session: replace(row, set_aside=reason) if row.visit == number else row
                for session, row in self._rows().items()
            }
            visits.write_sessions(self._folder, rows)
        record = visit.record or VisitRecord(
            number=number, first_session=min(visit.sessions or [1])
        )
        visits.write_record(self._private, record.model_copy(update={"set_aside": reason}))

    def update_table(self) -> None:
        """List every session in `sessions.tsv`, once there is more to say than "visit 1"."""
        rows, listed = self._rows(), visits.read_sessions(self._folder)
        needed = listed or any(row.visit != 1 or row.set_aside for row in rows.values())
        if needed and rows != listed:
            visits.write_sessions(self._folder, rows)

    def _rows(self) -> dict[int, SessionRow]:
        table, records = visits.read_sessions(self._folder), visits.read_records(self._private)
        rows = {}
        for number in self._study.stored_sessions(self._subject):
            info = stored_run.read_run_header(self._study.stems(self._subject, number)[0]).session
            record = records.get(info.visit)
            row = table.get(number) or SessionRow(None, None, record.set_aside if record else None)
            if row.visit not in (None, info.visit):
                visits.check_visit(self._folder, number, info.visit)
            days = 0 if info.visit == 1 else info.days
            rows[number] = SessionRow(
                info.visit, days if row.days is None else row.days, row.set_aside
            )
        return rows
