"""Keeps a run answerable to its people: stops, pauses, questions and lost streams."""

from ssvep_app.experiment.event_log import Answered, EventLog, Verdict
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.server import OperatorServer
from ssvep_app.experiment.operator.status import Question
from ssvep_app.stimulus.texts import ParticipantTexts

Interruption = tuple[Verdict, str]
"""The verdict on a trial that was cut short, and why it was."""
SKIPPED: Interruption = ("skipped", "the operator skipped it")
REPEATED: Interruption = ("interrupted", "the operator asked for it again")


class Stopped(Exception):
    """The operator or the participant ended the run. The message says which, and why."""


class Unfit(Stopped):
    """The participant's answer rules out more flicker."""


class Interrupts:
    """What any protocol's loop asks between its steps, and at every frame."""

    def __init__(
        self,
        hardware: Hardware,
        operator: OperatorServer,
        log: EventLog,
        texts: ParticipantTexts,
        *,
        asks: bool,
    ) -> None:
        self._log, self._asks, self.texts = log, asks, texts
        self._pause = texts.page(texts.screen.pause)
        self._hardware, self.operator = hardware, operator
        self._segment = hardware.recorder.stretch
        self.interruption: Interruption | None = None
        """Why `keep_going` turned False, until the next `ready`."""

    def keep_going(self) -> bool:
        """Tell, quickly, whether the step in hand may go on."""
        operator, hardware = self.operator, self._hardware
        if self.interruption is not None:
            return False
        if operator.stopping or operator.failed or hardware.recorder.failed:
            self.interruption = "interrupted", "the run ended in it"
        elif not hardware.recorder.receiving or hardware.recorder.stretch is not self._segment:
            self.interruption = "interrupted", "the stream was lost"
        elif operator.requests and operator.requests[0] == "skip":
            self.interruption = SKIPPED
        elif operator.requests:
            self.interruption = REPEATED
        elif operator.paused:
            self.interruption = "interrupted", "the run was paused"
        return self.interruption is None

    def take_request(self) -> str | None:
        """Give the operator's "repeat" or "skip", once."""
        return self.operator.requests.popleft() if self.operator.requests else None

    def drop_requests(self, acknowledgement: str) -> None:
        """Answer requests that came when there was no trial for them to act on."""
        while self.take_request() is not None:
            self.operator.acknowledge(acknowledgement)

    def ready(self) -> None:
        """Return once the run may go on, waiting in the dark; raise if it must end."""
        operator, hardware = self.operator, self._hardware
        while True:
            self._check()
            if not hardware.recorder.receiving:
                self._await_stream()
                continue
            operator.clear("stream")
            if operator.paused:
                operator.update(phase="paused", message="Paused. The recording goes on.")
                hardware.idle(
                    lambda: operator.paused and hardware.working and not self._ending(), self._pause
                )
            else:
                break
        self._segment, self.interruption = hardware.recorder.stretch, None

    def screen(self) -> Answered | None:
        """Put the screening, unless nobody is there. Only a bad answer is journalled here."""
        question = screening.screening(self.texts)
        return self._confirm(question, self._log.ended + 1) if self._asks else None

    def ask_wellbeing(self, session: int) -> None:
        """Put the question of a break, unless nobody is there."""
        if self._asks:
            self._log.record(self._confirm(screening.wellbeing(self.texts), session))

    def _confirm(self, question: Question, session: int) -> Answered:
        answers = self._ask(question, in_window=question.kind == "wellbeing")
        answered = Answered(kind=question.kind, session=session, answers=answers)
        if reason := screening.refusal(question, answers):
            self._log.record(answered)
            raise Unfit(reason)
        return answered

    def _ask(self, question: Question, *, in_window: bool) -> dict[str, bool]:
        """Wait for the answers, from a console, the terminal or the stimulus window's keys."""
        operator, hardware = self.operator, self._hardware
        keyed: dict[str, bool] = {}

        def unanswered() -> bool:
            if in_window and not keyed and (key := hardware.light.answer()) is not None:
                keyed.update(dict.fromkeys(question.statements, key))
            return not keyed and operator.answers is None and not self._ending()

        if in_window:
            hardware.light.answer()  # a key from before the question is no answer to it
        operator.update(phase="question", message=question.title)
        operator.ask(question)
        hardware.idle(unanswered, self.texts.question(question.statements.values()))
        answers = keyed or operator.answers
        operator.ask(None)
        if answers is None:
            self._check()
        # A console that leaves a statement out has not confirmed it.
        return answers or dict.fromkeys(question.statements, False)

    def _await_stream(self) -> None:
        operator, recorder = self.operator, self._hardware.recorder
        lost = f'The stream "{recorder.inlet.name}" is lost. The run goes on when it is back.'
        trouble = recorder.trouble
        operator.alert(trouble or lost, "stream")
        operator.update(phase="no stream", message=trouble or lost)
        self._hardware.idle(
            lambda: not recorder.receiving and recorder.trouble == trouble and not self._ending(),
            self._pause,
        )

    def _ending(self) -> bool:
        return self.operator.stopping or self.operator.failed or self._hardware.recorder.failed

    def _check(self) -> None:
        self._hardware.check()
        self.operator.check()
        if self.operator.stopping:
            raise Stopped("The operator stopped the run.")
