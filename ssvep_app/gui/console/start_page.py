"""The page before any run: the form beside the live electrodes, and the check of the start."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtWidgets import QWidget

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.options import RunOptions
from ssvep_app.experiment.start import check_start
from ssvep_app.gui.console import widgets, work
from ssvep_app.gui.console.checkup import CheckupDialog
from ssvep_app.gui.console.electrodes import ElectrodePanel
from ssvep_app.gui.console.preview_source import SimulatedSource, StreamSource
from ssvep_app.gui.console.start_form import StartForm
from ssvep_app.gui.console.start_plan import StartPlan
from ssvep_app.gui.console.task_bar import TaskBar
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.recordings.study import subject_label

_NO_STREAM = "Start the amplifier's LSL output, and choose its stream. The EEG then shows here."
_OF_THE_LIGHT = ("stimulator", "screen", "port", "delay", "refresh_rate")


class StartPage(QWidget):
    """Starts a run in a process of its own, once `check_start` has no objection."""

    started = Signal(Remote)
    left = Signal()

    def __init__(self, plan: StartPlan, tasks: TaskBar) -> None:
        super().__init__()
        self.plan, self._tasks, self._jobs = plan, tasks, widgets.jobs_of(self)
        self.form, self.electrodes = StartForm(plan), ElectrodePanel()
        self._mapped = plan.room
        self.message = widgets.label(wrap=True)
        self.back = widgets.button("Back to the study", self.left.emit)
        self.check = widgets.button("Check the set-up", partial(self._try, self._check_setup))
        name = "Resume" if plan.resumed else "Start"
        self.start = widgets.button(name, partial(self._try, self._check_start), "primary")
        for button in (self.back, self.check, self.start):
            button.setMinimumSize(140, 40)
        page = widgets.page_layout(self)
        page.addWidget(widgets.label(plan.title, "title"))
        page.addLayout(widgets.row(self.form, self.electrodes, grow=1), 1)
        page.addLayout(widgets.row(self.back, self.message, self.check, self.start, grow=1))
        self.check.setVisible(plan.step == "record")
        self.message.setContentsMargins(8, 0, 8, 0)
        self.form.protocol_changed.connect(self._show_source)
        self.form.stream.changed.connect(self._show_source)
        self.form.stream.failed.connect(self._refuse)
        self.form.mains.currentIndexChanged.connect(self._pass_mains)
        self.electrodes.picked.connect(self._keep_picks)
        self._pass_mains()
        self._show_source()

    def release(self) -> None:
        """Let go of the stream, and drop a check that is under way."""
        self._jobs.cancel()
        self.electrodes.show_source(None)

    def _pass_mains(self) -> None:
        self.electrodes.mains = self.form.mains.currentData()

    def _stated(self) -> ChannelSettings:
        """Give the `[channels]` of the protocol, or of the run that is resumed."""
        if self.plan.resumed is not None:
            return self.plan.resumed.start.protocol.channels
        return self.form.summary.channel_settings if self.form.summary else ChannelSettings()

    def _show_source(self) -> None:
        plan, picker, stated = self.plan, self.form.stream, self._stated()
        room = self._mapped
        if picker.stream is None or room.stream not in (None, picker.stream.selector):
            room = RoomSetup()  # its labels are another amplifier's
        wanted = {
            "use": plan.sites or room.channels or stated.use,
            "rename": {} if picker.simulated else room.rename or stated.rename,
            "photodiode": None if picker.simulated else room.photodiode or stated.photodiode,
        }
        settings = stated.model_copy(update=wanted)
        self.message.clear()
        self.check.setEnabled(not picker.simulated)
        self.electrodes.want(settings, fixed=plan.step != "record", locked=plan.step == "resume")
        try:
            if picker.simulated:
                self.electrodes.show_source(SimulatedSource(settings.use))
            else:
                source = StreamSource(picker.stream, stated.unit) if picker.stream else None
                self.electrodes.show_source(source, _NO_STREAM)
        except SsvepError as error:
            self.electrodes.show_source(None, explain(error))

    def _keep_picks(self) -> None:
        """Let the picks outlive a change of protocol, and a restart of the stream."""
        self.message.clear()
        if (sites := self.electrodes.map) and (stream := self.form.stream.stream):
            picks = sites.settings()
            use = sites.wanted.use if sites.missing else picks.use
            self._mapped = RoomSetup(
                stream=stream.selector,
                channels=self._own_sites(picks.model_copy(update={"use": use})),
                rename=picks.rename,
                photodiode=picks.photodiode,
            )

    def _try(self, action: Callable[[], None]) -> None:
        self.message.clear()
        try:
            action()
        except (SsvepError, OSError) as error:
            self._refuse(explain(error))

    def _refuse(self, text: str) -> None:
        self._set_waiting(False)
        self.message.setText(text)
        widgets.restyle(self.message, "error")

    def _set_waiting(self, waiting: bool) -> None:
        for part in (self.form, self.electrodes, self.start):
            part.setEnabled(not waiting)

    def _subject(self) -> str:
        if not (typed := self.form.subject.text().strip()):
            raise SsvepError("Give the participant's ID.")
        subject, study = subject_label(typed), self.plan.study
        taken = [each.casefold() for each in study.subjects(everyone=True)]
        if self.plan.is_new and subject.casefold() in taken:
            raise SsvepError(
                f'The study already has a participant "{subject}". To add a visit, select them in '
                f"the study. The next free ID is {study.next_subject()}."
            )
        return subject

    def _own_sites(self, picks: ChannelSettings) -> tuple[str, ...] | None:
        """Give the picked sites, or None where they are just those that the run takes anyway."""
        usual = self.electrodes.sites_under(picks.model_copy(update={"use": self._stated().use}))
        return picks.use if self.plan.step == "record" and picks.use != usual else None

    def _room(self) -> RoomSetup:
        """Read the form and the picks."""
        picker, room = self.form.stream, self.form.room()
        if picker.simulated:
            return room
        if picker.stream is None:
            raise SsvepError("Choose the EEG stream first.")
        picks = self.electrodes.choice()
        sites = self._own_sites(picks)
        return room.model_copy(
            update={"channels": sites, "rename": picks.rename, "photodiode": picks.photodiode}
        )

    def options(self) -> RunOptions:
        """Give the options of the run. A resumed one gets only what was changed on purpose."""
        room = self._room()
        plan, simulated, seed = self.plan, self.form.stream.simulated, self.form.seed.text()
        options = RunOptions(
            stream=room.stream,
            simulate=simulated,
            speed=self.form.speed.currentData() if simulated else 1.0,
            seed=int(seed) if simulated and seed.isdecimal() else None,
            note=self.form.note.text().strip() or None,
            language=room.language,
        )
        light = {name: getattr(room, name) for name in _OF_THE_LIGHT}
        if plan.resumed is not None:
            light["delay"] = room.delay or (0.0 if plan.room.delay else None)
            changed = {k: v for k, v in light.items() if v != getattr(plan.room, k)}
            return replace(options, resume=True, **changed if self.form.change.isChecked() else {})
        return replace(
            options,
            **light,
            new_visit=not plan.is_new and not plan.uses_model,
            channels=room.channels,
            rename=None if simulated else room.rename,
            photodiode=room.photodiode,
            mains=room.mains,
            labels=self.form.labels(),
        )

    def _check_setup(self) -> None:
        room = self._room()
        self._tasks.start(
            "Checking the set-up",
            partial(work.check_room, self.plan.study.root, room),
            lambda diagnosis: CheckupDialog(self, diagnosis).open(),
        )

    def _check_start(self) -> None:
        subject, room = self._subject(), self._room()
        details = self.form.details.changes() if self.form.details else {}
        options, root = self.options(), self.plan.study.root
        protocol = None if options.resume else room.protocol
        self._set_waiting(True)
        self.message.setText("Checking…")
        widgets.restyle(self.message, "muted")

        def start() -> None:
            if details:
                self.plan.study.describe_participant(subject, **details)
            if not options.simulate and not options.resume:
                self._remember(room)
            remote = Remote(root, subject)
            remote.start(protocol, options.flags())
            self.started.emit(remote)

        self._jobs.start(
            lambda _: check_start(protocol, root, subject, options),
            lambda _: self._try(start),
            lambda error: self._refuse(explain(error)),
        )

    def _remember(self, room: RoomSetup) -> None:
        """Save the room before the run reads it, so that a field that was emptied stays empty."""
        kept = {"protocol", "channels"} if self.plan.step != "record" else set()
        kept |= {"mains"} if self.plan.uses_model else set()
        kept |= set(_OF_THE_LIGHT) if room.stimulator == "none" else set()
        changes = {name: value for name, value in room if name not in kept}
        self.plan.study.save_room(self.plan.study.room().model_copy(update=changes))
