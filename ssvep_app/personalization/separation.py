"""How often a person's frequencies would be mistaken for each other, pair by pair.

Each trial is held out in turn, and its short windows are matched against the responses that the
other trials show. The lead of the true frequency over a rival has a mean and a spread, which
give the chance of that mistake. This sees what strength alone does not: close neighbours, shared
harmonics, alpha, and a response that comes and goes.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, ndtr

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.personalization.coefficient import ratio
from ssvep_app.personalization.scoring import filter_scored
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.session import Session

_HIGHEST_RATE = 256.0  # Hz, so that the lags span the same time at any faster rate
_LAGS = 5
_HARMONICS = 5
_SOURCES = 2  # spatial patterns for each harmonic, which all frequencies share
_RIDGE = 1e-6
# A log-likelihood ratio. Larger leads are compressed: their spread, in a strong response that
# waxes and wanes, would otherwise count as a risk of mistakes.
_CLEAR_LEAD = 4.0
_STEP = 0.125  # seconds between windows
# Seconds. They do not follow a decoder's window, so that a person has one set for all decoders.
_PHASE_WINDOW, _POWER_WINDOW = 0.5, 1.0


@dataclass(frozen=True, eq=False)
class Separation:
    """The lead of each trial's own frequency over every other, as (trials, frequencies)."""

    frequencies: tuple[float, ...]
    shown: IntArray
    """For each trial, the column of its own frequency."""
    lead: FloatArray
    """The mean over the trial's windows."""
    lead_squared: FloatArray
    phase_locked: bool

    def confusion(self, weights: FloatArray | None = None) -> FloatArray:
        """Give the share of a row's windows that would be taken for the column, were they alone.

        `weights` say how often each trial counts.
        """
        rows = np.eye(len(self.frequencies))[:, self.shown] * (1.0 if weights is None else weights)
        rows /= rows.sum(axis=1, keepdims=True)
        mean = rows @ self.lead
        spread = np.sqrt(np.maximum(rows @ self.lead_squared - mean**2, 0))
        return ndtr(-ratio(mean, spread)) * (1 - np.eye(len(mean)))


@dataclass(frozen=True, eq=False)
class _Sums:
    """Running Fourier sums of one whitened trial: (frequencies, harmonics, sources, steps + 1)."""

    running: np.ndarray
    own: int
    phases: FloatArray
    """Of each light at the onset."""
    step: int
    """Samples."""

    def windows(self, steps: int) -> tuple[np.ndarray, int]:
        """Give the sums of windows of up to `steps` steps, and their length in samples."""
        steps = min(steps, self.running.shape[-1] - 1)
        return self.running[..., steps:] - self.running[..., :-steps], steps * self.step

    def turns(self) -> np.ndarray:
        """Give what the lights' phases turn each response by: (frequencies, harmonics, 1)."""
        return np.exp(1j * np.outer(self.phases, np.arange(1, _HARMONICS + 1)))[..., np.newaxis]

    def amplitude(self) -> np.ndarray:
        """Give the complex response at the trial's own frequency, for a light at phase 0."""
        samples = (self.running.shape[-1] - 1) * self.step
        return 2 * self.running[self.own, ..., -1] / samples / self.turns()[self.own]

    def power(self, steps: int) -> FloatArray:
        """Give the squared amplitude of that response in windows, less that of the noise."""
        sums, samples = self.windows(steps)
        return 4 * (np.mean(np.abs(sums[self.own]) ** 2, axis=-1) - samples) / samples**2


def measure_separation(
    sessions: Sequence[Session], frequencies: Sequence[float], phases: Mapping[float, float]
) -> Separation | None:
    """Hold out each trial in turn. None where a frequency has fewer than two, or there is no EEG.

    The phase is used only if it makes fewer mistakes than power alone.
    """
    sfreq = min(_HIGHEST_RATE, *(each.sfreq for each in sessions))
    trials = _whitened_sums(sessions, tuple(frequencies), phases, sfreq)
    if not trials:
        return None

    def separation(seconds: float, locked: bool) -> Separation:
        leads = _leads(trials, len(frequencies), round(seconds / _STEP), locked)
        return Separation(
            frequencies=tuple(frequencies),
            shown=np.array([each.own for each in trials]),
            lead=np.array([each.mean(axis=-1) for each in leads]),
            lead_squared=np.array([np.mean(each**2, axis=-1) for each in leads]),
            phase_locked=locked,
        )

    by_phase, by_power = separation(_PHASE_WINDOW, True), separation(_PHASE_WINDOW, False)
    if by_phase.confusion().sum() < by_power.confusion().sum():
        return by_phase
    return separation(_POWER_WINDOW, False)


def _leads(trials: Sequence[_Sums], count: int, steps: int, locked: bool) -> list[FloatArray]:
    """Give each trial's leads, from log-likelihood ratios, as (frequencies, windows)."""
    responses = np.array([each.amplitude() if locked else each.power(steps) for each in trials])
    shown = np.array([each.own for each in trials])
    sizes = np.bincount(shown, minlength=count)
    means = np.array([responses[shown == each].mean(axis=0) for each in range(count)])
    leads = []
    for trial, response in zip(trials, responses, strict=True):
        expected, size = means.copy(), sizes[trial.own]
        expected[trial.own] = (size * means[trial.own] - response) / (size - 1)
        sums, samples = trial.windows(steps)
        if locked:
            match = ((expected * trial.turns()).conj()[..., np.newaxis] * sums).real
        else:
            expected = np.sqrt(np.maximum(expected, 0))
            match = expected[..., np.newaxis] * np.abs(sums)
            match += np.log(i0e(match))  # the mean likelihood over all phases
        energy = samples / 4 * np.sum(np.abs(expected) ** 2, axis=(1, 2))
        likelihood = match.sum(axis=(1, 2)) - energy[:, np.newaxis]
        leads.append(np.arcsinh((likelihood[trial.own] - likelihood) / _CLEAR_LEAD))
    return leads


def _whitened_sums(
    sessions: Sequence[Session],
    frequencies: tuple[float, ...],
    phases: Mapping[float, float],
    sfreq: float,
) -> list[_Sums]:
    step = max(to_samples(_STEP, sfreq), _LAGS + 1)
    channels = [x for x in sessions[0].channels if all(x in each.channels for each in sessions)]
    signals, shown, lights = [], [], []
    for session in sessions if channels else ():
        info, rows = session.info, [session.channels.index(name) for name in channels]
        for each in (each for each in session.stimuli if each.frequency in frequencies):
            filtered = filter_scored(each.data, session.sfreq, info.mains, info.filter)[rows]
            signal = resample(filtered, session.sfreq, sfreq)
            if signal.shape[-1] >= 2 * step:
                signals.append(signal[:, : signal.shape[-1] // step * step])
                shown.append(frequencies.index(each.frequency))
                own = {each.frequency: each.trial.phase}
                lights.append(np.array([own.get(hz, phases.get(hz, 0.0)) for hz in frequencies]))
    counts = Counter(shown)
    if any(counts[each] < 2 for each in range(len(frequencies))):
        return []

    info = sessions[-1].info
    lines = np.outer(frequencies, np.arange(1, _HARMONICS + 1))
    usable = np.vectorize(info.filter.passes)(lines, sfreq, info.mains)
    times = np.arange(max(each.shape[-1] for each in signals)) / sfreq
    waves = usable[..., np.newaxis] * np.exp(-2j * np.pi * lines[..., np.newaxis] * times)
    own_waves = [waves[own, :, : x.shape[-1]] for x, own in zip(signals, shown, strict=True)]
    white = _whiten(signals, own_waves)
    if not white:
        return []
    patterns = _patterns([x @ wave.T for x, wave in zip(white, own_waves, strict=True)])
    trials = []
    for signal, column, phase in zip(white, shown, lights, strict=True):
        sources = (patterns @ signal).reshape(*patterns.shape[:2], -1, step)
        parts = waves[..., : signal.shape[-1]].reshape(*lines.shape, -1, step)
        running = np.einsum("fhbt,hsbt->fhsb", parts, sources).cumsum(axis=-1)
        trials.append(_Sums(np.insert(running, 0, 0, axis=-1), column, phase, step))
    return trials


def _whiten(signals: Sequence[FloatArray], waves: Sequence[np.ndarray]) -> list[FloatArray]:
    """Take out of each trial what a vector autoregression predicts of the background EEG."""
    count = len(signals[0])
    moments = np.zeros((count * (_LAGS + 1),) * 2)
    for signal, wave in zip(signals, waves, strict=True):
        basis = np.vstack([wave.real, wave.imag])
        response = np.linalg.lstsq(basis @ basis.T, basis @ signal.T)[0].T @ basis
        lagged = _lagged(signal - response)
        moments += lagged @ lagged.T
    if not moments.any():
        return []
    moments /= sum(each.shape[-1] - _LAGS for each in signals)
    moments += _RIDGE * np.diag(moments).mean() * np.eye(len(moments))
    weights = np.linalg.solve(moments[count:, count:], moments[count:, :count]).T
    error = np.hstack([np.eye(count), -weights])
    whitener = np.linalg.solve(np.linalg.cholesky(error @ moments @ error.T), error)
    return [np.pad(whitener @ _lagged(each), ((0, 0), (_LAGS, 0))) for each in signals]


def _lagged(signal: FloatArray) -> FloatArray:
    end = signal.shape[-1]
    return np.vstack([signal[:, _LAGS - lag : end - lag] for lag in range(_LAGS + 1)])


def _patterns(sums: Sequence[np.ndarray]) -> FloatArray:
    """Turn trials' (channels, harmonics) sums into the main (harmonics, sources, channels)."""
    scatter = np.einsum("nch,ndh->hcd", sums, np.conj(sums)).real
    return np.linalg.eigh(scatter)[1][..., -_SOURCES:].swapaxes(1, 2)
