"""The thread that decodes what a run records, so that no frame waits for a decision."""

import threading
from dataclasses import replace

from ssvep_app.acquisition.clocks import SteppedClock
from ssvep_app.acquisition.worker import Worker
from ssvep_app.experiment.hardware import Hardware
from ssvep_app.experiment.trial.presenter import Attempt, PlannedTrial, TrialPresenter
from ssvep_app.online.decider import Decision
from ssvep_app.online.stream_decoder import StreamDecoder

_PAUSE = 0.005


class DecoderThread:
    """Decodes from now on. It is told when the lights start and stop, and never which is cued."""

    def __init__(self, hardware: Hardware, decoder: StreamDecoder) -> None:
        self._hardware, self._decoder = hardware, decoder
        recorded = hardware.recorder.inlet.channels
        self._rows = [recorded.index(name) for name in decoder.decider.model.channels]
        self._made: list[Decision] = []
        self._lock = threading.Lock()
        hardware.catch_up()
        self._buffer = hardware.recorder.buffer
        self._next = self._buffer.count
        self._worker = Worker("decoder", self._step, _PAUSE)
        self._worker.start()

    def flicker(
        self, presenter: TrialPresenter, trial: PlannedTrial, *, cued: bool, once: bool
    ) -> tuple[Attempt | None, list[Decision]]:
        """Show a trial, and give the decisions made during it. With `once` the first ends it."""
        self._worker.check()
        self._catch_up()
        self._made = []

        def over(_: float) -> bool:
            self._keep_pace()
            return (once and bool(self._made)) or self._worker.error is not None

        attempt = presenter.flicker(
            trial, over, lambda onset: self._decoder.mark_onset(onset, cued)
        )
        self._decoder.mark_offset(self._hardware.clock.now())
        self._worker.check()
        self._catch_up()
        with self._lock:
            # At once, so that nothing is given out which the trial does not count.
            self._decoder.decider.mark_offset()
            return attempt, self._made[: 1 if once else None]

    def close(self) -> None:
        """End the thread."""
        self._worker.stop()

    def _keep_pace(self) -> None:
        """Hold simulated time still until the decoder is up to it. Real time never waits."""
        hardware = self._hardware
        if hardware.simulator is not None and isinstance(hardware.clock, SteppedClock):
            with self._lock:
                look = self._next + self._decoder.decider.until_look
            if hardware.simulator.due >= look:
                self._catch_up()

    def _catch_up(self) -> None:
        self._hardware.catch_up()
        self._step()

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
                decoder.check_pace(samples, recorder.inlet.chunk)
            made = decoder.take(replace(samples, data=samples.data[self._rows]))
            self._made += [decision for _, decision in made]
            self._next = first + len(samples)
