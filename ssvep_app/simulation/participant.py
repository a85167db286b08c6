"""A simulated participant: a signal model that responds to flicker, read chunk by chunk."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.simulation.background import Background, scalp_field, scalp_positions
from ssvep_app.simulation.response import HARMONICS, OnsetTransient, ResponseCurve

PUBLISHED_CHANNELS = ("O1", "O2", "Oz", "PO3", "POz", "PO4")

_ATTENTION_SPREAD = 2.0  # dB, from trial to trial
_SESSION_SPREAD = 1.0  # dB, from session to session
_UNATTENDED = 0.2  # of the amplitude
_WAVERING = 0.3  # of the amplitude, within a trial
_PHASE_JITTER = 0.2  # radians
_FADE = 0.4  # seconds from the end of the flicker's effect to the end of the response
_DELAY_SPREAD, _LONGEST_DELAY = 0.01, 0.5  # seconds, from visit to visit
_LOWEST_RATE = 32.0


@dataclass
class _Flicker:
    """One source's flicker. `amplitudes` and `jitter` have a value for each harmonic."""

    onset: float
    offset: float
    frequency: float
    light_phase: float
    common: float
    """Its gain for the part of the onset transient that all lights share."""
    amplitudes: FloatArray
    jitter: FloatArray
    wavering_frequency: float
    wavering_phase: float


@dataclass(frozen=True)
class _Drift:
    """The state of the cap and the person from the sample `start` on."""

    start: int
    channel_gains: FloatArray
    alpha_gain: float
    fields: FloatArray
    """The response's gain, as (harmonics, channels)."""


class SimulatedParticipant:
    """EEG in µV from a person drawn from `seed`. Times are seconds from the first sample.

    The samples depend on the seed and on the events alone, however they are read.
    `responsiveness` scales the response's amplitude: 0 gives a person who has none.

    A later `visit` is the same person with new noise, whose response comes `delay` seconds later
    than in the first; by default that is drawn. `gaze` lists the lights, from 1, that they choose
    in turn when none is cued, with 0 for none; by default each light, and then none.
    """

    def __init__(
        self,
        seed: int,
        sfreq: float = 250.0,
        channels: Sequence[str] = PUBLISHED_CHANNELS,
        mains: float = 50.0,
        *,
        responsiveness: float = 1.0,
        visit: int = 1,
        delay: float | None = None,
        gaze: Sequence[int] | None = None,
    ) -> None:
        if seed < 0 or not channels or not _LOWEST_RATE <= sfreq < math.inf:
            raise SsvepError(
                f"A simulated participant needs a seed of 0 or more, a channel, and a rate of "
                f"{_LOWEST_RATE:g} Hz or more (got seed {seed}, {len(channels)} channels, "
                f"{sfreq:g} Hz)."
            )
        if visit < 1 or not abs(delay or 0.0) <= _LONGEST_DELAY or min(gaze or [0]) < 0:
            raise SsvepError(
                f"A simulated participant needs a visit of 1 or more, a delay within "
                f"±{_LONGEST_DELAY:g} s, and lights from 1, or 0 for none, as the gaze "
                f"(got visit {visit}, delay {delay}, gaze {gaze})."
            )
        if not 0 <= responsiveness < math.inf:
            raise SsvepError(
                f"A simulated participant needs a responsiveness from 0, not {responsiveness:g}."
            )
        if delay is None:
            delay = (visit > 1) * np.random.default_rng([seed, 9, visit]).normal(0, _DELAY_SPREAD)
        self.visit, self.delay, self.gaze = visit, float(delay), tuple(gaze or ())
        self.choices: list[float | None] = []
        """The frequency that was looked at in each uncued flicker so far."""
        self.seed, self.sfreq, self.channels, self.mains = seed, sfreq, tuple(channels), mains
        self.curve = ResponseCurve(seed, sfreq, mains, responsiveness)
        positions = scalp_positions(channels)
        self._background = Background(seed, sfreq, positions, mains, visit)
        self.alpha_frequency = self._background.alpha_frequency

        traits = np.random.default_rng([seed, 4])
        self.latency = float(traits.uniform(0.08, 0.15)) + self.delay
        self._rise = traits.uniform(0.1, 0.35)
        centres = traits.normal((0, 0.4), (0.5, 0.4), (len(HARMONICS), 2))
        self._fields = np.array([scalp_field(positions, centre, 1.8) for centre in centres])
        # The response travels over the scalp, so that its phase differs between channels.
        travel = traits.normal(0, 0.2, (len(HARMONICS), 2)) @ positions.T
        self._phases = traits.uniform(0, 2 * np.pi, (len(HARMONICS), 1)) + travel
        self._transient = OnsetTransient(seed, positions, responsiveness)

        self._samples = 0
        self._trials = 0
        self._flickers: list[_Flicker] = []
        self._drifts: list[_Drift] = []
        self.start_session(1, 0.0)

    @property
    def time(self) -> float:
        """The time of the next sample."""
        return self._samples / self.sfreq

    def start_session(self, number: int, time: float) -> None:
        """From `time` on, take the electrode gains, alpha and response of session `number`."""
        random = np.random.default_rng([self.seed, 5, number, self.visit - 1])
        gain = 10 ** (random.normal(0, _SESSION_SPREAD) / 20)
        drift = _Drift(
            start=math.ceil(time * self.sfreq),
            alpha_gain=random.lognormal(0, 0.2),
            channel_gains=random.lognormal(0, 0.06, len(self.channels)),
            fields=gain * self._fields * random.lognormal(0, 0.06, self._fields.shape),
        )
        self._drifts = [*(each for each in self._drifts if each.start < drift.start), drift]

    def flicker(
        self,
        onset: float,
        frequency: float | None,
        duration: float = math.inf,
        *,
        others: Iterable[float] = (),
        phase: float = 0.0,
        other_phases: Iterable[float] = (),
    ) -> None:
        """Look at a source that flickers from `onset`, while `others` flicker beside it.

        With no `frequency` the gaze rests away from them all. One that is among `others` has the
        phase given there. Phases are radians at the onset, and the response is locked to them even
        if samples after the onset have been read already.
        """
        random = np.random.default_rng([self.seed, 6, self._trials, self.visit - 1])
        self._trials += 1
        attention = 10 ** (random.normal(0, _ATTENTION_SPREAD) / 20)
        shown = zip(others, chain(other_phases, repeat(0.0)), strict=False)
        lights = {each: (its_phase, _UNATTENDED) for each, its_phase in shown}
        if frequency is not None:
            lights[frequency] = lights.get(frequency, (phase,))[0], attention
        nearest = frequency or next(iter(lights), None)
        self.stop(onset)
        self._flickers += [
            _Flicker(
                onset=onset,
                offset=onset + duration,
                frequency=each,
                light_phase=light_phase,
                common=gain * (each == nearest),
                amplitudes=gain * self.curve.amplitudes(each),
                jitter=random.normal(0, _PHASE_JITTER, len(HARMONICS)),
                wavering_frequency=random.uniform(0.1, 0.35),
                wavering_phase=random.uniform(0, 2 * np.pi),
            )
            for each, (light_phase, gain) in lights.items()
        ]

    def choose(self, frequencies: Sequence[float]) -> float | None:
        """Take the gaze plan's next step among the lights of an uncued flicker."""
        plan = self.gaze or (*range(1, len(frequencies) + 1), 0)
        light = plan[len(self.choices) % len(plan)]
        if light > len(frequencies):
            raise SsvepError(
                f"The simulated participant should look at light {light}, but only "
                f"{len(frequencies)} flicker. Change the gaze."
            )
        self.choices.append(frequencies[light - 1] if light else None)
        return self.choices[-1]

    def stop(self, time: float) -> None:
        """End at `time` every flicker that began by then."""
        for flicker in self._flickers:
            if flicker.onset <= time:
                flicker.offset = min(flicker.offset, time)

    def read(self, samples: int) -> FloatArray:
        """Give the next samples, as (channels, samples)."""
        end = self._samples + samples
        parts = []
        while len(self._drifts) > 1 and self._drifts[1].start < end:
            parts.append(self._read(max(0, self._drifts[1].start - self._samples)))
            del self._drifts[0]
        parts.append(self._read(end - self._samples))
        self._flickers = [
            each for each in self._flickers if each.offset + self.latency + _FADE > self.time
        ]
        return np.hstack(parts)

    def _read(self, samples: int) -> FloatArray:
        drift = self._drifts[0]
        times = (self._samples + np.arange(samples)) / self.sfreq
        self._samples += samples
        rest, alpha = self._background.read(samples)
        data = rest + drift.alpha_gain * alpha
        weights = drift.fields * np.exp(1j * self._phases)
        for flicker in self._flickers:
            span = np.array([flicker.onset, flicker.offset + _FADE]) + self.latency
            first, last = np.searchsorted(times, span)
            if first < last:
                data[:, first:last] += self._evoked(flicker, times[first:last], weights)
        return drift.channel_gains[:, np.newaxis] * data

    def _evoked(self, flicker: _Flicker, times: FloatArray, weights: np.ndarray) -> FloatArray:
        """Give the response as (channels, samples). `weights` are complex (harmonics, channels)."""
        since = times - flicker.onset - self.latency
        angles = np.outer(HARMONICS, 2 * np.pi * flicker.frequency * since + flicker.light_phase)
        envelope = -np.expm1(-since / self._rise)
        envelope *= 1 + _WAVERING * np.sin(
            2 * np.pi * flicker.wavering_frequency * since + flicker.wavering_phase
        )
        turns = np.exp(1j * (angles + flicker.jitter[:, np.newaxis]))
        response = (weights.T @ (np.outer(flicker.amplitudes, envelope) * turns)).imag
        if early := np.searchsorted(since, OnsetTransient.SECONDS):
            response[:, :early] += self._transient.wave(
                since[:early], angles[:, :early], flicker.amplitudes, flicker.common
            )
        left = flicker.offset + self.latency + _FADE - times
        return response * np.clip(left / _FADE, 0, 1) ** 2
