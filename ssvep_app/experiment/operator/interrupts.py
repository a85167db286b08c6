"""Keeps a run answerable to its people: stops, pauses, questions and lost streams."""

from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.operator.status import Question
from ssvep_app.experiment.trial_check import Interruption


class Stopped(Exception):
    """The operator or the participant ended the run. The message says which, and why."""


class Unfit(Stopped):
    """The participant's answer rules out more flicker."""


class Interrupts:
    """What any protocol's loop asks between its steps, and at every frame."""

    def __init__(self, rig: Hardware, desk: OperatorServer) -> None:
        self._rig, self._desk = rig, desk
        self._stretch = rig.recorder.stretch
        self.interruption: Interruption | None = None
        """Why `keep_going` turned False, until the next `ready`."""

    def keep_going(self) -> bool:
        """Tell, quickly, whether the step in hand may go on."""
        desk, rig = self._desk, self._rig
        if self.interruption is not None:
            return False
        if desk.stopping or desk.failed or rig.recorder.failed:
            self.interruption = "interrupted", "the run ended in it"
        elif not rig.recorder.receiving or rig.recorder.stretch is not self._stretch:
            self.interruption = "interrupted", "the stream was lost"
        elif desk.requests and desk.requests[0] == "skip":
            self.interruption = "skipped", "the operator skipped it"
        elif desk.requests:
            self.interruption = "interrupted", "the operator asked for it again"
        elif desk.paused:
            self.interruption = "interrupted", "the run was paused"
        return self.interruption is None

    def take_request(self) -> str | None:
        """Give the operator's "repeat" or "skip", once."""
        return self._desk.requests.popleft() if self._desk.requests else None

    def ready(self) -> None:
        """Return once the run may go on, waiting in the dark; raise if it must end."""
        desk, rig = self._desk, self._rig
        while True:
            self._check()
            if not rig.recorder.receiving:
                self._await_stream()
            elif desk.paused:
                desk.update(phase="paused", message="Paused. The recording goes on.")
                rig.idle(lambda: desk.paused and rig.working and not self._ending(), "Pause")
            else:
                break
        self._stretch, self.interruption = rig.recorder.stretch, None

    def ask(self, question: Question, *, in_window: bool = False) -> dict[str, bool]:
        """Wait for the answers, from a console, the terminal or the stimulus window's Y and N."""
        desk, rig = self._desk, self._rig
        keyed: dict[str, bool] = {}

        def unanswered() -> bool:
            if in_window and not keyed and (key := rig.light.answer()) is not None:
                keyed.update(dict.fromkeys(question.statements, key))
            return not keyed and desk.answers is None and not self._ending()

        if in_window:
            rig.light.answer()  # a key from before the question is no answer to it
        desk.update(phase="question", message=question.title)
        desk.ask(question)
        rig.idle(unanswered, "\n".join([*question.statements.values(), "", "Y: yes    N: no"]))
        answers = keyed or desk.answers
        desk.ask(None)
        if answers is None:
            self._check()
        # A console that leaves a statement out has not confirmed it.
        return answers or dict.fromkeys(question.statements, False)

    @staticmethod
    def require(question: Question, answers: dict[str, bool]) -> None:
        """Stop the run unless every statement was confirmed."""
        if reason := screening.refusal(question, answers):
            raise Unfit(reason)

    def _await_stream(self) -> None:
        desk, recorder = self._desk, self._rig.recorder
        lost = f'The stream "{recorder.inlet.name}" is lost. The run goes on when it is back.'
        trouble = recorder.trouble
        desk.alert(trouble or lost)
        desk.update(phase="no stream", message=trouble or lost)
        self._rig.idle(
            lambda: not recorder.receiving and recorder.trouble == trouble and not self._ending(),
            "Pause",
        )

    def _ending(self) -> bool:
        return self._desk.stopping or self._desk.failed or self._rig.recorder.failed

    def _check(self) -> None:
        self._rig.check()
        self._desk.check()
        if self._desk.stopping:
            raise Stopped("The operator stopped the run.")
