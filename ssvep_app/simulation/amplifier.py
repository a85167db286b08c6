"""A simulated amplifier: a simulated participant on a real LSL outlet, who responds to markers."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import StreamLost
from ssvep_app.acquisition.markers import (
    MarkerInlet,
    MarkerOutlet,
    marker_stream_name,
    parse_event,
)
from ssvep_app.acquisition.network import use_loopback
from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.acquisition.streams import streams_named
from ssvep_app.acquisition.worker import Worker
from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant

_DELAY = 0.05  # seconds from a sample to its sending, in which a marker can still arrive
_PHASE = 0.3  # of a period, so that no round time falls midway between two samples
_LONGEST_PUSH = 5.0  # seconds of samples
_PATIENCE = 60.0


class Simulator:
    """Sends a participant's samples as `clock` moves on.

    `markers` is the outlet of a run in this process. The simulator then sends no sample before it
    has heard every earlier marker over LSL, so that the clock may run at any speed. Without it,
    the simulator listens to whichever run comes, in real time.
    """

    def __init__(
        self,
        participant: SimulatedParticipant,
        name: str,
        clock: Clock,
        markers: MarkerOutlet | None = None,
    ) -> None:
        self.participant = participant
        self.sent = 0
        self._clock, self._markers = clock, markers
        self._inlet: MarkerInlet | None = None
        self._heard = 0
        self._start = clock.now()
        self._elapsed = participant.time
        description = describe_eeg(
            participant.channels,
            mains=participant.mains,
            simulated=True,
            answers_markers=True,
            fast_forwarded=markers is not None,
        )
        self._outlet = EegOutlet(name, participant.sfreq, description)
        self._sender = Worker("simulator", self._send, 0.004 if markers else 0.02)
        self._seeker = Worker("simulator's search", self._seek, 0.1)

    @property
    def due(self) -> int:
        """The samples that belong to the past."""
        seconds = self._clock.now() - self._start - _DELAY
        return max(0, math.floor(seconds * self.participant.sfreq - _PHASE + 1e-3) + 1)

    def start(self) -> None:
        """Begin to send, with the first sample taken now."""
        if self._markers is None:
            self._seeker.start()
        else:
            self._seek(_PATIENCE)
        self._start = self._clock.now()
        self._sender.start()

    def check(self) -> None:
        """Raise what went wrong in the background."""
        self._sender.check()
        self._seeker.check()

    def close(self) -> None:
        """Stop, and withdraw the stream."""
        self._sender.stop()
        self._seeker.stop()
        if self._inlet is not None:
            self._inlet.close()
        self._outlet.close()

    def _seek(self, timeout: float = 0.5) -> None:
        if self._inlet is None:
            for stream in streams_named(marker_stream_name(self._outlet.name), timeout)[:1]:
                try:
                    self._inlet = MarkerInlet(stream, _PATIENCE)
                except StreamLost:
                    continue

    def _send(self) -> None:
        due = self.due
        self._listen(self._markers.sent if self._markers else 0)
        sfreq = self.participant.sfreq
        while self.sent < due:
            count = min(due - self.sent, round(_LONGEST_PUSH * sfreq))
            stamps = self._start + (self.sent + _PHASE + np.arange(count)) / sfreq
            self._outlet.send(self.participant.read(count), stamps)
            self.sent += count

    def _listen(self, expected: int) -> None:
        deadline = time.monotonic() + _PATIENCE
        while self._inlet is not None:
            try:
                markers = self._inlet.pull(0.1 if self._heard < expected else 0.0)
            except StreamLost:
                self._inlet = None
                self.participant.stop(self.participant.time)
                break
            for moment, text in markers:
                self._answer(moment, text)
            self._heard += len(markers)
            if self._heard >= expected or time.monotonic() > deadline:
                break
        if self._heard < expected:
            raise SsvepError(
                "The simulated participant cannot hear the markers. "
                "Let LSL through the firewall for connections within this computer."
            )

    def _answer(self, moment: float, text: str) -> None:
        event = parse_event(text)
        if event is None:
            return
        since = self._elapsed + moment - self._start - _PHASE / self.participant.sfreq
        if event.kind == "flicker":
            self.participant.flicker(
                since,
                self.participant.choose(event.others) if event.uncued else event.frequency,
                event.duration or math.inf,
                others=event.others,
                phase=event.phase,
                other_phases=event.other_phases,
            )
        elif event.kind == "session" and event.session is not None:
            self.participant.start_session(event.session, since)
        elif event.kind in ("dark", "baseline", "end"):
            self.participant.stop(since)


@dataclass(frozen=True)
class Simulation:
    """What a simulated amplifier sent.

    Attributes
    ----------
    stream : str
        The LSL stream's name.
    seed : int
        The seed that the participant was drawn from.
    sfreq : float
        The sampling rate, in Hz.
    channels : tuple of str
        The channels' names.
    samples : int
        The number of samples sent.
    visit : int
        The participant's visit, from 1.
    delay : float
        Seconds by which the response came later than in a first visit.
    choices : tuple of float or None
        For each uncued flicker, the frequency that the participant looked at, in Hz, or None.
    """

    stream: str
    seed: int
    sfreq: float
    channels: tuple[str, ...]
    samples: int
    visit: int = 1
    delay: float = 0.0
    choices: tuple[float | None, ...] = ()


def simulate(
    *,
    stream: str = "ssvep-simulated",
    seed: int = 1,
    sfreq: float = 250.0,
    channels: Sequence[str] | None = None,
    mains: float = 50.0,
    seconds: float | None = None,
    on_start: Callable[[], None] = lambda: None,
    visit: int = 1,
    delay: float | None = None,
    responsiveness: float = 1.0,
    gaze: Sequence[int] | None = None,
) -> Simulation:
    """Offer a simulated participant as an LSL stream, in real time, on this computer only.

    The participant responds to the flicker that a run or a `FlickerPanel` announces.

    Parameters
    ----------
    stream : str, default "ssvep-simulated"
        The stream's name.
    seed : int, default 1
        Which participant. The same seed gives the same person.
    sfreq : float, default 250
        The sampling rate, in Hz.
    channels : sequence of str, optional
        The channels' names. By default O1, O2, Oz, PO3, POz and PO4.
    mains : float, default 50
        The frequency of the mains hum, in Hz.
    seconds : float, optional
        Stop after this much EEG. By default it runs until Ctrl+C.
    on_start : callable, optional
        Called with no arguments once the stream is on offer.
    visit : int, default 1
        A later visit gives the same person with new noise and a small delay.
    delay : float, optional
        Seconds by which the response comes later than in a first visit, in place of a drawn one.
    responsiveness : float, default 1
        A factor on the response's amplitude. 0 gives a person with no response.
    gaze : sequence of int, optional
        The lights, from 1, that the participant chooses in turn when there is no cue; 0 means
        none. By default each light, and then none.

    Returns
    -------
    Simulation
        What was sent, and what the participant looked at.
    """
    participant = SimulatedParticipant(
        seed,
        sfreq,
        channels or PUBLISHED_CHANNELS,
        mains,
        responsiveness=responsiveness,
        visit=visit,
        delay=delay,
        gaze=gaze,
    )
    use_loopback()
    with closing(Simulator(participant, stream, LslClock())) as simulator:
        try:
            simulator.start()
            on_start()
            while seconds is None or simulator.sent < seconds * sfreq:
                simulator.check()
                time.sleep(0.05)
        except KeyboardInterrupt:
            pass
    sent, choices = simulator.sent, tuple(participant.choices)
    return Simulation(
        stream, seed, sfreq, participant.channels, sent, visit, participant.delay, choices
    )
