"""What every step asks of its input."""

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError


def require_finite(data: FloatArray, sfreq: float, channels: tuple[str, ...] = ()) -> None:
    """Refuse NaNs and infinities, which a filter would spread over the whole signal."""
    if np.isfinite(data).all():
        return
    missing = ~np.isfinite(np.atleast_2d(data))
    *_, row, sample = np.unravel_index(missing.argmax(), missing.shape)
    name = f'"{channels[row]}"' if channels else row + 1
    raise SsvepError(
        f"The signal has missing samples (NaN or infinite): {missing.sum()} in all, starting in "
        f"channel {name} at {sample / sfreq:g} s. Leave that channel or that stretch out."
    )


def require_band(sfreq: float, *edges: float) -> None:
    """Refuse frequencies that do not rise, or do not lie between 0 and half the rate."""
    text = "–".join(f"{edge:g}" for edge in edges)
    if edges[0] <= 0 or (np.diff(edges) <= 0).any():
        raise SsvepError(f"{text} Hz is not a band. Give edges above 0 Hz, the lower one first.")
    if edges[-1] >= sfreq / 2:
        raise SsvepError(
            f"{text} Hz does not fit under half the sampling rate of {sfreq:g} Hz (the Nyquist "
            f"frequency). Choose frequencies below {sfreq / 2:g} Hz."
        )
