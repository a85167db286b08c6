"""Learning a `ResponseModel` from whole trials, of any lengths and at any phases of the lights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders import alignment
from ssvep_app.decoders.alignment import Classes, steady_sums, through_filters
from ssvep_app.decoders.base import Epoch, Task
from ssvep_app.decoders.response import (
    BLOCK,
    SETTLED,
    UNWATCHED,
    ResponseModel,
    block_sums,
    decimate,
    decimation,
    phasors,
)
from ssvep_app.decoders.subspaces import best_filters, scatter
from ssvep_app.decoders.transient import fit_transients
from ssvep_app.decoders.whitening import Whitening

_HARMONICS = 5
_SOURCES = 4
_SIGNIFICANCE = 0.01  # of the test for phase locking
_LEAST_LOCKED = 1 / 3  # of the power: many trials make even a useless trace of locking significant
_SIGNAL_BLOCKS, _NOISE_BLOCKS = 32, 16  # the longest stretches for a covariance: 4 s and 2 s
_POOLING = 0.6  # of a harmonic's scalp pattern comes from the other frequencies and harmonics
_WHITE_SHARE = 0.4  # of a harmonic's noise covariance is taken to be white
_LEAST_STRENGTH = 1e-3
_UNWATCHED_SPREAD = 0.1  # between people


def fit_response(
    epochs: Sequence[Epoch], task: Task, sfreq: float, *, locked: bool | None = None
) -> ResponseModel:
    """Learn from trials and baselines at `sfreq`. With `locked` None, a test decides on phase."""
    factor = decimation(sfreq)
    rate = sfreq / factor
    epochs = [replace(each, data=decimate(each.data, factor)) for each in epochs]
    hertz = np.outer(task.frequencies, np.arange(1, _HARMONICS + 1))
    used = np.array([[task.filter.passes(f, rate, task.mains) for f in row] for row in hertz])
    used[~used.any(axis=1), 0] = True

    noise = [_less_response(each, hertz, used, rate) for each in epochs]
    whitening = Whitening.fit(noise, rate, task)
    white = [replace(each, data=whitening(each.data)) for each in epochs]
    scale = 1 / (float(np.median([each.data.std() for each in white])) or 1.0)
    whitening = replace(whitening, factor=scale * whitening.factor)
    white = [replace(each, data=scale * each.data) for each in white]
    covariances = _noise_covariances(white, hertz, used, rate)

    classes = steady_sums(white, hertz, used, rate)
    filters, strengths = _sources(classes, covariances, used)
    nominal = through_filters(classes, filters)
    # Power alone sets the clock for the test, so that the search cannot make trials seem locked.
    clock = alignment.clock_ratio(nominal, hertz, strengths, locked=False)
    classes = steady_sums(white, clock * hertz, used, rate)
    filters, strengths = _sources(classes, covariances, used)

    amplitudes = np.zeros(covariances.shape[:3], complex)
    if (
        locked is None
        and alignment.locking(through_filters(classes, filters), strengths) > _SIGNIFICANCE
    ):
        locked = False
    if locked is not False:
        exact = alignment.clock_ratio(nominal, hertz, strengths, locked=True)
        sources = through_filters(steady_sums(white, exact * hertz, used, rate), filters)
        trials = alignment.aligned(sources, hertz, strengths, rate)
        classes = steady_sums(trials, exact * hertz, used, rate)
        share = alignment.locked_share(through_filters(classes, filters), strengths)
        if locked or share >= _LEAST_LOCKED:
            clock, amplitudes = exact, _amplitudes(classes, covariances)

    energy = (np.abs(amplitudes) ** 2).sum()
    along = np.einsum("khc,khcd,khd->", amplitudes.conj(), covariances, amplitudes).real
    model = ResponseModel(
        sfreq=sfreq,
        whitening=whitening,
        hertz=clock * hertz,
        filters=filters,
        strengths=strengths,
        amplitudes=amplitudes,
        matched=np.linalg.solve(covariances, amplitudes[..., None])[..., 0],
        transients=np.zeros((len(hertz), len(whitening.mixing), 0)),
        variance=float(along / energy) if energy else 1.0,
    )
    if not energy:
        return model
    unwatched = _unwatched(model, [*trials, *(each for each in white if each.label is None)], used)
    return replace(model, transients=fit_transients(model, trials, task), unwatched=unwatched)


def _less_response(epoch: Epoch, hertz: FloatArray, used: np.ndarray, rate: float) -> FloatArray:
    """Take a trial's own harmonics out of it, by least squares."""
    if epoch.label is None:
        return epoch.data
    waves = phasors(hertz[epoch.label, used[epoch.label]], np.arange(epoch.data.shape[-1]) / rate)
    basis = np.vstack([waves.real, waves.imag])
    # On differences, so that an offset or a drift does not leak into the fit.
    slopes = np.diff(basis)
    weights = np.linalg.lstsq(scatter(slopes), slopes @ np.diff(epoch.data).T)[0]
    return epoch.data - weights.T @ basis


def _stretches(sums: np.ndarray, samples: FloatArray, blocks: int) -> tuple[np.ndarray, int]:
    """Join blocks into half-overlapping stretches with a plain sample's noise; give their size."""
    blocks = min(blocks, len(sums))
    starts = np.linspace(0, len(sums) - blocks, -(-2 * len(sums) // blocks) - 1).astype(int)
    parts = [slice(start, start + blocks) for start in starts]
    return np.array([sums[p].sum(axis=0) / np.sqrt(samples[p].sum()) for p in parts]), blocks


def _noise_covariances(
    white: Sequence[Epoch], hertz: FloatArray, used: np.ndarray, rate: float
) -> np.ndarray:
    """Give (frequencies, harmonics, rows, rows), from where that light was not looked at."""
    rows = len(white[0].data)
    total, count = np.zeros((*hertz.shape, rows, rows), complex), np.zeros(len(hertz))
    for epoch in white:
        rest = _less_response(epoch, hertz, used, rate)
        found, _ = _stretches(*block_sums(rest, hertz, rate), _NOISE_BLOCKS)
        others = np.arange(len(hertz)) != epoch.label
        total += scatter(np.moveaxis(found, 0, -1)) * others[:, None, None, None]
        count += len(found) * others
    measured = total / np.maximum(count, 1)[:, None, None, None]
    level = np.trace(measured, axis1=2, axis2=3).real / rows
    level = np.maximum(level, np.median(level[used]) * ~used) + (level == 0)
    share = np.maximum(_WHITE_SHARE, rows / (rows + count))[:, None, None, None]
    return (1 - share) * measured + share * level[..., None, None] * np.eye(rows)


def _sources(
    classes: Classes, covariances: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, FloatArray]:
    """Give the filters that show each harmonic best, and the SNR that each gains in a second."""
    excess, doubts = np.zeros_like(covariances), np.zeros(len(covariances))
    for label, trials in enumerate(classes):
        seconds = BLOCK * sum(len(each.sums) for each in trials)
        for each in trials:
            found, blocks = _stretches(each.sums, each.samples, _SIGNAL_BLOCKS)
            own = scatter(np.moveaxis(found, 0, -1)) / len(found)
            excess[label] += (own - covariances[label]) * len(each.sums) / blocks / seconds
        # Sampling error alone gives eigenvalues of about this size.
        doubts[label] = 0.5 * np.sqrt(covariances.shape[-1] * len(trials)) / seconds
    excess *= used[..., None, None]
    shared = (excess.mean(axis=0) + excess.real.mean(axis=(0, 1))) / 2
    strengths, filters = best_filters((1 - _POOLING) * excess + _POOLING * shared, covariances)
    strengths = np.maximum(strengths[..., :_SOURCES] - doubts[:, None, None], 0)
    return filters[:, :, :_SOURCES], (strengths + _LEAST_STRENGTH) * used[..., None]


def _amplitudes(classes: Classes, covariances: np.ndarray) -> np.ndarray:
    """Average each harmonic over its trials, and keep the patterns that the frequencies share."""
    sums = np.array([sum(each.sums.sum(axis=0) for each in trials) for trials in classes])
    samples = np.array([sum(each.samples.sum() for each in trials) for trials in classes])
    levels = np.trace(covariances, axis1=2, axis2=3).real / covariances.shape[-1]
    spread = np.sqrt(samples[:, None] * levels)[..., None]
    standard = (sums / spread).swapaxes(0, 1)
    # A Wiener filter over the scalp, for each harmonic: the noise has a power of 1.
    counts = np.maximum(standard.any(axis=-1).sum(axis=-1), 1)[:, None, None]
    powers, patterns = np.linalg.eigh(scatter(standard.swapaxes(1, 2)).real / counts)
    gains = 1 - 1 / np.maximum(powers, 1)
    kept = standard @ (patterns * gains[:, None]) @ patterns.swapaxes(1, 2)
    return 2 * kept.swapaxes(0, 1) * spread / samples[:, None, None]


def _unwatched(model: ResponseModel, white: Sequence[Epoch], used: np.ndarray) -> float:
    """Measure the response to the lights that were not looked at, and err on the high side."""
    snr = (model.matched.conj() * model.amplitudes).real.sum(axis=(1, 2))
    match = energy = 0.0
    for epoch in (each for each in white if each.lights):
        rest = _less_response(epoch, model.hertz, used, model.rate)
        sums, samples = block_sums(rest, model.hertz, model.rate)
        steady, others = slice(round(SETTLED / BLOCK), None), np.arange(len(snr)) != epoch.label
        turns = model.turns(np.array(epoch.lights), np.zeros(1))
        match += ((model.matched * turns).conj() * sums[steady].sum(axis=0))[others].real.sum()
        energy += snr[others].sum() * samples[steady].sum() / 2
    if not energy:
        return 0.0
    precision = energy + _UNWATCHED_SPREAD**-2
    return float(max(match + UNWATCHED / _UNWATCHED_SPREAD**2, 0) / precision + 2 / precision**0.5)
