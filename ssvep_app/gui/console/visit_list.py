"""A participant's visits, with the lab's notes on each, and setting a false start aside."""

from collections.abc import Sequence
from functools import partial

from PyQt6.QtWidgets import QVBoxLayout, QWidget

from ssvep_app.base.errors import SsvepError
from ssvep_app.gui.console import style, widgets
from ssvep_app.gui.console.dialogs import TextDialog
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.visits import Visit

_ROW = 26
_NOTE = "Notes stay in the study's private part, with the dates."
_SET_ASIDE = (
    "Its recordings stay on disk, and no profile, model or report uses them. You can take the "
    "visit back at any time. The reason is shared with the study."
)


class VisitList(QWidget):
    """A table of visits. The notes and the buttons under it belong to the one that is selected."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._visits: Sequence[Visit] = ()
        self._owner: tuple[Study, str] | None = None
        self._locked = False
        columns = ("Visit", "Date", "Protocol", "Light", "Sessions", "Remark")
        self.table = widgets.Table(*columns, row_height=_ROW)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.notes = widgets.label(look="muted", wrap=True)
        self.error = widgets.label(look="error", wrap=True)
        self.add_note = widgets.button("Add a note…", self._add_note, "link")
        self.set_aside = widgets.button("", self._switch, "link")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.table)
        layout.addLayout(widgets.row(self.add_note, self.set_aside, None))
        layout.addWidget(self.error)
        layout.addWidget(self.notes)
        layout.addStretch(1)

    def show_visits(
        self, study: Study, subject: str, visits: Sequence[Visit], *, locked: bool
    ) -> None:
        """List the visits. While a run is under way they are `locked`."""
        same = self._owner is not None and self._owner[1] == subject
        kept = self.table.currentRow() if same and len(visits) == len(self._visits) else -1
        self._owner, self._visits, self._locked = (study, subject), visits, locked
        self.table.show_rows([_row(visit) for visit in visits])
        self.table.setFixedHeight(self.table.header.sizeHint().height() + _ROW * len(visits) + 2)
        self.table.selectRow(kept if kept >= 0 else len(visits) - 1)
        self._show_selected()
        self.setVisible(bool(visits))

    def _selected(self) -> Visit | None:
        place = self.table.currentRow()
        return self._visits[place] if 0 <= place < len(self._visits) else None

    def _show_selected(self) -> None:
        widgets.say(self.error, "")
        if (visit := self._selected()) is None:
            return
        notes = visit.record.notes if visit.record else ()
        widgets.say(self.notes, "\n".join(f"{n.time:%Y-%m-%d %H:%M}  {n.text}" for n in notes))
        number = visit.number
        self.set_aside.setText(
            f"Take visit {number} back" if visit.set_aside else f"Set visit {number} aside…"
        )
        self.set_aside.setEnabled(not self._locked)

    def _add_note(self) -> None:
        if self._owner is not None and (visit := self._selected()):
            study, subject = self._owner
            store = partial(study.add_note, subject, visit.number)
            self._open(TextDialog(self, f"A note on visit {visit.number}", "Add", _NOTE, store))

    def _switch(self) -> None:
        if self._owner is None or (visit := self._selected()) is None:
            return
        study, subject = self._owner
        if not visit.set_aside:
            store = partial(study.set_aside, subject, visit.number)
            dialog = TextDialog(
                self, f"Set visit {visit.number} aside", "Set aside", _SET_ASIDE, store
            )
            dialog.text.setPlainText("false start")
            dialog.text.selectAll()
            self._open(dialog)
            return
        try:
            study.restore_visit(subject, visit.number)
        except (SsvepError, OSError) as error:
            widgets.say(self.error, explain(error))
        else:
            self.changed.emit()

    def _open(self, dialog: TextDialog) -> None:
        dialog.accepted.connect(self.changed)
        dialog.open()


def _row(visit: Visit) -> list[widgets.Cell]:
    record = visit.record
    light = record and {"led": "LEDs"}.get(record.stimulator or "", record.stimulator)
    day = "–" if visit.days is None else f"day {visit.days}"
    notes = len(record.notes) if record else 0
    cells = [
        str(visit.number),
        f"{record.started:%Y-%m-%d %H:%M}" if record and record.started else day,
        ((record and record.protocol) or "–")[:20],
        light or "–",
        "–".join(map(str, sorted({*visit.sessions[:1], *visit.sessions[-1:]}))) or "none",
    ]
    if visit.set_aside:
        return [
            *((cell, style.MUTED) for cell in cells),
            (f"set aside: {visit.set_aside}", style.AMBER),
        ]
    return [*cells, (f"{notes} note{'s' * (notes > 1)}" if notes else "", style.MUTED)]
