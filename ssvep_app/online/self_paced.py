"""Self-paced use: deciding whether the user looks at any light, and at which."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import special

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.decoders.delay import DelayTracker
from ssvep_app.decoders.evidence import AGREEING_LOOKS, SPANS, SpanSums, power_score
from ssvep_app.decoders.response import (
    BLOCK,
    UNWATCHED,
    ResponseModel,
    block_sums,
    locked_likelihood,
)
from ssvep_app.online.last_window import LastWindow
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.training.model import Model
from ssvep_app.training.rest import RestScorer

_LEAST_CONFIDENCE = 0.7
_REACTION = 1.0  # seconds after a decision in which its light may still be looked at
# A light beside the gaze gives a small response too, which a long span would find. So a response
# must have this share of its size in training: more where an onset says that the lights are on.
_LEAST_GAIN, _LEAST_GAIN_IN_FLICKER = 1 / 3, 1 / 2
# A response that is over must not pass: the later half of a span has to show it, by so many
# standard deviations, and the last second must not speak against it.
_LASTING = 1.5
_LATER_HALF = np.maximum(np.searchsorted(SPANS, SPANS // 2, side="right") - 1, 0)
_TINY = 1e-30


class LikelyLight(NamedTuple):
    """A frequency's class, with its probability and its standard deviations above rest."""

    label: int
    confidence: float
    evidence: float


class SelfPaced:
    """Decides when several looks in a row find the same light above the threshold.

    No sample is evidence for two decisions. Subclasses say what one look finds.
    """

    def __init__(self, model: Model, threshold: float) -> None:
        self._model, self._threshold = model, threshold
        self._window = LastWindow(model)
        self.restart(0)

    def restart(self, count: int) -> None:
        """Forget the past, as after a gap."""
        self.spend(count)

    def spend(self, count: int) -> None:
        """Let no sample before number `count` be evidence."""
        self._since, self._wait = count, self._window.size
        self._last: int | None = None
        self._labels: deque[int | None] = deque(maxlen=AGREEING_LOOKS)
        self.evidence: FloatArray = np.zeros(len(self._model.task.frequencies))
        self.progress: FloatArray = np.zeros_like(self.evidence)

    def begin_flicker(self, onset: int) -> None:
        """Note that the lights began at that sample."""

    def end_flicker(self) -> None:
        """Note that the lights no longer keep the phases of their onset."""

    def take(self, past: FloatArray, count: int) -> None:
        """Take note of a whole step of new samples, which end `past`."""

    def ready(self, count: int) -> bool:
        """Tell whether enough new samples have come for a look."""
        return count - self._since >= self._wait

    def look(self, past: FloatArray, count: int) -> LikelyLight | None:
        """Give the decision that this look completes."""
        usable = np.full(len(self.evidence), count - self._since)
        if self._last is not None:
            usable[self._last] -= to_samples(_REACTION, self._model.sfreq)
        found = self._find(past, usable)
        if found and not (
            usable[found.label] >= self._wait
            and found.confidence >= _LEAST_CONFIDENCE
            and found.evidence >= self._threshold
        ):
            found = None
        self._labels.append(found.label if found else None)
        if found is None or self._labels.count(found.label) < AGREEING_LOOKS:
            return None
        self._labels.clear()
        self._since, self._wait, self._last = count, self._window.size, found.label
        return found

    def miss(self) -> None:
        """Count a look that could find nothing."""
        self._labels.append(None)

    def _find(self, past: FloatArray, usable: IntArray) -> LikelyLight | None:
        """Give the likeliest light. `usable` counts the last samples that may speak for each."""
        raise NotImplementedError

    def _show(self, evidence: FloatArray, passing: FloatArray) -> None:
        self.evidence = np.where(np.isfinite(evidence), evidence, 0.0)
        self.progress = np.clip(passing / max(self._threshold, _TINY), 0, 1)


class WindowPaced(SelfPaced):
    """For a model of format version 1: its decoder names the light, and `RestScorer` weighs it."""

    def __init__(self, model: Model, threshold: float) -> None:
        super().__init__(model, threshold)
        self._scorer = RestScorer(model.rest, model.task)

    def _find(self, past: FloatArray, usable: IntArray) -> LikelyLight | None:
        task = self._model.task
        filtered = self._window.filtered(past)
        sizes = [math.ceil(each * task.sfreq / self._model.sfreq) for each in usable]
        scores = {size: self._scorer(filtered[:, -max(size, 1) :]) for size in set(sizes)}
        evidence = np.array([scores[size][label] for label, size in enumerate(sizes)])
        self._show(evidence, evidence)
        probabilities = self._window.classify(filtered)
        label = int(probabilities.argmax())
        if task.frequency(label) is None:
            return None
        return LikelyLight(label, float(probabilities[label]), float(evidence[label]))


class ResponsePaced(SelfPaced):
    """Weighs the evidence of a `ResponseModel` over every span, with the phase after an onset."""

    def __init__(
        self, model: Model, response: ResponseModel, threshold: float, tracker: DelayTracker
    ) -> None:
        self._response, self._tracker = response, tracker
        # The response model stands in for `auto`, and for templates, which need a cue.
        own = model.spec.kind == "auto" and model.task.filter.pipeline is None
        self._asks_decoder = not own and model.preprocessing.onset_delay is None
        self._snr = (response.matched.conj() * response.amplitudes).sum(axis=-1).real
        self._locked_filters = response.matched.conj() / np.sqrt(self._snr + _TINY)[..., None]
        self._likelihoods: tuple[FloatArray, float] | None = None
        super().__init__(model, threshold)

    def restart(self, count: int) -> None:
        """Forget the blocks and the onset too."""
        super().restart(count)
        self._blocks: deque[tuple[np.ndarray, float]] = deque(maxlen=int(SPANS[-1]))
        self._onset: int | None = None

    def begin_flicker(self, onset: int) -> None:
        """Start afresh at the onset. Only a decoder of windows needs a whole window from there."""
        self.spend(onset)
        self._onset = onset
        shortest = SPANS[0] * self._response.block * self._response.decimation
        self._wait = max(shortest, self._window.size * self._asks_decoder)

    def end_flicker(self) -> None:
        """Go on with power alone."""
        self._onset = None

    def take(self, past: FloatArray, count: int) -> None:
        """Add the newest block."""
        response = self._response
        size = response.block * response.decimation
        if past.shape[-1] >= size:
            white = response.whiten_end(past[: response.channels], response.block)
            start = (count - size) / response.sfreq
            sums, samples = block_sums(white, response.hertz, response.rate, start)
            locked = (self._locked_filters * sums[0]).sum(axis=-1, keepdims=True)
            sources = np.concatenate([response.sources(sums[0]), locked], axis=-1)
            self._blocks.append((sources, float(samples[0])))

    def look(self, past: FloatArray, count: int) -> LikelyLight | None:
        """Let each decision tell about the delay."""
        found = super().look(past, count)
        if found and self._likelihoods is not None:
            self._tracker.update(*self._likelihoods)
        return found

    def _find(self, past: FloatArray, usable: IntArray) -> LikelyLight | None:
        response = self._response
        blocks = np.minimum(usable // (response.block * response.decimation), len(self._blocks))
        spans = SPANS[blocks.max() >= SPANS]
        if not len(spans):
            return None
        sources, samples = (np.array(each) for each in zip(*self._blocks, strict=True))
        beside = response.unwatched or (0.0 if self._onset is None else UNWATCHED)
        ends = np.full_like(spans, len(samples))
        free, locked = SpanSums(sources[..., :-1], samples, spans, ends), None
        scores, gains = (each[np.newaxis] for each in power_score(response, free, beside))
        scores = self._model.rest.evidence.standardize(scores)
        if self._onset is not None and response.locked:
            locked = SpanSums(sources[..., -1:], samples, spans, ends)
            if self._tracker.locked:
                score, gain = self._phase_score(locked, spans)
                scores, gains = np.array([scores[0], score]), np.array([gains[0], gain])
        scores = np.where(spans[:, None] <= blocks, scores, -np.inf)
        large = gains >= (_LEAST_GAIN if self._onset is None else _LEAST_GAIN_IN_FLICKER)
        lasting = (scores[:, _LATER_HALF[: len(spans)]] > _LASTING) & (scores[:, :1] > 0)
        passing = np.where(large & lasting, scores, -np.inf).max(axis=0)
        self._show(scores.max(axis=(0, 1)), passing.max(axis=0))
        if not passing.max() >= self._threshold:
            return None
        probabilities = self._probabilities(free, locked, int(passing.max(axis=1).argmax()))
        if self._asks_decoder:
            probabilities = self._window.classify(self._window.filtered(past))
        label = int(probabilities.argmax())
        if label >= len(usable):
            return None
        return LikelyLight(label, float(probabilities[label]), float(passing[:, label].max()))

    def _phase_score(self, locked: SpanSums, spans: IntArray) -> tuple[FloatArray, FloatArray]:
        """Give (spans, frequencies) evidence at the present delay, and the response's gains."""
        matches = self._match(locked.sums, np.array([self._tracker.delay]))[..., 0]
        spread = np.sqrt((locked.noise(np.ones(1)) * self._snr).sum(axis=-1) / 2 + _TINY)
        sizes = np.outer(np.sqrt(spans * self._response.block), self._snr.sum(axis=1) / 2)
        deviations = self._model.rest.evidence.deviations or 1.0
        beyond = matches - (self._response.unwatched or UNWATCHED) * sizes
        return beyond / spread / deviations, matches / (sizes + _TINY)

    def _match(self, sums: np.ndarray, delays: FloatArray) -> FloatArray:
        """Give (..., frequencies, delays): a span's product with each steady waveform."""
        response, onset = self._response, (self._onset or 0) / self._response.sfreq
        turns = response.turns(np.array(self._model.task.phases), -(onset + delays))
        return (np.sqrt(self._snr)[..., None] * sums * turns.conj()).sum(axis=-2).real

    def _probabilities(self, free: SpanSums, locked: SpanSums | None, span: int) -> FloatArray:
        response, tracker, blocks = self._response, self._tracker, int(SPANS[span])
        by_power = response.source_likelihood(free.sums[span], blocks * BLOCK)
        self._likelihoods = None
        if locked is None:
            return special.softmax(by_power)
        samples = blocks * response.block
        match = math.sqrt(samples) * self._match(locked.sums[span], tracker.seconds)
        energy = samples * self._snr.sum(axis=1, keepdims=True) / 2
        likelihoods = tracker.states(locked_likelihood(match, energy), by_power)
        self._likelihoods = likelihoods, blocks * BLOCK
        return tracker.weigh(likelihoods).sum(axis=1)
