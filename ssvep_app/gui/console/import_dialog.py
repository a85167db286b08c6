"""The dialog that imports recordings. The user says what each marker means, with no TOML file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QWidget

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.gui.console import widgets
from ssvep_app.gui.console.work import ImportChoice
from ssvep_app.recordings.array_layout import shipped_layouts
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.exchange.preview import ImportPreview, inspect_import
from ssvep_app.recordings.markers import parse_frequency
from ssvep_app.recordings.reader import MissingRateError
from ssvep_app.recordings.study import Study, subject_label

_ABOUT = (
    "Choose recordings with markers, arrays of trials, a BIDS folder or another study. "
    "Each recording becomes one session. Your files are not changed."
)
_MAINS = [("As the file says, or 50 Hz", None), ("50 Hz", 50.0), ("60 Hz", 60.0)]
_MOST_MARKERS = 200


class ImportDialog(widgets.Dialog):
    """Looks into the chosen files, and asks only for what they do not say."""

    def __init__(
        self, parent: QWidget, study: Study, start: Callable[[ImportChoice], None]
    ) -> None:
        super().__init__(parent, "Import recordings", "Import", _ABOUT)
        self._study, self._start = study, start
        self._paths: tuple[Path, ...] = ()
        self._offered_id = ""
        self._jobs = widgets.jobs_of(self)
        self.preview: ImportPreview | None = None
        self.meanings: dict[str, QLineEdit] = {}
        self._make_fields()
        self._lay_out()
        self.mains.pick(study.room().mains)
        self.finished.connect(self._jobs.cancel)
        self.setFixedWidth(660)
        self._show_relevant()

    def choose(self, paths: Sequence[str | Path]) -> None:
        """Take these files or this folder, and look into them off the interface's thread."""
        self._paths, self.preview = tuple(map(Path, paths)), None
        self.chosen.setText(", ".join(path.name for path in self._paths))
        self.chosen.setCursorPosition(0)
        widgets.say(self.error, "")
        try:
            sfreq = widgets.number_in(self.sfreq, "Sampling rate")
        except SsvepError as error:
            self.refuse(error)
            return
        self._jobs.start(
            lambda _: inspect_import(self._paths, sfreq=sfreq), self._show_preview, self._failed
        )
        self._show_relevant()

    def apply(self) -> bool:
        """Start the import. The dialog is closed when it succeeds, so nothing is typed twice."""
        if self.preview is None:
            raise SsvepError("Choose the recordings first.")
        needs, typed = self.preview.needs, self.subject.text().strip()
        if self.preview.needs_subject and needs != "layout" and not typed:
            raise SsvepError("Give the participant's ID.")
        described = self.map_file.currentText().strip().strip('"') or None
        if needs == "layout" and not described:
            raise SsvepError("Choose the layout that describes these arrays.")
        self._start(
            ImportChoice(
                paths=self._paths,
                subject=subject_label(typed) if typed else None,
                events=(described or self._event_map()) if needs == "events" else None,
                layout=described if needs == "layout" else None,
                pattern=self.pattern.text().strip() if needs == "pattern" else None,
                mains=self.mains.currentData(),
                sfreq=widgets.number_in(self.sfreq, "Sampling rate"),
                new_visit=self.new_visit.isChecked(),
            )
        )
        return False

    def _make_fields(self) -> None:
        self.chosen, self.subject = widgets.line("Nothing is chosen"), widgets.line()
        self.chosen.setReadOnly(True)
        self.found = widgets.label(look="muted", wrap=True)
        self.new_visit = QCheckBox("As a new visit")
        self.new_visit.setChecked(True)
        self.mains, self.map_file = widgets.Picker(_MAINS), widgets.Picker()
        self.map_file.setLineEdit(widgets.line())
        self.sfreq, self.duration = widgets.line("Hz"), widgets.line("Seconds")
        self.offset = widgets.line("0 seconds")
        self.pattern = widgets.line("Such as {session}/{frequency}.edf")
        self.markers = widgets.Table("Marker", "Count", "Meaning", selectable=False, row_height=30)
        self.markers.setMinimumHeight(150)
        self.markers.header.setSectionResizeMode(0, self.markers.header.ResizeMode.Fixed)
        self.markers.setColumnWidth(0, 270)
        self.subject.textChanged.connect(self._show_relevant)
        self.map_file.currentTextChanged.connect(self._show_relevant)
        self.sfreq.editingFinished.connect(self._look_again)

    def _lay_out(self) -> None:
        files = widgets.button("Files…", self._browse_files)
        folder = widgets.button("Folder…", self._browse_folder)
        self._map_row = widgets.row(
            self.map_file, widgets.button("Browse…", self._browse_map), grow=0
        )
        self._length_row = widgets.row(self.duration, widgets.label("Starts after"), self.offset)
        self._form = form = widgets.FieldRows()
        form.add("Recordings", widgets.row(self.chosen, files, folder, grow=0))
        form.add("", self.found)
        form.add("Sampling rate", self.sfreq)
        form.add("Participant", widgets.row(self.subject, self.new_visit, grow=0))
        form.add("Mains", self.mains)
        form.add("File names", self.pattern)
        form.add("Described by", self._map_row)
        form.add("Trial length", self._length_row)
        form.setRowVisible(self.sfreq, False)
        self.body.addLayout(form)
        self.body.addWidget(self.markers, 1)

    def _look_again(self) -> None:
        if self.preview is None and self._paths:
            self.choose(self._paths)

    def _show_preview(self, preview: ImportPreview) -> None:
        self.preview = preview
        # Arrays are often one file a person, and an ID that we filled in would join them all.
        needs_id = preview.needs_subject and preview.needs != "layout"
        if self.subject.text() == self._offered_id:
            self._offered_id = self._study.next_subject() if needs_id else ""
            self.subject.setText(self._offered_id)
        self.subject.setPlaceholderText("" if needs_id else "As the files say")
        self._form.setRowVisible(self.sfreq, bool(self.sfreq.text()))
        layouts = shipped_layouts() if preview.needs == "layout" else []
        self.map_file.offer((name, name) for name in layouts)
        self.map_file.setCurrentText(str(preview.beside or ""))
        hint = "A layout file" if preview.needs == "layout" else "The table below, or an event map"
        self.map_file.lineEdit().setPlaceholderText(hint)  # type: ignore[union-attr]
        counts = list(preview.markers.items())[:_MOST_MARKERS]
        self.markers.show_rows([(text, str(count), "") for text, count in counts])
        self.meanings = {text: widgets.line('Hz, "baseline", or empty') for text, _ in counts}
        for place, field in enumerate(self.meanings.values()):
            self.markers.setCellWidget(place, 2, field)
        self.duration.setPlaceholderText("As each marker says" if preview.durations else "Seconds")
        self._show_relevant()
        self.adjustSize()

    def _failed(self, error: Exception) -> None:
        if isinstance(error, MissingRateError):
            self._form.setRowVisible(self.sfreq, True)
        self._show_relevant()
        self.refuse(error)

    def _show_relevant(self) -> None:
        needs = self.preview.needs if self.preview else ""
        by_table = needs == "events" and not self.map_file.currentText().strip()
        self.found.setText(self._summary())
        self._form.setRowVisible(self.found, bool(self.found.text()))
        self._form.setRowVisible(self.pattern, needs == "pattern")
        self._form.setRowVisible(self._map_row, needs in ("events", "layout"))
        self._form.setRowVisible(self._length_row, by_table)
        self.markers.setVisible(by_table)
        known = self._study.subjects(everyone=True)
        self.new_visit.setVisible(self.subject.text().strip().removeprefix("sub-") in known)
        self.confirm.setEnabled(self.preview is not None)

    def _summary(self) -> str:
        if self.preview is None:
            return "Reading…" if self._jobs.busy else ""
        more = f" The first {_MOST_MARKERS} are listed." * (
            len(self.preview.markers) > _MOST_MARKERS
        )
        said = {
            "events": f"Kinds of marker: {len(self.preview.markers)}.{more} Give each the "
            'frequency that it starts, or "baseline". Leave the others empty.',
            "layout": f"Arrays: {'; '.join(self.preview.variables[:6])}.",
            "pattern": "A folder of single trials. Say how its files are named.",
            "nothing": "These files say all that is needed.",
        }[self.preview.needs]
        return " ".join([said, *self.preview.notes[:2]])

    def _event_map(self) -> EventMap:
        typed = {text: field.text().strip() for text, field in self.meanings.items()}
        events = {text: meaning for text, meaning in typed.items() if meaning}
        if not events:
            raise SsvepError("Type the frequency of at least one marker in the table.")
        for text, meaning in events.items():
            if meaning.casefold() != "baseline" and not parse_frequency(meaning):
                raise SsvepError(f'Marker "{text}": type a frequency in Hz, or "baseline".')
        duration = widgets.number_in(self.duration, "Trial length")
        if duration is None and self.preview and not set(events) <= set(self.preview.durations):
            raise SsvepError("Give the length of a trial, in seconds.")
        offset = widgets.number_in(self.offset, "Starts after") or 0.0
        table = {"events": events, "duration": duration, "offset": offset, "wildcards": False}
        return parse_settings(EventMap, table, source="this form")

    def _browse_files(self) -> None:
        if chosen := QFileDialog.getOpenFileNames(self, "Recordings")[0]:
            self.choose(chosen)

    def _browse_folder(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Recordings"):
            self.choose([chosen])

    def _browse_map(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self, "Description", "", "TOML (*.toml)")[0]:
            self.map_file.setCurrentText(chosen)
