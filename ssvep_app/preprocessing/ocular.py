"""Ocular regression: EEG y is brain signal plus θᵀx of the EOG x, and e = y − θᵀx is kept."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import DTypeLike

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError

Estimator = Literal["lms", "rls", "ud", "sqrt"]

# EOG directions under this share of the strongest one's amplitude count as flat or collinear.
_RANK_TOLERANCE = 1e-4


def least_squares(eeg: FloatArray, eog: FloatArray) -> FloatArray:
    """Give θ as (EEG channels, EOG channels). Offsets do not count; the smallest θ settles ties."""
    _check(eeg, eog)
    centred = eog - eog[:, :1]  # exactly zero where the channel is flat
    centred = centred - centred.mean(axis=1, keepdims=True)
    inverse = np.linalg.pinv(centred @ centred.T, _RANK_TOLERANCE**2, hermitian=True)
    return (eeg - eeg[:, :1]) @ centred.T @ inverse


class AdaptiveRegression:
    """Removes the EOG's share from EEG, sample by sample. Both must be free of offsets.

    Parameters
    ----------
    n_eeg, n_eog : int
        The numbers of channels.
    method : str
        "ud" (the default), "sqrt", "rls" or "lms".
    forgetting : float
        The factor γ for each sample, above 0 and up to 1; 0.9998 by default.
    regularization : float
        The EOG energy in µV² that is always assumed in every direction; 1000 by default. The
        covariance starts at its inverse, and stays about there when the EOG is flat or collinear.
    step_size : float, optional
        LMS's μ in 1/µV². By default (1 − γ) over the running mean of xᵀx, far below 1/λ_max.
    dtype : dtype
        float64 (the default) or float32.

    Attributes
    ----------
    weights : ndarray
        θ as it stands, (EEG channels, EOG channels).
    """

    def __init__(
        self,
        n_eeg: int,
        n_eog: int,
        *,
        method: Estimator = "ud",
        forgetting: float = 0.9998,
        regularization: float = 1000.0,
        step_size: float | None = None,
        dtype: DTypeLike = np.float64,
    ) -> None:
        if method not in get_args(Estimator) or not 0 < forgetting <= 1 or regularization <= 0:
            raise SsvepError(
                "Ocular regression needs a method of lms, rls, ud or sqrt, a forgetting factor "
                f"above 0 and up to 1, and a regularization above 0; got {method}, "
                f"{forgetting:g} and {regularization:g}."
            )
        self.method = method
        self.weights = np.zeros((n_eeg, n_eog), dtype)
        self._forgetting = forgetting
        self._regularization = regularization
        self._step_size = step_size or 0.0
        start = regularization ** (-0.5 if method == "sqrt" else -1)
        self._factor = (start * np.eye(n_eog)).astype(dtype)
        self._energy = np.zeros(1)
        self._seen = 0

    def __call__(self, eeg: FloatArray, eog: FloatArray) -> FloatArray:
        """Clean the next chunk. Each sample is cleaned with the weights from before it.

        Parameters
        ----------
        eeg, eog : ndarray
            (channels, samples) in µV, of one length.

        Returns
        -------
        ndarray
            The cleaned EEG.
        """
        from ssvep_app.preprocessing import ocular_kernels as kernels  # loads Numba

        _check(eeg, eog)
        if (len(eeg), len(eog)) != self.weights.shape:
            raise SsvepError(
                f"Expected {len(self.weights)} EEG and {len(self._factor)} EOG channels, and got "
                f"{len(eeg)} and {len(eog)}. Give the same channels in every chunk."
            )
        real = self.weights.dtype.type
        inputs = np.array(eog.T, real, order="C")
        if self.method == "lms":
            gains = kernels.lms_gains(
                inputs, self._energy, self._forgetting, self._regularization, self._step_size
            )
        else:
            top_up = np.sqrt(len(eog) * self._regularization * (1 - self._forgetting))
            form = kernels.FORMS[self.method]
            gains = kernels.rls_gains(
                form, inputs, self._factor, real(self._forgetting), real(top_up), self._seen
            )
        self._seen += len(inputs)
        return kernels.follow_gains(np.array(eeg, real, order="C"), inputs, gains, self.weights)

    @property
    def covariance(self) -> FloatArray:
        """The matrix P of the RLS forms, which all EEG channels share."""
        factor = self._factor.astype(np.float64)
        if self.method == "ud":
            unit = np.triu(factor, 1) + np.eye(len(factor))
            return unit * factor.diagonal() @ unit.T
        return factor @ factor.T if self.method == "sqrt" else factor


def _check(eeg: FloatArray, eog: FloatArray) -> None:
    if eeg.ndim != 2 or eog.ndim != 2 or not len(eog) or eeg.shape[1] != eog.shape[1]:
        raise SsvepError(
            "Ocular regression needs EEG and one EOG channel or more, as (channels, samples) of "
            f"one length; got {eeg.shape} and {eog.shape}."
        )
    if not (np.isfinite(eeg).all() and np.isfinite(eog).all()):
        raise SsvepError(
            "The EEG or the EOG has missing samples (NaN or infinite), which would spoil the "
            "weights for good. Leave that stretch out."
        )
