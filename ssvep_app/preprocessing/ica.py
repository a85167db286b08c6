"""Finding the ocular components of EEG with MNE's ICA."""

import warnings
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError

_MOST_SAMPLES = 100_000
_MOST_ITERATIONS = 500
_SAMPLES_PER_WEIGHT = 20


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Sources are `unmixing @ data`, and the data is `mixing @ sources`."""

    unmixing: FloatArray
    mixing: FloatArray
    warnings: tuple[str, ...]


def decompose(
    data: FloatArray, sfreq: float, *, components: int | None, seed: int
) -> Decomposition:
    """Run FastICA on high-passed (channels, samples), with no more components than its rank."""
    import mne

    data = data[:, :: -(-data.shape[1] // _MOST_SAMPLES)]
    spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(data)))
    rank = int((spread > 1e-6 * spread[-1]).sum())
    count = min(rank, components or rank)
    if count < 2 or data.shape[1] < 10 * count:
        raise SsvepError(
            f"ICA needs 2 independent channels or more, and 10 samples for each; the signal has "
            f"{rank}, and {data.shape[1]} samples. Give it more, or use ocular regression."
        )
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(len(data), sfreq, "eeg"), verbose="error")
    ica = mne.preprocessing.ICA(
        count, method="fastica", max_iter=_MOST_ITERATIONS, rng=seed, verbose="error"
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")  # told below, in our words
        ica.fit(raw, verbose="error")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:count]
    notes = []
    if data.shape[1] < _SAMPLES_PER_WEIGHT * count**2:
        notes.append(
            f"ICA had {data.shape[1]} samples for {count} components, where it should have "
            f"{_SAMPLES_PER_WEIGHT * count**2}. Fit on more data, or ask for fewer components."
        )
    if ica.n_iter_ >= _MOST_ITERATIONS:
        notes.append("ICA did not settle on every component. Look at the result before using it.")
    return Decomposition(unmixing, np.linalg.pinv(unmixing), tuple(notes))
