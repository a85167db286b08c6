"""The operator's side of a run: status and alerts go out, commands and answers come in."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.worker import Worker
from ssvep_app.experiment.live_scoring import LiveScorer
from ssvep_app.experiment.operator.remote import Link, Traces
from ssvep_app.experiment.operator.status import (
    ChannelState,
    FrequencyScore,
    Phase,
    Question,
    Status,
    TrialView,
)
from ssvep_app.preprocessing.quality import assess_channels

OnStatus = Callable[[Status], None]
"""Called a few times a second, from another thread, but never during a flicker."""

_TICK = 0.02
_PUBLISH_EVERY = 0.2
_QUALITY_EVERY = 1.0
_TRACES = 6.0  # seconds


class OperatorServer:
    """Serves consoles and the terminal from a thread of its own. The run only reads its flags."""

    def __init__(
        self, status: Status, recorder: Recorder, mains: float, on_status: OnStatus | None
    ) -> None:
        self.status = status
        self.paused = False
        self.stopping = False
        self.requests: deque[str] = deque()
        """Each "repeat" and "skip", until the run has acted on it."""
        self.answers: dict[str, bool] | None = None
        self.left_out: tuple[str, ...] = ()
        self._recorder, self._mains, self._on_status = recorder, mains, on_status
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

    def alert(self, message: str) -> None:
        """Tell the operator of something that needs their attention."""
        with self._lock:
            self.status = self.status.model_copy(update={"alerts": (*self.status.alerts, message)})

    def ask(self, question: Question | None) -> None:
        """Put a question, whose reply will be in `answers`, or withdraw it."""
        self.update(question=None)
        self.answers = None
        self.update(question=question)

    def close(self, phase: Phase, message: str) -> None:
        """Leave the run's last word."""
        self._worker.stop()
        self.update(phase=phase, message=message, question=None, seconds_left=None, frequency=None)
        for _ in range(50):
            if self._link.publish(self.status):
                break
            time.sleep(_TICK)
        self._link.close()
        if self._on_status is not None and not self.failed:
            self._on_status(self.status)

    def _step(self) -> None:
        for message in self._link.messages():
            self._receive(message)
        now = time.monotonic()
        if now - self._published < _PUBLISH_EVERY:
            return
        self._published = now
        # Python runs one thread at a time, so all that can wait does so while frames are due.
        drawing = self.status.phase == "flicker"
        if not drawing and now - self._assessed > _QUALITY_EVERY:
            self._assessed = now
            self._assess()
        self._link.publish(self.status)
        if self._link.watched and (traces := self._traces()):
            self._link.publish_traces(traces)
        if not drawing and self._on_status is not None:
            self._on_status(self.status)

    def _receive(self, message: Mapping[str, Any]) -> None:
        command, question = message.get("command"), self.status.question
        if command == "stop":
            self.stopping = True
        elif command in ("pause", "continue"):
            self.paused = command == "pause"
        elif command in ("repeat", "skip"):
            if command not in self.requests:  # a double click must not skip two trials
                self.requests.append(command)
        elif question is not None and message.get("question") == question.id:
            self.answers = {key: value is True for key, value in message["answers"].items()}

    def _traces(self) -> Traces | None:
        inlet = self._recorder.inlet
        samples = self._recorder.buffer.last(_TRACES)
        if len(samples) < 2 * inlet.sfreq:
            return None
        return Traces(samples.data, inlet.sfreq, inlet.channels, self._mains)

    def _assess(self) -> None:
        if traces := self._traces():
            self.update(channels=channel_states(traces, self.left_out))


def channel_states(traces: Traces, left_out: tuple[str, ...] = ()) -> tuple[ChannelState, ...]:
    """Judge each channel by its last seconds."""
    qualities = assess_channels(traces.data, traces.sfreq, mains=traces.mains)
    return tuple(
        ChannelState(name=name, left_out=name in left_out, **vars(quality))
        for name, quality in zip(traces.channels, qualities, strict=True)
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
