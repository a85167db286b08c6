"""A start for the first two layers that already listens at the stimulus's harmonics.

From random filters, a few trials of a class are too few to find a narrow band and its source.
"""

import numpy as np
from scipy import linalg
from scipy.signal.windows import tukey

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.networks.architecture import Architecture, Weights

_HARMONICS = 3
_NORM = 0.6  # of each filter: the tightest max-norm among the networks
_TAPER = 0.25
_RESPONSE_WIDTH, _BACKGROUND_WIDTH = 0.75, 4.0  # Hz, each side of a harmonic
_SHRINKAGE = 0.05


def harmonic_start(
    weights: Weights, network: Architecture, task: Task, windows: FloatArray, labels: IntArray
) -> Weights:
    """Tune each temporal filter to a harmonic, and aim its spatial filters at the response."""
    front = network.front
    targets = _targets(task, front.filters)
    if not targets:
        return weights
    temporal, spatial = weights["temporal.kernel"].copy(), weights["spatial.kernel"].copy()
    spectra = np.fft.rfft(windows)
    bins = np.fft.rfftfreq(network.samples, 1 / task.sfreq)
    times = np.arange(front.length) / task.sfreq
    for index in range(front.filters):
        lap, place = divmod(index, len(targets))
        label, frequency = targets[place]
        # Filters that share a harmonic start a quarter of a cycle apart.
        wave = np.cos(2 * np.pi * frequency * times + lap * np.pi / 2) * tukey(len(times), _TAPER)
        temporal[:, index] = _NORM * wave / (np.linalg.norm(wave) or 1)
        distance = np.abs(bins - frequency)
        response = spectra[..., distance <= max(_RESPONSE_WIDTH, distance.min())][labels == label]
        background = spectra[..., distance <= max(_BACKGROUND_WIDTH, distance.min())]
        sources = _strongest(_covariance(response), _covariance(background))[:, : front.depth]
        spatial[:, index * front.depth :][:, : sources.shape[1]] = _NORM * sources
    return weights | {"temporal.kernel": temporal, "spatial.kernel": spatial}


def _targets(task: Task, most: int) -> list[tuple[int, float]]:
    """Pair classes with their harmonics, lower orders first, for at most so many filters."""
    by_class = [task.harmonics(frequency, _HARMONICS) for frequency in task.frequencies]
    targets: list[tuple[int, float]] = []
    for order in range(_HARMONICS):
        found = [(label, each[order]) for label, each in enumerate(by_class) if order < len(each)]
        count = min(len(found), most - len(targets))
        targets += [found[round(at)] for at in np.linspace(0, len(found) - 1, count)]
    return targets


def _covariance(spectra: np.ndarray) -> FloatArray:
    """Sum (windows, channels, bins) into the channels' covariance in those bins."""
    return np.einsum("wcb,wdb->cd", spectra, spectra.conj(), dtype=np.complex128).real


def _strongest(response: FloatArray, background: FloatArray) -> FloatArray:
    """Give unit spatial filters as columns, by falling ratio of response to background."""
    ridge = _SHRINKAGE * np.trace(background) / len(background) or 1.0
    filters = linalg.eigh(response, background + ridge * np.eye(len(background)))[1][:, ::-1]
    return filters / np.linalg.norm(filters, axis=0)
