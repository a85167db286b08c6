"""Gives imported sessions their numbers and their visits, and each new visit its record."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.exchange.incoming import Incoming
from ssvep_app.recordings.study import NewSession, Study
from ssvep_app.recordings.visits import Note, VisitRecord, days_since_first


@dataclass(frozen=True)
class Numbered:
    """One participant's sessions as they will be stored, and the records of their new visits."""

    sessions: list[NewSession]
    records: list[VisitRecord]


def number_sessions(
    study: Study, incoming: Sequence[Incoming], *, new_visit: bool, date: datetime.date | None
) -> Numbered:
    """Number one participant's sessions.

    Sessions from a study or an export keep their own visits, after those that are stored. Others
    join the newest visit, unless that is set aside or `new_visit` asks for another.
    """
    subject = incoming[0].subject
    stored = study.visits(subject, set_aside=True)
    coming, first = study.next_visit(subject)
    joins = bool(stored) and not new_visit and not stored[-1].set_aside
    if date and (joins or any(each.visit for each in incoming)):
        said = "A date can be given only to a new visit of recordings from outside a study."
        raise SsvepError(f"{said} Add --new-visit, or leave out --date.", plain=said)
    known = {visit.number: visit.record for visit in stored if visit.record}
    numbers: dict[object, int] = {None: stored[-1].number} if joins else {}
    sessions, records = [], list[VisitRecord]()
    for number, new in enumerate(incoming, start=first):
        if new.visit not in numbers:
            numbers[new.visit] = visit = coming + len(records)
            records.append(_record(new, visit, number, date))
            known[visit] = records[-1]
        visit = numbers[new.visit]
        days = days_since_first(known, visit, 1)
        if days is None and not stored and new.info.days is not None:
            days = new.info.days - (incoming[0].info.days or 0)
        info = new.info.model_copy(update={"visit": visit, "days": days})
        sessions.append(NewSession(subject, number, new.runs, info, new.step))
    return Numbered(sessions, records)


def _record(new: Incoming, visit: int, session: int, date: datetime.date | None) -> VisitRecord:
    started = datetime.datetime.combine(date, datetime.time()) if date else None
    record = new.record or VisitRecord(number=visit, first_session=session, started=started)
    note = Note(time=datetime.datetime.now().astimezone().replace(microsecond=0), text="Imported.")
    changes = {"number": visit, "first_session": session, "notes": (*record.notes, note)}
    return record.model_copy(update=changes)
