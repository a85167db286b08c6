"""Decisions from a running signal, made from the past alone. No clock and no stream here."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.training.model import Model
from ssvep_app.training.rest import RestScorer, typical_level

THRESHOLD = 3.0
"""Standard deviations above rest. docs/live-control.md tells how it was chosen."""
STEP = 0.125
"""Seconds of samples from one look at the evidence to the next."""
GAP = 0.25
"""Seconds of missing samples from which the past is forgotten. Shorter gaps only cost evidence."""

_LEAST_CONFIDENCE = 0.7
# Looks in a row that must agree: half a second. A window that holds only the start of a response
# cannot tell it from a neighbouring frequency, and noise seldom passes for that long.
_AGREEING_LOOKS = 5
_REACTION = 1.0  # seconds after a decision in which its light may still be looked at
_LEAD = 0.5  # seconds before the window, in which a decoder's own filters settle
_WILD = 1e9  # µV
_OTHER_SCALE = 20.0

Notify = Callable[[str], None]
"""Is told, once each, of things that the operator should know."""


@dataclass(frozen=True)
class Decision:
    """The user looks at `frequency`."""

    sample: int
    """The samples given up to that moment."""
    time: float
    """The same in seconds, so that gaps take no time."""
    frequency: float
    confidence: float
    """The decoder's probability of this frequency, against the model's other classes."""
    evidence: float
    """Standard deviations by which the response is above rest."""


class Decider:
    """Takes unfiltered (channels, samples) chunks in µV, with the model's channels and rate.

    The decisions are the same however the signal is cut into chunks. No sample is evidence for
    two of them, and a steady gaze repeats its decision after a window and 1.5 s.
    """

    def __init__(
        self, model: Model, *, threshold: float | None = None, notify: Notify | None = None
    ) -> None:
        if model.preprocessing.onset_delay is not None:
            raise SsvepError(
                f"A {model.spec.kind} model needs each trial's onset, so it cannot decode a "
                "running signal. Train another, such as --model auto."
            )
        if not model.rest.filters:
            raise SsvepError("This model holds no threshold. Make one with `ssvep train`.")
        self.model = model
        self.threshold = THRESHOLD if threshold is None else threshold
        if not 0 <= self.threshold < math.inf:
            raise SsvepError(
                f"A threshold is 0 standard deviations or more, not {self.threshold:g}. "
                f"The default is {THRESHOLD:g}."
            )
        self.count = 0
        """The samples given so far."""
        self.looks = 0
        """How often the evidence was weighed."""
        self.warnings: list[str] = []
        self.notify = notify
        self._evidence = RestScorer(model.rest, model.task)
        window = model.task.filter.window
        # Where the decoder works at another rate, rounding must not leave its window short.
        self._window = math.ceil(
            to_samples(window, model.task.sfreq) * (model.sfreq / model.task.sfreq)
        )
        self._reach = to_samples(max(*model.rest.spans, window + _LEAD), model.sfreq)
        self.step = max(1, to_samples(STEP, model.sfreq))
        self.restart()
        if not model.rest.seconds:
            self.tell(
                "This model was trained with no baseline, so it cannot be relied on to stay silent "
                "at rest: its threshold assumes smooth noise, which an alpha peak can pass. "
                "Train on sessions that have baselines."
            )

    def restart(self) -> None:
        """Forget the past, as after a gap. The next decision needs a whole new window."""
        self._past: FloatArray = np.empty((len(self.model.channels), 0))
        self._unspent = 0
        self._last: int | None = None
        self._candidates: deque[float | None] = deque(maxlen=_AGREEING_LOOKS)
        self._held: FloatArray = np.full(len(self.model.channels), np.nan)
        self._missing = 0

    def push(self, chunk: FloatArray) -> list[Decision]:
        """Take the next samples, and give the decisions that they complete."""
        chunk = np.asarray(chunk, dtype=np.float64)
        if chunk.ndim != 2 or len(chunk) != len(self.model.channels):
            raise SsvepError(
                f"The model takes (channels, samples) with the rows "
                f"{', '.join(self.model.channels)}, and got the shape {chunk.shape}."
            )
        return [decision for part in self._parts(chunk) if (decision := self._take(part))]

    def probabilities(self, past: FloatArray) -> FloatArray:
        """Give the probability of each class for the window that ends an unfiltered stretch."""
        return self._classify(self.model.preprocessing.filtered(past[:, -self._reach :]))

    def _parts(self, chunk: FloatArray) -> Iterator[FloatArray]:
        """Cut at the multiples of the step, counted from the first sample ever."""
        start = 0
        while start < chunk.shape[-1]:
            stop = start + self.step - self.count % self.step
            yield chunk[:, start:stop]
            start = stop

    def _take(self, part: FloatArray) -> Decision | None:
        self.count += part.shape[-1]
        if (np.abs(part) < _WILD).all():
            self._held, self._missing = part[:, -1].copy(), 0
        else:
            part = self._bridge(part)
        self._past = np.hstack([self._past, part])[:, -self._reach :]
        self._unspent += part.shape[-1]
        if self.count % self.step or self._unspent < self._window:
            return None
        found = self._look()
        self._candidates.append(found.frequency if found else None)
        if found is None or self._candidates.count(found.frequency) < _AGREEING_LOOKS:
            return None
        self._candidates.clear()
        self._unspent, self._last = 0, self.model.task.label(found.frequency)
        return found

    def _bridge(self, part: FloatArray) -> FloatArray:
        """Hold the last value over a short run of missing ones, and treat a long run as a gap."""
        kept = []
        for sample in part.T:
            known = np.abs(sample) < _WILD
            self._held = np.where(known, sample, self._held)
            self._missing = 0 if known.all() else self._missing + 1
            kept.append(self._held)
            if self._missing > GAP * self.model.sfreq or np.isnan(self._held).any():
                for row in np.flatnonzero(~known):
                    name = self.model.channels[row]
                    self.tell(f"Channel {name} has missing values. Nothing is decided on them.")
                self.restart()
                kept = []
        return np.reshape(kept, (-1, len(part))).T

    def _look(self) -> Decision | None:
        """Give the decision that this moment alone would support."""
        self.looks += 1
        model, task = self.model, self.model.task
        flat = np.ptp(self._past[:, -self._window :], axis=1) == 0
        for row in np.flatnonzero(flat):
            self.tell(f"Channel {model.channels[row]} is flat. Check its electrode.")
        if flat.all():
            return None
        filtered = model.preprocessing.filtered(self._past)
        self._check_scale(filtered)
        probabilities = self._classify(filtered)
        label = int(probabilities.argmax())
        frequency = task.frequency(label)
        if frequency is None or not probabilities[label] >= _LEAST_CONFIDENCE:
            return None
        usable = self._unspent - to_samples(_REACTION, model.sfreq) * (label == self._last)
        if usable < self._window:
            return None
        unspent = math.ceil(usable * task.sfreq / model.sfreq)
        evidence = self._evidence(filtered[:, -unspent:], label)
        if not evidence >= self.threshold:
            return None
        confidence = float(probabilities[label])
        return Decision(self.count, self.count / model.sfreq, frequency, confidence, evidence)

    def _classify(self, filtered: FloatArray) -> FloatArray:
        decoder, task = self.model.decoder, self.model.task
        size = to_samples(task.filter.window, task.sfreq)
        rows = decoder.prepare(filtered[:, -size - to_samples(_LEAD, task.sfreq) :])
        return decoder.predict_proba(rows[np.newaxis, :, -size:])[0]

    def _check_scale(self, filtered: FloatArray) -> None:
        trained = self.model.rest.amplitude
        if self.looks == 1 and trained:
            level = typical_level(filtered)
            if not trained / _OTHER_SCALE < level < trained * _OTHER_SCALE:
                self.tell(
                    f"The EEG varies by {level:.2g} µV, and the model was trained on "
                    f"{trained:.2g} µV. Check the electrodes, and the unit (--unit)."
                )

    def tell(self, message: str) -> None:
        """Notify the operator, unless they know already."""
        if message not in self.warnings:
            self.warnings.append(message)
            if self.notify is not None:
                self.notify(message)
