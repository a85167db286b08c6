"""One participant: their frequencies, model and visits, and the steps that can follow."""

from dataclasses import dataclass
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QVBoxLayout

from ssvep_app.experiment.model_use.stored_feedback import FeedbackSummary, list_feedback_runs
from ssvep_app.experiment.overview import Step, SubjectStatus, subject_status
from ssvep_app.gui.console import widgets
from ssvep_app.gui.console.dialogs import DetailsDialog
from ssvep_app.gui.console.visit_list import VisitList
from ssvep_app.gui.jobs import Signal, explain
from ssvep_app.personalization.profile import Profile
from ssvep_app.personalization.store import rank_participant
from ssvep_app.recordings.participants import Participant
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.visits import Visit

STEP_NAMES: dict[Step, str] = {
    "watch": "Watch the run",
    "resume": "Resume",
    "salvage": "Store as it is",
    "record": "Record",
    "followup": "Follow up",
    "train": "Train",
    "test": "Test the model",
    "feedback": "Feedback",
    "free": "Free use",
    "report": "Open the report",
}
_ABOUT: dict[Step, str] = {
    "watch": "Show the run that is under way.",
    "resume": "Go on at the first unfinished trial.",
    "salvage": "Store what the interrupted run recorded. It can still be resumed.",
    "record": "Record a new visit, with a search for the best frequencies.",
    "followup": "Record a new visit at the participant's own frequencies, with no search.",
    "train": "Train a model, and test it on the last session.",
    "test": "Score the model on a visit that came after its training.",
    "feedback": "Let the participant select cued lights with the model, and score that.",
    "free": "Let the participant select freely among lights with labels of your choice.",
    "report": "Write the participant's report, and open it in the browser.",
}
_NO_RESPONSE = "Check the electrodes and where the participant looks. Then record a new visit."
_RARE: tuple[Step, ...] = ("watch", "resume", "salvage")


@dataclass(frozen=True)
class _Facts:
    status: SubjectStatus
    person: Participant
    visits: list[Visit]
    feedback: list[FeedbackSummary]


class _Finding:
    """A figure under a name, with a line that qualifies it and a warning."""

    def __init__(self, grid: QGridLayout, name: str) -> None:
        self.figure = widgets.label(look="figure", wrap=True)
        self.about = widgets.label(look="muted", wrap=True)
        self.warning = widgets.label(look="warning", wrap=True)
        texts, heading = QVBoxLayout(), widgets.label(name, "heading")
        texts.setSpacing(2)
        heading.setContentsMargins(0, 3, 0, 0)
        for text in (self.figure, self.about, self.warning):
            texts.addWidget(text)
        place = grid.rowCount() if grid.count() else 0
        grid.addWidget(heading, place, 0, Qt.AlignmentFlag.AlignTop)
        grid.addLayout(texts, place, 1)

    def show(self, figure: str = "", about: str = "", warning: str = "") -> None:
        widgets.say(self.figure, figure)
        widgets.say(self.about, about)
        widgets.say(self.warning, warning)
        self.about.setContentsMargins(0, 0 if figure else 3, 0, 0)


class ParticipantPanel(widgets.Card):
    """Reads the study off the interface's thread. Until it has, no step can be pressed."""

    requested = Signal(str, SubjectStatus)
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.status: SubjectStatus | None = None
        self._first: Step | None = None
        self._shown: tuple[Study, str] | None = None
        self._reading, self._ranking = widgets.jobs_of(self), widgets.jobs_of(self)
        self.title = widgets.label(look="title")
        self.simulated = widgets.label("SIMULATED", "badge")
        self.details = widgets.button("", self._edit_details, "link")
        self.advice = widgets.label(wrap=True)
        self.next_step = widgets.button("", lambda: self._request(self._first), "primary")
        self.steps = {
            step: widgets.button(name, partial(self._request, step))
            for step, name in STEP_NAMES.items()
        }
        self.visits = VisitList()
        self.visits.changed.connect(self._edited)
        self._lay_out()
        self._clear("")

    def load(self, study: Study, subject: str) -> None:
        """Show a participant, or read the one who is shown again."""
        if self._shown is None or (self._shown[0].root, self._shown[1]) != (study.root, subject):
            self._clear(subject)
        self._shown = study, subject
        self._ranking.cancel()
        self._reading.start(lambda _: _read(study, subject), self._show, self._show_error)

    def _lay_out(self) -> None:
        tile = widgets.Card(look="tile")
        rare = [self.steps[step] for step in _RARE]
        for button in (*rare, self.next_step):
            button.setMinimumHeight(38)
        tile.body.addLayout(widgets.row(self.advice, *rare, self.next_step, grow=0))
        findings = QGridLayout()
        findings.setColumnMinimumWidth(0, 100)
        findings.setColumnStretch(1, 1)
        findings.setVerticalSpacing(10)
        self.frequencies = _Finding(findings, "Frequencies")
        self.model = _Finding(findings, "Model")
        self.feedback = _Finding(findings, "Feedback")
        content = QVBoxLayout()
        content.setSpacing(12)
        content.addLayout(findings)
        content.addWidget(self.visits)
        content.addStretch(1)
        for step, button in self.steps.items():
            button.setToolTip(_ABOUT[step])
        usual = widgets.row(*(b for step, b in self.steps.items() if step not in _RARE))
        usual.setSpacing(6)
        self.body.setSpacing(10)
        self.body.addLayout(widgets.row(self.title, self.simulated, None, self.details))
        self.body.addWidget(tile)
        self.body.addWidget(widgets.scrolled(content), 1)
        self.body.addLayout(usual)

    def _clear(self, subject: str) -> None:
        self.status = None
        self.title.setText(f"Participant {subject[:20]}")
        widgets.say(self.advice, "Reading…", "muted")
        for part in (self.simulated, self.details, self.visits):
            part.hide()
        for finding in (self.frequencies, self.model, self.feedback):
            finding.show()
        self._offer((), None)

    def _offer(self, steps: tuple[Step, ...], first: Step | None) -> None:
        self._first = first
        self.next_step.setVisible(first is not None)
        self.next_step.setText(STEP_NAMES[first] if first else "")
        for step, button in self.steps.items():
            button.setEnabled(step in steps)
            if step in _RARE:
                button.setVisible(step in steps and step != first)

    def _show(self, facts: _Facts) -> None:
        if self._shown is None:
            return
        (study, subject), status = self._shown, facts.status
        self.status = status
        self.simulated.setVisible(status.simulated)
        self.details.setText(_details(facts.person).replace("&", "&&"))
        self.details.show()
        widgets.say(self.advice, status.advice, "" if status.next_step else "error")
        self._offer(status.steps, status.next_step)
        self.visits.show_visits(study, subject, facts.visits, locked="watch" in status.steps)
        self._show_model(status)
        self._show_feedback(facts.feedback)
        if not status.sessions or status.state == "running":  # a run needs the processor
            self.frequencies.show(about="After the run." if status.sessions else "None yet.")
            return
        if not self.frequencies.figure.text():
            self.frequencies.show(about="Ranking…")
        self._ranking.start(
            lambda progress: rank_participant(study, subject, progress=progress),
            self._show_frequencies,
            lambda error: self.frequencies.show(warning=explain(error)),
        )

    def _show_error(self, error: Exception) -> None:
        self._clear(self._shown[1] if self._shown else "")
        widgets.say(self.advice, explain(error), "error")

    def _show_frequencies(self, profile: Profile) -> None:
        figure = widgets.hertz(sorted(profile.best)) if profile.reliable else "No reliable response"
        about = f"Ranked by {profile.basis}."
        if profile.reliable and profile.stability:
            sure = [f"{hz:g} Hz {profile.sureness(hz) or 0:.0%}" for hz in sorted(profile.best)]
            about += f" How often each stays in the set if trials are resampled: {', '.join(sure)}."
        if not profile.reliable and self.status and self.status.state == "recorded":
            self.advice.setText(_NO_RESPONSE)
            self._offer(self.status.steps, "record")
        self.frequencies.show(figure, about, " ".join(profile.warnings))

    def _show_model(self, status: SubjectStatus) -> None:
        if (model := status.model) is None:
            self.model.show(about="None yet.")
        else:
            figure = f"{model.accuracy:.0%} right on {widgets.hertz(model.frequencies)}"
            self.model.show(figure, model.summary, model.warning)
            self.model.figure.setToolTip(widgets.tooltip(str(model.path)))

    def _show_feedback(self, runs: list[FeedbackSummary]) -> None:
        scored = [run for run in runs if run.figures and run.figures.cued]
        if not scored or (figures := scored[-1].figures) is None:
            self.feedback.show(about="None yet.")
            return
        run = scored[-1]
        when = f"Last run, {run.started:%Y-%m-%d}." if run.started else "Last run."
        self.feedback.show(
            f"{figures.right} of {figures.cued} right",
            " ".join([when, *figures.lines()[1:]]),
            "" if run.finished else "That run was stopped early.",
        )

    def _request(self, step: Step | None) -> None:
        if self.status is not None and step is not None:
            self.requested.emit(step, self.status)

    def _edit_details(self) -> None:
        if self._shown is not None:
            dialog = DetailsDialog(self, *self._shown)
            dialog.accepted.connect(self._edited)
            dialog.open()

    def _edited(self) -> None:
        if self._shown is not None:
            self.load(*self._shown)
            self.changed.emit()


def _read(study: Study, subject: str) -> _Facts:
    return _Facts(
        subject_status(study, subject),
        study.participant(subject),
        study.visits(subject, set_aside=True),
        list_feedback_runs(study, subject),
    )


def _details(person: Participant) -> str:
    age = None if person.age is None else f"{person.age:g} years"
    vision = person.vision and f"vision {person.vision[:30]}"
    return " · ".join(filter(None, (age, person.sex, vision))) or "Add age, sex and vision"
