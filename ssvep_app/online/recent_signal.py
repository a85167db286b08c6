"""The last seconds of a running signal, with short runs of missing values bridged."""

from collections.abc import Callable

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray

_WILD = 1e9  # µV


class RecentSignal:
    """Keeps `reach` samples. More than `gap` missing ones in a row are reported to `on_gap`."""

    def __init__(
        self, channels: int, reach: int, gap: float, on_gap: Callable[[IntArray], None]
    ) -> None:
        self._channels, self._gap, self._on_gap = channels, gap, on_gap
        self.reach = reach
        self.count = 0
        """All samples so far."""
        self.forget()

    def forget(self) -> None:
        """Drop the samples, and go on counting."""
        self._parts: list[FloatArray] = [np.empty((self._channels, 0))]
        self._held: FloatArray = np.full(self._channels, np.nan)
        self._missing = 0
        self.known = 0
        """The samples since the last gap."""

    def add(self, part: FloatArray) -> None:
        """Take (channels, samples). A missing value is replaced by the last one of its channel."""
        if (np.abs(part) < _WILD).all():
            self._held, self._missing = part[:, -1].copy(), 0
            self._append(part.copy())
            return
        for sample in part.T:
            known = np.abs(sample) < _WILD
            self._held = np.where(known, sample, self._held)
            self._missing = 0 if known.all() else self._missing + 1
            self._append(self._held[:, np.newaxis])
            if self._missing > self._gap or np.isnan(self._held).any():
                self.forget()
                self._on_gap(np.flatnonzero(~known))

    def last(self, samples: int | None = None) -> FloatArray:
        """Give the newest samples, as many as are asked for or kept."""
        if len(self._parts) > 1:
            self._parts = [np.hstack(self._parts)[:, -self.reach :]]
        return self._parts[0][:, -(samples or self.reach) :]

    def _append(self, part: FloatArray) -> None:
        self._parts.append(part)
        self.count += part.shape[-1]
        self.known += part.shape[-1]
