"""Asking a model's decoder about the window that ends a running signal."""

import math

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.training.model import Model

_LEAD = 0.5  # seconds before the window, in which a decoder's own filters settle


class LastWindow:
    """`size` is the window's length, and `reach` all that is filtered, in samples of the EEG."""

    def __init__(self, model: Model) -> None:
        self._model = model
        task = model.task
        self._samples = to_samples(task.filter.window, task.sfreq)
        # Where the decoder works at another rate, rounding must not leave its window short.
        self.size = math.ceil(self._samples * (model.sfreq / task.sfreq))
        self.reach = to_samples(max(*model.rest.spans, task.filter.window + _LEAD), model.sfreq)

    def filtered(self, past: FloatArray) -> FloatArray:
        """Filter the end of an unfiltered (channels, samples) stretch."""
        return self._model.preprocessing.filtered(past[:, -self.reach :])

    def classify(self, filtered: FloatArray) -> FloatArray:
        """Give each class's probability."""
        decoder, size = self._model.decoder, self._samples
        rows = decoder.prepare(filtered[:, -size - to_samples(_LEAD, self._model.task.sfreq) :])
        return decoder.predict_proba(rows[None, :, -size:])[0]
