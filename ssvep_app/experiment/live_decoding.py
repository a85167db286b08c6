"""The thread that decodes what a run records, so that no frame waits for a decision."""

import threading

from ssvep_app.acquisition.clocks import SteppedClock
from ssvep_app.acquisition.worker import Worker
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.online.decider import Decision
from ssvep_app.online.stream_decoder import StreamDecoder

_PAUSE = 0.005


class DecoderThread:
    """Decodes from now on without a break, as `ssvep decode` does: it knows nothing of trials."""

    def __init__(self, hardware: Hardware, decoder: StreamDecoder) -> None:
        self._hardware, self._decoder = hardware, decoder
        self._made: list[tuple[float, Decision]] = []
        self._lock = threading.Lock()
        hardware.catch_up()
        self._buffer = hardware.recorder.buffer
        self._next = self._origin = self._buffer.count
        self._worker = Worker("decoder", self._step, _PAUSE)
        self._worker.start()

    @property
    def failed(self) -> bool:
        """Whether `check` would raise."""
        return self._worker.error is not None

    def check(self) -> None:
        """Raise what stopped the decoding."""
        self._worker.check()

    def after(self, time: float) -> list[tuple[float, Decision]]:
        """Give the decisions so far that came after `time`, with their times.

        It does not block, except that simulated time stands still until the decoder is up to it.
        """
        hardware, step = self._hardware, self._decoder.decider.step
        if hardware.simulator is not None and isinstance(hardware.clock, SteppedClock):
            due = hardware.simulator.due - self._origin
            if due // step > (self._next - self._origin) // step:
                self.catch_up()
        made, first = self._made, len(self._made)
        while first and made[first - 1][0] > time:
            first -= 1
        return made[first:]

    def catch_up(self) -> None:
        """Decode all that has been recorded."""
        self._hardware.catch_up()
        self._step()

    def close(self) -> None:
        """End the thread."""
        self._worker.stop()

    def _step(self) -> None:
        with self._lock:
            recorder, decoder = self._hardware.recorder, self._decoder
            if recorder.buffer is not self._buffer:
                self._buffer, self._next = recorder.buffer, 0
                decoder.reconnected()
            if self._buffer.count == self._next:
                return
            first, samples = self._buffer.since(self._next)
            if not recorder.inlet.description.fast_forwarded:
                decoder.check_pace(samples)
            self._made += decoder.take(samples)
            self._next = first + len(samples)
