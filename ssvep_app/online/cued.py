"""Cued use: the user looks at one of the lights, and the question is which, as early as is safe."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.delay import DelayTracker, delay_grid
from ssvep_app.decoders.evidence import score_of_power
from ssvep_app.decoders.response import (
    ResponseModel,
    locked_likelihood,
    phasors,
    sums_at,
)
from ssvep_app.decoders.templates import TemplateDecoder
from ssvep_app.decoders.transient import EARLIEST
from ssvep_app.online.last_window import LastWindow
from ssvep_app.online.self_paced import LikelyLight
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.training.model import Model
from ssvep_app.training.rest import RestScorer

SURE = 0.95
"""The probability at which a selection is made."""
LONGEST = 3.75
"""Seconds after the onset by which the probability asked for has fallen to 0."""

_PATIENT = 2.0  # seconds for which it stays at SURE
_STEP = 0.03  # seconds between looks
_LATENCY = 0.13  # seconds after the onset before which no look is taken, and no power is summed
_SHORTEST_FILTERED = 0.3  # seconds: with less, a zero-phase filter gives only its edges
_LOUD = 2.0  # times the usual power, to which a louder step is scaled down


class RunningMatch:
    """The likelihood of each light and delay, summed step by step from an onset."""

    def __init__(self, response: ResponseModel, phases: tuple[float, ...]) -> None:
        self._response = response
        self._reach = reach = int(delay_grid(response.rate)[-1])
        self._length = math.ceil((LONGEST + 2 * _STEP) * response.rate)
        waves = response.waveforms(np.array(phases), self._length + reach)
        self._waves = np.pad(waves, ((0, 0), (0, 0), (reach, 0)))
        self.restart()

    def restart(self) -> None:
        """Begin at a new onset."""
        response = self._response
        self._taken = round(EARLIEST * response.rate)
        self._power, self._samples, self._summed = 0.0, 0, 0
        self._match = np.zeros((len(response.hertz), 2 * self._reach + 1))
        self._energy = np.zeros_like(self._match)
        self._sums = np.zeros_like(response.amplitudes)

    def take(self, stretch: FloatArray) -> None:
        """Take what is new in the unfiltered (channels, samples) since the onset."""
        response, first = self._response, self._taken
        stop = min(stretch.shape[-1] // response.decimation, self._length)
        if stop <= first:
            return
        stretch = stretch[: response.channels, : stop * response.decimation]
        white = response.whiten_end(stretch, stop - first)
        white /= math.sqrt(max((white**2).mean() / _LOUD, 1))
        self._taken, self._samples = stop, self._samples + stop - first
        self._power += (white**2).mean(axis=0).sum()
        if response.locked:
            waves = self._waves[..., first : stop + 2 * self._reach]
            shifted = sliding_window_view(waves, stop - first, axis=-1)[:, :, ::-1]
            self._match += np.einsum("krdt,rt->kd", shifted, white)
            self._energy += np.einsum("krdt,krdt->kd", shifted, shifted)
        begin = min(max(first, round(_LATENCY * response.rate)), stop)
        turn = phasors(-response.hertz, np.array([begin / response.rate]))
        self._sums += turn * sums_at(white[:, begin - first :], response.hertz, response.rate)
        self._summed += stop - begin

    def by_delay(self) -> FloatArray:
        """Give the waveforms' log likelihoods, as (frequencies, delays)."""
        variance = self._response.variance
        return locked_likelihood(self._match / self._scale / variance, self._energy / variance)

    def by_power(self) -> FloatArray:
        """Give each frequency's log likelihood, whatever its phase."""
        return self._response.source_likelihood(self._sources(), self._summed / self._response.rate)

    def evidence(self, delay: float | None) -> FloatArray:
        """Give standard deviations above noise: of the match at a delay, or else of the power."""
        response = self._response
        if delay is None:
            seconds = max(self._summed, 1) / response.rate
            return score_of_power(np.abs(self._sources()) ** 2, response.strengths * seconds)
        place = self._reach + round(delay * response.rate)
        spread = self._scale * np.sqrt(response.variance * self._energy[:, place])
        return self._match[:, place] / (spread + np.finfo(float).tiny)

    @property
    def _scale(self) -> float:
        return math.sqrt(self._power / max(self._samples, 1)) or 1.0

    def _sources(self) -> np.ndarray:
        return self._response.sources(self._sums) / self._scale / math.sqrt(max(self._summed, 1))


class Cued:
    """Makes one selection for each onset, once one light is probable enough."""

    def __init__(self, model: Model, tracker: DelayTracker) -> None:
        self._model, self._tracker, self._window = model, tracker, LastWindow(model)
        response, factor = model.response, model.response.decimation if model.response else 1
        self._match = RunningMatch(response, model.task.phases) if response else None
        self._locked = bool(response and response.locked)
        self._by_response = response is not None and model.spec.kind == "auto"
        self.step = factor * max(1, round(_STEP * model.sfreq / factor))
        self.first = to_samples(_LATENCY, model.sfreq) + self.step
        """Samples after the onset before which nothing is decided."""
        if not self._by_response and not isinstance(model.decoder, TemplateDecoder):
            self.first, self.step = self.first + self._window.size, 4 * self.step
        self.restart()

    def restart(self) -> None:
        """Begin at a new onset."""
        self.evidence: FloatArray = np.zeros(len(self._model.task.frequencies))
        self.progress: FloatArray = np.zeros_like(self.evidence)
        if self._match:
            self._match.restart()

    def look(self, stretch: FloatArray) -> LikelyLight | None:
        """Weigh the unfiltered (channels, samples) since the onset."""
        tracker, joint = self._tracker, None
        if self._match:
            self._match.take(stretch)
            in_phase = self._locked and tracker.locked
            self.evidence = self._match.evidence(tracker.delay if in_phase else None)
            if self._locked:
                likelihoods = tracker.states(self._match.by_delay(), self._match.by_power())
                joint = tracker.weigh(likelihoods)
            probabilities = (
                special.softmax(self._match.by_power()) if joint is None else joint.sum(axis=1)
            )
        seconds = stretch.shape[-1] / self._model.sfreq
        needed = SURE * min(1, (LONGEST - seconds) / (LONGEST - _PATIENT))
        # Templates fail at another delay, so the response model stands in until that is known.
        shifted = joint is not None and joint[:, tracker.near(tracker.delay)].sum() < 0.5
        if not self._by_response and not shifted:
            probabilities, complete = self._ask_decoder(stretch)
            needed *= not complete
        self.progress = np.clip(probabilities / SURE, 0, 1)
        label = int(probabilities.argmax())
        if not probabilities[label] > needed:
            return None
        if joint is not None:
            tracker.update(likelihoods, seconds)
        return LikelyLight(label, float(probabilities[label]), float(self.evidence[label]))

    def _ask_decoder(self, stretch: FloatArray) -> tuple[FloatArray, bool]:
        """Give each frequency's probability, and whether more samples would change nothing."""
        model, task, lights = self._model, self._model.task, len(self.evidence)
        decoder = model.decoder
        if not isinstance(decoder, TemplateDecoder):
            filtered = self._window.filtered(stretch)
            if model.rest.filters:
                self.evidence = RestScorer(model.rest, task)(filtered)
            found = self._window.classify(filtered)[:lights] + np.finfo(float).tiny
            return found / found.sum(), False
        start = max((model.preprocessing.onset_delay or 0.0) + self._tracker.delay, 0.0)
        seconds = stretch.shape[-1] / model.sfreq
        complete = seconds >= start + task.filter.window + 1 / task.sfreq
        shortest = max(_SHORTEST_FILTERED, start + 0.1, _longest_filter(model) / task.sfreq)
        if not complete and (seconds < shortest or not decoder.stops_early):
            return np.zeros(lights), False
        rows = model.preprocessing.rows(stretch, decoder)[:, to_samples(start, task.sfreq) :]
        rows = rows[:, : to_samples(task.filter.window, task.sfreq)]
        return decoder.predict_early(rows), complete


def _longest_filter(model: Model) -> int:
    """Count the samples that the zero-phase filters of a template decoder need."""
    settings = model.task.filter
    return 6 * max(settings.band_order, settings.mains_order, model.decoder.settings.order) + 5
