"""The scores of one session's trials. Live and offline, this is the one way to them."""

from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.personalization.coefficient import (
    ScoredBand,
    compatibility,
    decibels,
    ratio,
    snr_threshold,
    window_snr,
)
from ssvep_app.personalization.reliability import SessionResponse
from ssvep_app.personalization.robust import FourierFragment, resting_snr
from ssvep_app.personalization.settings import Method, ScoreSettings
from ssvep_app.preprocessing.fragments import FragmentSettings, filter_fragment
from ssvep_app.preprocessing.windows import sliding_windows, to_samples
from ssvep_app.recordings.session import Fragment


@dataclass(frozen=True, eq=False)
class TrialScore:
    """The response of one trial at its own frequency."""

    session: int
    index: int
    frequency: float
    stage: str
    method: Method
    coefficient: float
    """K from 0 to 100, or the robust score in dB, where 0 is chance."""
    channel: str
    harmonic: int
    """With `channel`, where the response is strongest."""
    margin_db: float
    """The mean of `trace` over `threshold`. It breaks ties."""
    trace: FloatArray
    """The SNR of each window: at `channel` and `harmonic` for K, else of them all together."""
    threshold: float
    channels: tuple[str, ...]
    by_channel: FloatArray
    """K, or each channel's own SNR in dB, as (channels, harmonics)."""
    margins: FloatArray
    """What breaks ties in `by_channel`, in dB."""
    unscored: tuple[int, ...] = ()
    """The harmonics, from 1, that the filter or the sampling rate takes away."""


def filter_scored(
    data: FloatArray, sfreq: float, mains: float, settings: FragmentSettings
) -> FloatArray:
    """Filter a fragment for scoring. A flat or broken channel in it counts as silent."""
    data = np.ascontiguousarray(data, dtype=np.float64)
    valid = np.isfinite(data).all(axis=1) & (data != data[:, :1]).any(axis=1)
    return filter_fragment(np.where(valid[:, np.newaxis], data, 0), sfreq, mains, settings)


def strongest_cell(values: FloatArray, margins: FloatArray) -> tuple[int, int]:
    """Find the highest of (channels, harmonics) values. `margins` break ties."""
    tied = values >= values.max() - 1e-9
    row, column = divmod(int(np.argmax(np.where(tied, margins, -np.inf))), values.shape[1])
    return row, column


@dataclass(frozen=True, eq=False)
class _Held:
    """A filtered fragment, with its robust SNR at each frequency that was asked for so far."""

    session: int
    index: int
    stage: str
    frequency: float
    """0 for a baseline."""
    spectrum: FourierFragment
    responses: dict[float, float]

    @property
    def samples(self) -> int:
        """Its length."""
        return self.spectrum.filtered.shape[-1]


class SessionScorer:
    """Takes a session's fragments one by one. A new baseline revises the scores so far."""

    def __init__(
        self, channels: tuple[str, ...], band: ScoredBand, settings: ScoreSettings
    ) -> None:
        self._channels, self._band, self._settings = channels, band, settings
        self._baselines: list[_Held] = []
        self._trials: list[_Held] = []
        self._scores: list[TrialScore] = []
        self._deviates: list[float] = []
        self._thresholds: dict[tuple[float, int], FloatArray] = {}
        self._at_rest: dict[float, FloatArray] = {}

    @property
    def ready(self) -> bool:
        """Whether trials can be scored. K needs a baseline; the robust score only gains by one."""
        return bool(self._baselines) or self._settings.method == "robust"

    def add(self, fragment: Fragment) -> None:
        """Take an unfiltered baseline or trial. One that is shorter than a window is one window."""
        band = self._band
        filtered = filter_scored(fragment.data, band.sfreq, band.mains, band.filter)
        place = fragment.session, fragment.index, fragment.trial.stage
        held = _Held(*place, float(fragment.frequency or 0), FourierFragment(filtered, band), {})
        if fragment.frequency is None:
            self._baselines.append(held)
            self._scores, self._deviates, self._thresholds, self._at_rest = [], [], {}, {}
        else:
            self._trials.append(held)

    def scores(self) -> tuple[TrialScore, ...]:
        """Give every trial's score, in the order of arrival; none until it is `ready`."""
        if self.ready:
            score = self._robust if self._settings.method == "robust" else self._published
            self._scores += [score(held) for held in self._trials[len(self._scores) :]]
        return tuple(self._scores)

    def evidence(self) -> SessionResponse:
        """Give every fragment's robust SNR at every frequency shown, for the test of a response."""
        harmonics = self._settings.harmonics
        shown = [held.frequency for held in self._trials]
        frequencies = sorted(set(shown))
        everything = self._trials + self._baselines
        for held in everything:
            if new := [each for each in frequencies if each not in held.responses]:
                snr = held.spectrum.snr(new, harmonics).mean(axis=-1)
                held.responses.update(zip(new, snr.tolist(), strict=True))
        snr = np.array([[held.responses[each] for each in frequencies] for held in everything])
        self._deviates += [self._deviate(held) for held in self._trials[len(self._deviates) :]]
        columns = tuple(frequencies.index(each) for each in shown)
        return SessionResponse(decibels(snr), columns, tuple(self._deviates))

    def _deviate(self, held: _Held) -> float:
        noise = held.spectrum.noise([held.frequency], self._settings.harmonics)
        snr = noise.snr(held.spectrum.sums(noise.targets))[:, 0]
        excess = snr / self._resting(held.frequency) - 1
        return float(ratio(excess.sum(), np.sqrt(noise.variance.sum())))

    def _published(self, held: _Held) -> TrialScore:
        frequency, size = held.frequency, self._window_size(held)
        longest = max(each.samples for each in self._baselines)
        if longest < size:  # a threshold needs several windows of baseline, as long as the trial's
            size = longest // 2
        if (frequency, size) not in self._thresholds:
            pooled = [self._snr(x, frequency, size) for x in self._baselines if x.samples >= size]
            threshold = snr_threshold(np.concatenate(pooled, -1), self._settings.deviations)
            self._thresholds[frequency, size] = threshold
        snr, threshold = self._snr(held, frequency, size), self._thresholds[frequency, size]
        values = compatibility(snr, threshold)
        margins = decibels(snr.mean(axis=-1) / threshold)
        cell = strongest_cell(values, margins)
        shown_threshold = np.nan_to_num(threshold[cell], posinf=0)
        usable = self._band.harmonics(frequency, self._settings.harmonics)[1]
        return self._score(held, values[cell], snr[cell], shown_threshold, values, margins, usable)

    def _robust(self, held: _Held) -> TrialScore:
        spectrum, harmonics = held.spectrum, self._settings.harmonics
        noise = spectrum.noise([held.frequency], harmonics)
        resting = self._resting(held.frequency)[:, np.newaxis]
        sums = spectrum.sums(noise.targets)
        windows = self._windows(held, self._window_size(held))
        by_window = noise.snr(spectrum.sums(noise.targets, windows))
        alone = ratio(np.abs(sums[..., 0]) ** 2, noise.power) / resting
        alone *= noise.usable[:, np.newaxis]
        return self._score(
            held,
            coefficient=decibels((noise.snr(sums) / resting).mean()),
            trace=(by_window / resting).mean(axis=0),
            threshold=1 + self._settings.deviations * np.sqrt(noise.variance.sum()) / harmonics,
            values=decibels(np.maximum(alone.T, 1)),
            margins=decibels(alone.T),
            usable=noise.usable,
        )

    def _score(
        self,
        held: _Held,
        coefficient: float | FloatArray,
        trace: FloatArray,
        threshold: float,
        values: FloatArray,
        margins: FloatArray,
        usable: BoolArray,
    ) -> TrialScore:
        row, column = strongest_cell(values, margins)
        return TrialScore(
            session=held.session,
            index=held.index,
            frequency=held.frequency,
            stage=held.stage,
            method=self._settings.method,
            coefficient=float(coefficient),
            channel=self._channels[row],
            harmonic=column + 1,
            margin_db=float(decibels(ratio(trace.mean(), np.asarray(threshold)))),
            trace=trace.copy(),
            threshold=float(threshold),
            channels=self._channels,
            by_channel=values,
            margins=margins,
            unscored=tuple((np.flatnonzero(~usable) + 1).tolist()),
        )

    def _resting(self, frequency: float) -> FloatArray:
        if frequency not in self._at_rest:
            baselines = [each.spectrum for each in self._baselines]
            self._at_rest[frequency] = resting_snr(baselines, frequency, self._settings.harmonics)
        return self._at_rest[frequency]

    def _snr(self, held: _Held, frequency: float, size: int) -> FloatArray:
        return window_snr(
            self._windows(held, size),
            frequency,
            self._band,
            self._settings.harmonics,
            neighbours=self._settings.noise == "neighbours",
        )

    def _window_size(self, held: _Held) -> int:
        return min(to_samples(self._band.filter.window, self._band.sfreq), held.samples)

    def _windows(self, held: _Held, size: int) -> FloatArray:
        sfreq = self._band.sfreq
        return sliding_windows(held.spectrum.filtered, sfreq, size / sfreq, self._band.filter.step)
