"""The File menu: opening, closing and exporting."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QWidget

from ssvep_app.analysis.workspace import files
from ssvep_app.analysis.workspace.edits import Edit
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.settings import bundled
from ssvep_app.gui.analyser.state import AnalyserState
from ssvep_app.gui.analyser.tab import Tab
from ssvep_app.gui.analyser.widgets import Form, Number, ValueBox
from ssvep_app.gui.jobs import explain
from ssvep_app.recordings.reader import MissingRateError

_PLOTS = {".png": "PNG image", ".jpg": "JPG image", ".svg": "SVG drawing", ".csv": "CSV values"}
_SIGNALS = {".edf": "EDF", ".bdf": "BDF", ".csv": "CSV"}


class Filing:
    """Files open one after another, so that each can ask its question or fail alone."""

    def __init__(
        self, parent: QWidget, state: AnalyserState, current_tab: Callable[[], Tab]
    ) -> None:
        self._parent, self._state, self._tab = parent, state, current_tab
        self._waiting: list[tuple[Path, float | None]] = []
        self._faults: list[str] = []
        self._folder = ""

    def open(self, paths: Iterable[Path], sfreq: float | None = None) -> None:
        """Open files, and folders of a study. `sfreq` is for the files that state no rate."""
        if self._state.edits.busy:
            raise SsvepError("Wait for the work under way, or cancel it, and then open the file.")
        self._waiting, self._faults = [(path, sfreq) for path in paths], []
        self._open_next()

    def choose_files(self) -> None:
        """Ask for recordings."""
        dialog = self._dialog("Open recordings", self.open)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
        dialog.open()

    def choose_study(self) -> None:
        """Ask for a study's folder."""
        dialog = self._dialog("Choose a study's folder", self.open)
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.open()

    def open_sample(self) -> None:
        """Open the five synthetic channels that ship with ssvep."""
        self.open([bundled("data") / "five-channels.csv"])

    def choose_event_map(self) -> None:
        """Ask for the map that says what the chosen file's events mean."""
        key = self._state.require_item().key

        def apply(paths: list[Path]) -> None:
            self._state.edit("event map", lambda now, _: files.apply_event_map(now, key, paths[0]))

        dialog = self._dialog("Choose an event map", apply)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.setNameFilters(["Event maps (*.toml)"])
        dialog.open()

    def close(self) -> None:
        """Close what is highlighted in the list."""
        spectra = self._state.workspace.spectra
        unwanted = next((each for each in spectra if each is self._state.selected), None)
        closing = unwanted or self._state.require_item()
        self._state.edit("closing", lambda now, _: Edit(now.without(closing)))

    def export_plot(self) -> None:
        """Save the open tab's plot as a picture, or its values."""
        tab = self._tab()

        def save(path: Path) -> None:
            if path.suffix.lower() == ".csv":
                self._write(path, partial(files.export_columns, tab.columns(), path))
            else:
                tab.save_image(path)
                self._state.tell([f"Saved {path}."])

        self._ask_target("Export the plot", "plot", _PLOTS, save)

    def export_signal(self) -> None:
        """Save the chosen file as it now is."""
        item = self._state.require_item()
        self._ask_target(
            f"Export {item.name}",
            f"{item.path.stem if item.path else 'signal'}-clean",
            _SIGNALS,
            lambda path: self._write(path, partial(files.export_item, item, path)),
        )

    def export_steps(self) -> None:
        """Save the chosen file's steps as a pipeline."""
        item = self._state.require_item()
        if not item.steps:
            raise SsvepError(f"No step was applied to {item.name} yet, so there is none to save.")
        self._ask_target(
            "Save the steps as a pipeline",
            "steps",
            {".toml": "Pipeline"},
            lambda path: self._write(path, lambda _: files.export_steps(item, path)),
        )

    def _open_next(self) -> None:
        if not self._waiting:
            if self._faults:
                self._state.told.emit(" ".join(self._faults), True)
            return
        path, sfreq = self._waiting.pop(0)
        try:
            found = files.find_sessions(path)
        except (SsvepError, OSError) as error:
            self._failed(path, error)
            return
        if found:
            self._ask_session(*found)
            return
        self._state.edit(
            "opening",
            lambda now, progress: files.open_file(now, path, sfreq, progress),
            failed=partial(self._failed, path),
            then=self._open_next,
        )

    def _failed(self, path: Path, error: Exception) -> None:
        if not isinstance(error, MissingRateError):
            self._faults.append(explain(error))
            self._open_next()
            return
        rate = Number(250, 0.1, 1e5, "Hz", 3)

        def retry() -> None:
            self._waiting.insert(0, (path, rate.value()))
            self._open_next()

        about = f"{path.name} does not settle its sampling rate. What was it recorded at?"
        form = Form(self._parent, "Sampling rate", about, {"Rate": rate}, retry)
        form.rejected.connect(self._open_next)

    def _ask_session(self, study: Path, sessions: list[tuple[str, int]]) -> None:
        choice = ValueBox((f"Subject {each[0]}, session {each[1]}", each) for each in sessions)

        def run() -> None:
            subject, number = choice.value
            self._state.edit(
                "opening",
                lambda now, progress: files.open_session(now, study, subject, number, progress),
                failed=partial(self._failed, study),
                then=self._open_next,
            )

        if len(sessions) == 1:
            run()
        else:
            form = Form(self._parent, "Open a session", f"In {study}:", {"Session": choice}, run)
            form.rejected.connect(self._open_next)

    def _ask_target(
        self, title: str, name: str, kinds: dict[str, str], save: Callable[[Path], None]
    ) -> None:
        filters = {f"{kind} (*{suffix})": suffix for suffix, kind in kinds.items()}

        def chosen(paths: list[Path]) -> None:
            if paths[0].suffix.lower().replace("jpeg", "jpg") not in kinds:
                raise SsvepError(f"End the name {paths[0].name} in {' or '.join(kinds)}.")
            files.check_target(self._state.workspace, paths[0])
            save(paths[0])

        dialog = self._dialog(title, chosen)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(list(filters))
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda text: dialog.setDefaultSuffix(filters[text]))
        dialog.selectFile(name)
        dialog.open()

    def _dialog(self, title: str, chosen: Callable[[list[Path]], None]) -> QFileDialog:
        dialog = QFileDialog(self._parent, title, self._folder)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

        def accepted() -> None:
            paths = [Path(name) for name in dialog.selectedFiles()]
            self._folder = str(paths[0].parent)
            chosen(paths)

        dialog.accepted.connect(self._state.guarded(accepted))
        return dialog

    def _write(self, path: Path, work: Callable[[Progress], Sequence[str] | None]) -> None:
        def done(notes: Sequence[str] | None) -> None:
            self._state.tell([f"Saved {path}.", *(notes or ())])

        self._state.edits.start(work, done, self._state.fail)
