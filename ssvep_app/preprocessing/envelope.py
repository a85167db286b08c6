"""Thinning a long signal for the screen, with every extreme kept."""

import numpy as np

from ssvep_app.base.arrays import FloatArray

_FINEST_BLOCK = 8


class Envelope:
    """One channel's lowest and highest value in blocks of 8, 16, 32 … samples.

    With these at hand, a view costs the same however many samples it spans.
    """

    def __init__(self, row: FloatArray) -> None:
        self._row = row
        self._levels = {1: (row, row)}
        low, high, block = row, row, 1
        while len(low) > 256:
            if len(low) % 2:
                low, high = np.append(low, low[-1]), np.append(high, high[-1])
            low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
            block *= 2
            if block >= _FINEST_BLOCK:
                self._levels[block] = low, high

    def view(self, first: int, last: int, columns: int) -> tuple[FloatArray, FloatArray]:
        """Give sample positions and values that draw `row[first:last]` in `columns` pixels.

        Where a column holds several samples, it gets two points: their lowest and their highest.
        """
        first, last = max(0, first), max(0, min(last, len(self._row)))
        per_column = (last - first) / max(columns, 1)
        if per_column <= 2:
            return np.arange(first, last, dtype=np.float64), self._row[first:last]
        block = max(size for size in self._levels if size <= per_column)
        low, high = (each[first // block : -(-last // block)] for each in self._levels[block])
        edges = np.arange(0, len(low), per_column / block).astype(int)
        edges = edges[edges < len(low)]  # rounding can add one at the very end
        extremes = np.minimum.reduceat(low, edges), np.maximum.reduceat(high, edges)
        middles = first // block * block + (edges + np.append(edges[1:], len(low))) * block / 2
        return np.minimum(middles, last - 1).repeat(2), np.column_stack(extremes).ravel()
