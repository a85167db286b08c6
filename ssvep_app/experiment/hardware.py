"""The equipment of a run: a clock, an EEG stream being read, a marker stream and a light.

Real, simulated and fast-forwarded runs differ only in what `open_hardware` puts together.
"""

import math
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from ssvep_app.acquisition.channels import Keep
from ssvep_app.acquisition.clocks import LslClock, SkippingClock, SteppedClock
from ssvep_app.acquisition.inlet import ChannelSettings, EegInlet, open_inlet
from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.acquisition.network import use_loopback
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.streams import streams_named
from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.simulation.amplifier import Simulator
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.stimulus.factory import open_stimulator
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.interface import KeepGoing, Message, Stimulator
from ssvep_app.stimulus.settings import StimulusSettings

T = TypeVar("T")

_LEAD = 20.0  # seconds by which a fast-forwarded clock may be ahead of the recorded samples
_PATIENCE = 120.0
_IDLE = 0.25


@dataclass
class Hardware:
    """What a protocol is run on. Its waits keep the light's window alive."""

    clock: Clock
    recorder: Recorder
    markers: MarkerOutlet
    simulator: Simulator | None = None
    speed: float = 1.0

    def __post_init__(self) -> None:
        self._light: Stimulator | None = None
        self._delay = 0.0
        self._background = ThreadPoolExecutor(1, "scoring")

    @property
    def light(self) -> Stimulator:
        """The stimulator, inside `lit`."""
        if self._light is None:
            raise RuntimeError("The stimulator is not open.")
        return self._light

    @contextmanager
    def lit(self, kind: str, settings: StimulusSettings) -> Iterator[Stimulator]:
        """Open the stimulator. However the block ends, the light goes off before all else."""
        self._light, self._delay = open_stimulator(kind, settings, self.clock), settings.delay
        try:
            yield self._light
        finally:
            self._light.close()
            self._light = None
            self.mark(Event(kind="end"))
            # A trial that had its full flicker is worth the moment that its last samples take.
            last = self._background.submit(lambda: None)
            if wait([last], timeout=0.05).not_done and isinstance(self.clock, SteppedClock):
                self.clock.sleep(RELIEF + max(self._delay, 0.0))
            last.result()

    @property
    def working(self) -> bool:
        """Whether samples are coming and being kept."""
        return self.recorder.receiving and not self.recorder.failed

    def check(self) -> None:
        """Raise what has gone wrong in the background."""
        self.recorder.check()
        if self.simulator is not None:
            self.simulator.check()

    def mark(self, event: Event) -> None:
        """Send a marker for this moment."""
        self.markers.send(event, self.clock.now())

    def dark(self, seconds: float, keep_going: KeepGoing, message: Message = "") -> None:
        """Wait in the dark. Of a real light's steps, only this one is ever fast-forwarded."""
        if not isinstance(self.clock, SkippingClock):
            self.light.dark(seconds, keep_going, message)
            return
        while seconds > 0 and keep_going():
            part = min(seconds, _LEAD)
            self.light.dark(part / self.speed, keep_going, message)
            self.clock.skip(part - part / self.speed)
            self.catch_up(_LEAD)
            seconds -= part

    def relief(self) -> None:
        """Keep the dark second that follows each flicker, in which its last samples arrive."""
        self.light.dark(RELIEF + max(self._delay, 0.0), lambda: True)

    def idle(self, keep_waiting: KeepGoing, message: Message = "") -> None:
        """Wait in the dark for something from outside, at the speed of the wall clock."""
        while keep_waiting():
            if self._light is not None:
                self._light.dark(_IDLE, keep_waiting, message)
            if self._light is None or isinstance(self.clock, SteppedClock):
                time.sleep(_IDLE if self._light else 0.02)

    def later(self, work: Callable[[], T]) -> "Future[T]":
        """Hand work to the background, where it is done in order."""
        return self._background.submit(work)

    def wait_for(self, work: "Future[T]") -> T:
        """Give the result of background work. Simulated time stands still meanwhile."""
        if not isinstance(self.clock, SteppedClock):
            self.idle(lambda: not work.done())
        return work.result()

    def catch_up(self, lead: float = 0.0) -> None:
        """Wait until all simulated samples but the last `lead` seconds have been recorded."""
        if self.simulator is None:
            return
        due = self.simulator.due - lead * self.recorder.inlet.sfreq
        deadline = time.monotonic() + _PATIENCE
        while self.recorder.buffer.count < due:
            self.check()
            if time.monotonic() > deadline:
                raise SsvepError("The simulated stream has stalled. Resume the run.")
            time.sleep(0.002)

    def close(self) -> None:
        """End the background thread."""
        self._background.shutdown()


@contextmanager
def open_hardware(
    protocol: Protocol,
    *,
    stream: str | None = None,
    participant: SimulatedParticipant | None = None,
    stimulator: str = "screen",
    speed: float = 1.0,
    keep: Keep = "all",
) -> Iterator[Hardware]:
    """Connect to the amplifier's `stream`, or offer `participant` on a stream and read that."""
    longest = max(max(protocol.baseline_seconds(n), protocol.timing(n).flicker) for n in (1, 2))
    with ExitStack() as stack:
        clock: Clock = LslClock()
        simulator, silence = None, protocol.tolerance.silence
        if participant is None:
            inlet = stack.enter_context(open_inlet(stream, protocol.channels, keep=keep))
            check_recordable(inlet)
            markers = stack.enter_context(closing(MarkerOutlet(inlet.name)))
            markers.wait_for_listener(_PATIENCE if inlet.description.answers_markers else 0.0)
        else:
            use_loopback()
            clock = SteppedClock(speed) if stimulator == "none" else SkippingClock()
            name, silence = stream or f"ssvep-simulated-{uuid.uuid4().hex[:6]}", math.inf
            markers = stack.enter_context(closing(MarkerOutlet(name, fast_forwarded=True)))
            simulator = stack.enter_context(closing(Simulator(participant, name, clock, markers)))
            inlet = stack.enter_context(_read_own(name))
        recorder = Recorder(inlet, longest_trial=longest, silence=silence)
        stack.enter_context(closing(recorder)).start()
        hardware = stack.enter_context(
            closing(Hardware(clock, recorder, markers, simulator, speed))
        )
        if simulator is not None:
            simulator.start()
        if isinstance(clock, SteppedClock):
            clock.hold_back = lambda: hardware.catch_up(_LEAD)
        yield hardware


def check_recordable(inlet: EegInlet) -> None:
    """Refuse a stream whose clock is not the room's."""
    if inlet.description.fast_forwarded:
        said = (
            f'The stream "{inlet.name}" is on a clock of another run or a fast replay, so it '
            "cannot be recorded."
        )
        raise SsvepError(
            f"{said} Use --simulate, or replay at --speed 1.", plain=f"{said} Choose another."
        )


def _read_own(name: str) -> EegInlet:
    found = streams_named(name, _PATIENCE)
    if len(found) != 1:
        raise SsvepError(
            f'Found {len(found)} streams called "{name}", in place of the simulator\'s one. Give '
            "the stream no name, and let LSL through the firewall for connections within this "
            "computer."
        )
    return EegInlet(found[0], ChannelSettings(), _PATIENCE, keep="all")
