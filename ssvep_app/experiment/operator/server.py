"""The operator's side of a run: status and alerts go out, commands and answers come in."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.worker import Worker
from ssvep_app.experiment.event_log import Started
from ssvep_app.experiment.operator.edits import OperatorEdits
from ssvep_app.experiment.operator.remote import Link, Traces
from ssvep_app.experiment.operator.status import (
    Acknowledgement,
    Alert,
    ChannelState,
    FrequencyScore,
    Phase,
    Question,
    Status,
    TrialView,
    now,
)
from ssvep_app.experiment.trial.live_scoring import LiveScorer
from ssvep_app.preprocessing.quality import assess_channels

OnStatus = Callable[[Status], None]
"""Called a few times a second, from another thread, but never during a flicker."""

_TICK = 0.02
_PUBLISH_EVERY = 0.2
_QUALITY_EVERY = 1.0
_TRACES = 6.0  # seconds
_RECEIVED = {
    "pause": "Pause received.",
    "continue": "Continue received.",
    "repeat": "Repeat received.",
    "skip": "Skip received.",
    "stop": "Stop received.",
}


class OperatorServer:
    """Serves consoles and the terminal from a thread of its own. The run only reads its flags."""

    def __init__(
        self,
        status: Status,
        recorder: Recorder,
        start: Started,
        edits: OperatorEdits,
        on_status: OnStatus | None,
    ) -> None:
        self.status = status
        self.paused = False
        self.stopping = False
        self.requests: deque[str] = deque()
        """Each "repeat" and "skip", until the run has acted on it."""
        self.answers: dict[str, bool] | None = None
        self.edits = edits
        self.progress: Callable[[], Mapping[float, float]] | None = None
        """Gives a decoder's progress towards each light, by its frequency."""
        self._recorder, self._start, self._on_status = recorder, start, on_status
        self._open_alerts: dict[object, int] = {}
        self._link = Link(Path(status.study), status.subject)
        self._lock = threading.Lock()
        self._published = self._assessed = 0.0
        self._worker = Worker("operator", self._step, _TICK)
        self._worker.start()

    @property
    def failed(self) -> bool:
        """Whether `check` would raise."""
        return self._worker.error is not None

    def check(self) -> None:
        """Raise what `on_status` raised."""
        self._worker.check()

    def update(self, **changes: Any) -> None:
        """Change fields of the status."""
        with self._lock:
            self.status = self.status.model_copy(update=changes)

    def alert(self, message: str, about: object = None) -> None:
        """Tell the operator of a problem. It holds until the end, or until `about` is cleared."""
        self.clear(about)
        with self._lock:
            status = self.status
            if about is not None:
                self._open_alerts[about] = len(status.timed_alerts)
            timed = (*status.timed_alerts, Alert(time=now(), text=message))
            changes = {"alerts": (*status.alerts, message), "timed_alerts": timed}
            self.status = status.model_copy(update=changes)

    def clear(self, about: object) -> None:
        """Mark the alert about something as over, if there is one."""
        with self._lock:
            if (place := self._open_alerts.pop(about, None)) is not None:
                timed = list(self.status.timed_alerts)
                timed[place] = timed[place].model_copy(update={"over": True})
                self.status = self.status.model_copy(update={"timed_alerts": tuple(timed)})

    def acknowledge(self, text: str) -> None:
        """Say what came of the newest command."""
        with self._lock:
            last = self.status.acknowledgement
            given = Acknowledgement(id=last.id + 1 if last else 1, time=now(), text=text)
            self.status = self.status.model_copy(update={"acknowledgement": given})

    def ask(self, question: Question | None) -> None:
        """Put a question, whose reply will be in `answers`, or withdraw it."""
        self.update(question=None)
        self.answers = None
        self.update(question=question)

    def close(self, phase: Phase, message: str) -> None:
        """Publish the last status."""
        self._worker.stop()
        self.edits.close_channels("The run has ended.")
        self._take_messages()
        self.update(phase=phase, message=message, question=None, seconds_left=None, frequency=None)
        for _ in range(50):
            if self._link.publish(self.status):
                break
            time.sleep(_TICK)
        self._link.close()
        if self._on_status is not None and not self.failed:
            self._on_status(self.status)

    def _step(self) -> None:
        self._take_messages()
        moment = time.monotonic()
        if moment - self._published < _PUBLISH_EVERY:
            return
        self._published = moment
        # Python runs one thread at a time, so all that can wait does so while frames are due.
        drawing = self.status.phase == "flicker"
        if not drawing and moment - self._assessed > _QUALITY_EVERY:
            self._assessed = moment
            self._assess()
        self._show_progress()
        self._link.publish(self.status)
        if self._link.watched and (traces := self._traces()):
            self._link.publish_traces(traces)
        if not drawing and self._on_status is not None:
            self._on_status(self.status)

    def _take_messages(self) -> None:
        for message in self._link.messages():
            self._receive(message)

    def _receive(self, message: Mapping[str, Any]) -> None:
        command, question = message.get("command"), self.status.question
        if command in _RECEIVED:
            self.acknowledge(_RECEIVED[command])
        if command == "stop":
            self.stopping = True
        elif command in ("pause", "continue"):
            self.paused = command == "pause"
        elif command in ("repeat", "skip"):
            if command not in self.requests:  # a double click must not skip two trials
                self.requests.append(command)
        elif "channel" in message:
            self.acknowledge(self.edits.choose_channel(str(message["channel"]), message["used"]))
            self._assessed = 0.0
        elif "note" in message:
            self.acknowledge(self.edits.add_note(str(message["note"])))
        elif question is not None and message.get("question") == question.id:
            self.answers = {key: value is True for key, value in message["answers"].items()}

    def _show_progress(self) -> None:
        with self._lock:
            if self.progress is not None and (control := self.status.control) is not None:
                reached = self.progress()
                lights = tuple(
                    each.model_copy(update={"progress": reached[each.frequency]})
                    for each in control.lights
                )
                control = control.model_copy(update={"lights": lights})
                self.status = self.status.model_copy(update={"control": control})

    def _traces(self) -> Traces | None:
        start, samples = self._start, self._recorder.buffer.last(_TRACES)
        if len(samples) < 2 * start.sfreq:
            return None
        data = samples.data[start.scored_rows]
        return Traces(data, start.sfreq, start.scored_channels, start.mains)

    def _assess(self) -> None:
        if traces := self._traces():
            self.update(channels=channel_states(traces, self.edits.left_out()))


def channel_states(traces: Traces, left_out: Mapping[str, str]) -> tuple[ChannelState, ...]:
    """Assess each channel by its last seconds. `left_out` gives the reasons for those that are."""
    qualities = assess_channels(traces.data, traces.sfreq, mains=traces.mains)
    return tuple(
        ChannelState(
            name=name,
            left_out=name in left_out,
            left_out_reason=left_out.get(name, ""),
            **vars(each),
        )
        for name, each in zip(traces.channels, qualities, strict=True)
    )


def score_view(scorer: LiveScorer, kept: tuple[float, ...] | None = None) -> dict[str, Any]:
    """Give the fields of a status that show the scores so far."""
    scores = scorer.scores()
    ranking = tuple(
        FrequencyScore.model_validate(each, from_attributes=True) for each in scorer.ranking(kept)
    )
    last = None
    if scores:
        score = FrequencyScore.model_validate(scores[-1], from_attributes=True)
        last = TrialView(**dict(score), snr=tuple(scores[-1].trace), threshold=scores[-1].threshold)
    return {"ranking": ranking, "last_trial": last, "warnings": scorer.warnings()}
