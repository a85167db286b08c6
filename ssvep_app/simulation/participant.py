"""A simulated participant: a signal model that answers flicker, read chunk by chunk."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.simulation.background import Background, scalp_field, scalp_positions
from ssvep_app.simulation.response import HARMONICS, ResponseCurve

PUBLISHED_CHANNELS = ("O1", "O2", "Oz", "PO3", "POz", "PO4")

_ATTENTION_SPREAD = 2.0  # dB, from trial to trial
_SESSION_SPREAD = 1.0  # dB, from session to session
_UNATTENDED = 0.2  # of the amplitude
_WAVERING = 0.3  # of the amplitude, within a trial
_PHASE_JITTER = 0.2  # radians
_FADE = 0.4  # seconds from the end of the flicker's effect to the end of the response
_LOWEST_RATE = 32.0


@dataclass
class _Flicker:
    """One source's flicker. `amplitudes` and `phases` have a value for each harmonic."""

    onset: float
    offset: float
    frequency: float
    amplitudes: FloatArray
    phases: FloatArray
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
    """

    def __init__(
        self,
        seed: int,
        sfreq: float = 250.0,
        channels: Sequence[str] = PUBLISHED_CHANNELS,
        mains: float = 50.0,
        *,
        responsiveness: float = 1.0,
    ) -> None:
        if seed < 0 or not channels or not _LOWEST_RATE <= sfreq < math.inf:
            raise SsvepError(
                f"A simulated participant needs a seed of 0 or more, a channel, and a rate of "
                f"{_LOWEST_RATE:g} Hz or more (got seed {seed}, {len(channels)} channels, "
                f"{sfreq:g} Hz)."
            )
        self.seed, self.sfreq, self.channels, self.mains = seed, sfreq, tuple(channels), mains
        self.curve = ResponseCurve(seed, sfreq, mains, responsiveness)
        positions = scalp_positions(channels)
        self._background = Background(seed, sfreq, positions, mains)
        self.alpha_frequency = self._background.alpha_frequency

        traits = np.random.default_rng([seed, 4])
        self.latency = float(traits.uniform(0.08, 0.15))
        self._rise = traits.uniform(0.1, 0.35)
        centres = traits.normal((0, 0.4), (0.5, 0.4), (len(HARMONICS), 2))
        self._fields = np.array([scalp_field(positions, centre, 1.8) for centre in centres])
        # The response travels over the scalp, so that its phase differs between channels.
        travel = traits.normal(0, 0.2, (len(HARMONICS), 2)) @ positions.T
        self._phases = traits.uniform(0, 2 * np.pi, (len(HARMONICS), 1)) + travel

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
        random = np.random.default_rng([self.seed, 5, number])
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
    ) -> None:
        """Look at a source that flickers from `onset`, while `others` flicker beside it.

        With no `frequency` the gaze rests away from them all. The response is locked in phase to
        the onset, even if samples after it have been read already.
        """
        random = np.random.default_rng([self.seed, 6, self._trials])
        self._trials += 1
        attention = 10 ** (random.normal(0, _ATTENTION_SPREAD) / 20)
        gains = dict.fromkeys(others, _UNATTENDED)
        if frequency is not None:
            gains[frequency] = attention
        self.stop(onset)
        self._flickers += [
            _Flicker(
                onset=onset,
                offset=onset + duration,
                frequency=each,
                amplitudes=gain * self.curve.amplitudes(each),
                phases=random.normal(0, _PHASE_JITTER, len(HARMONICS)),
                wavering_frequency=random.uniform(0.1, 0.35),
                wavering_phase=random.uniform(0, 2 * np.pi),
            )
            for each, gain in gains.items()
        ]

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
                data[:, first:last] += (weights.T @ self._evoked(flicker, times[first:last])).imag
        return drift.channel_gains[:, np.newaxis] * data

    def _evoked(self, flicker: _Flicker, times: FloatArray) -> np.ndarray:
        """Give the response's source, as complex (harmonics, samples)."""
        since = times - flicker.onset - self.latency
        left = flicker.offset + self.latency + _FADE - times
        envelope = -np.expm1(-since / self._rise) * np.clip(left / _FADE, 0, 1) ** 2
        envelope *= 1 + _WAVERING * np.sin(
            2 * np.pi * flicker.wavering_frequency * since + flicker.wavering_phase
        )
        phases = 2 * np.pi * flicker.frequency * np.outer(HARMONICS, since)
        phases += flicker.phases[:, np.newaxis]
        return np.outer(flicker.amplitudes, envelope) * np.exp(1j * phases)
