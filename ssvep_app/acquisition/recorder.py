"""The thread that takes samples from an inlet to the journal, and waits for nothing else."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ssvep_app.acquisition.buffer import LOOK_AHEAD, Buffer, Cut
from ssvep_app.acquisition.inlet import EegInlet, PullLoop
from ssvep_app.acquisition.journal import Journal, SampleWriter, on_grid
from ssvep_app.acquisition.worker import Worker

_SYNC_EVERY = 0.5
_SPARE = 60.0  # seconds that the buffer holds beyond a trial
_PATIENCE = 60.0


@dataclass(frozen=True, eq=False)
class JournalSegment:
    """A file of the journal. Its first sample is the buffer's sample `origin`."""

    number: int
    buffer: Buffer
    origin: int


class Recorder:
    """Keeps the newest samples for cutting and viewing, and from `begin` on journals them all.

    A stream that is gone, or silent for `silence` seconds, is looked for until it is back.
    """

    def __init__(self, inlet: EegInlet, *, longest_trial: float, silence: float) -> None:
        self.inlet = inlet
        self._loop = PullLoop(inlet, silence, on_reconnect=self._restart)
        self._pulls = iter(self._loop)
        self._seconds = longest_trial + _SPARE
        self.buffer = self._new_buffer()
        self.stretch: JournalSegment | None = None
        self._target: tuple[Journal, Callable[[int], None]] | None = None
        self._writer: SampleWriter | None = None
        self._lock = threading.Lock()
        self._worker = Worker("recorder", self._step, 0.005)
        # A slow disk must not hold up the pulls, whose times of arrival we rely on.
        self._syncer = Worker("journal", self._sync, _SYNC_EVERY)
        self._file_lock = threading.Lock()

    def start(self) -> None:
        """Begin to read."""
        self._worker.start()
        self._syncer.start()

    @property
    def receiving(self) -> bool:
        """Whether samples come."""
        return self._loop.receiving

    @property
    def trouble(self) -> str:
        """Why a stream that is back cannot be used."""
        return self._loop.trouble

    @property
    def failed(self) -> bool:
        """Whether `check` would raise."""
        return self._worker.error is not None or self._syncer.error is not None

    def check(self) -> None:
        """Raise what stopped the recording, such as a full disk."""
        self._worker.check()
        self._syncer.check()

    def begin(self, journal: Journal, announce: Callable[[int], None]) -> None:
        """Journal into a new segment from the next sample on, and again after each lost stream.

        `announce` gets the number of each segment before its first sample is written.
        """
        with self._lock:
            self._target = journal, announce
            self._rotate()

    def end(self) -> None:
        """Finish the current segment, and journal no more."""
        with self._lock:
            self._target = None
            self._rotate()

    def cut(self, buffer: Buffer, onset: float, duration: float) -> Cut | None:
        """Wait for a trial's samples and cut them out, as far as they came. None if none did."""
        deadline = time.monotonic() + _PATIENCE
        tried = -1
        while True:
            over = buffer is not self.buffer or not self.receiving or self.failed
            if over or time.monotonic() > deadline:
                return buffer.cut(onset, duration, final=True)
            newest = buffer.last(1 / buffer.sfreq).arrivals
            if buffer.count > tried and (newest >= onset + duration + LOOK_AHEAD).any():
                tried = buffer.count + round(0.05 * buffer.sfreq)
                if (cut := buffer.cut(onset, duration)) is not None:
                    return cut
            time.sleep(0.003)

    def close(self) -> None:
        """Stop reading, and finish the journal's file."""
        self._worker.stop()
        self._syncer.stop()
        self.inlet.close()
        self.end()

    def _step(self) -> None:
        if len(samples := on_grid(next(self._pulls), self.inlet.voltages)):
            with self._lock:
                if self._writer is not None:
                    self._writer.write(samples)
                self.buffer.add(samples)

    def _restart(self) -> None:
        with self._lock:
            self.buffer = self._new_buffer()
            self._rotate()

    def _sync(self) -> None:
        with self._file_lock:
            if self._writer is not None:
                self._writer.sync()

    def _rotate(self) -> None:
        with self._file_lock:
            writer, self._writer, self.stretch = self._writer, None, None
            if writer is not None:
                writer.close()
        if self._target is not None:
            journal, announce = self._target
            number = journal.next_stretch()
            self._writer = journal.writer(number, len(self.inlet.channels))
            announce(number)
            self.stretch = JournalSegment(number, self.buffer, self.buffer.count)

    def _new_buffer(self) -> Buffer:
        return Buffer(len(self.inlet.channels), self.inlet.sfreq, self._seconds)
