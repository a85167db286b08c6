"""Learning a `ResponseModel` from whole trials, of any lengths and at any phases of the lights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.base import Epoch, Task
from ssvep_app.decoders.delay import delay_grid
from ssvep_app.decoders.locking import agreement_p_value
from ssvep_app.decoders.response import (
    BLOCK,
    SETTLED,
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
_CLOCK_ERRORS = np.linspace(-0.006, 0.006, 49)  # 59.94 Hz taken as 60 is 0.001
_CONVINCING = 8.0  # the gain in log likelihood for which a clock error or a delay is believed
_SIGNAL_BLOCKS, _NOISE_BLOCKS = 32, 16  # the longest stretches for a covariance: 4 s and 2 s
_POOLING = 0.6  # of a harmonic's scalp pattern comes from the other frequencies and harmonics
_WHITE_SHARE = 0.4  # of a harmonic's noise covariance is taken to be white
_LEAST_STRENGTH = 1e-3
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class _Response:
    """One trial's steady response, as (blocks, harmonics, rows) sums for a light at phase 0."""

    epoch: Epoch
    sums: np.ndarray
    samples: FloatArray
    times: FloatArray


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

    trials = [each for each in white if each.label is not None]
    nominal = _responses(trials, hertz, used, rate)
    # Power alone sets the clock for the test, so that the search cannot make trials seem locked.
    clock = _clock_ratio([[each] for each in nominal], hertz, covariances)
    responses = _responses(trials, clock * hertz, used, rate)
    filters, strengths = _sources(responses, covariances)
    amplitudes = np.zeros(covariances.shape[:3], complex)
    if locked or (locked is None and _agreement(responses) <= _SIGNIFICANCE):
        exact = _clock_ratio(_by_class(nominal), hertz, covariances)
        trials = _aligned(_responses(trials, exact * hertz, used, rate), hertz, covariances, rate)
        responses = _responses(trials, exact * hertz, used, rate)
        if locked or _locked_share(responses, filters, strengths) >= _LEAST_LOCKED:
            clock, amplitudes = exact, _amplitudes(responses, covariances)

    energy = (np.abs(amplitudes) ** 2).sum()
    along = np.einsum("khc,khcd,khd->", amplitudes.conj(), covariances, amplitudes).real
    model = ResponseModel(
        sfreq=sfreq,
        whitening=whitening,
        hertz=clock * hertz,
        filters=filters,
        strengths=strengths * used[..., None],
        amplitudes=amplitudes,
        matched=np.linalg.solve(covariances, amplitudes[..., None])[..., 0],
        transients=np.zeros((len(hertz), len(whitening.mixing), 0)),
        variance=float(along / energy) if energy else 1.0,
    )
    return replace(model, transients=fit_transients(model, trials, task)) if energy else model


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


def _responses(
    trials: Sequence[Epoch], hertz: FloatArray, used: np.ndarray, rate: float
) -> list[_Response]:
    orders, found = np.arange(1, _HARMONICS + 1), []
    for each in trials:
        sums, samples = block_sums(each.data, hertz[each.label], rate)
        sums = sums * (used[each.label] * np.exp(-1j * orders * each.phase))[:, None]
        times = (np.arange(len(sums)) + 0.5) * round(BLOCK * rate) / rate
        steady = times >= min(SETTLED, times[-1])
        found.append(_Response(each, sums[steady], samples[steady], times[steady]))
    return found


def _by_class(responses: Sequence[_Response]) -> list[list[_Response]]:
    labels = sorted({each.epoch.label or 0 for each in responses})
    return [[each for each in responses if each.epoch.label == label] for label in labels]


def _agreement(responses: Sequence[_Response]) -> float:
    groups = _by_class(responses)
    return agreement_p_value([np.array([each.sums.sum(axis=0).T for each in g]) for g in groups])


def _levels(covariances: np.ndarray) -> FloatArray:
    return np.trace(covariances, axis1=-1, axis2=-2).real / covariances.shape[-1]


def _clock_ratio(
    groups: Sequence[Sequence[_Response]], hertz: FloatArray, covariances: np.ndarray
) -> float:
    """Find how much faster the lights ran than is stated. A group's trials share their phase."""
    merit = np.zeros(len(_CLOCK_ERRORS))
    for group in groups:
        label = group[0].epoch.label
        offsets = -np.outer(hertz[label], _CLOCK_ERRORS)
        total = sum(phasors(offsets, each.times) @ each.sums.swapaxes(0, 1) for each in group)
        noise = sum(each.samples.sum() for each in group) * _levels(covariances[label])
        merit += (np.abs(total) ** 2).sum(axis=-1).T @ (1 / noise)
    gain = merit.max() - merit[len(merit) // 2]
    return 1 + float(_CLOCK_ERRORS[merit.argmax()]) * (gain > _CONVINCING)


def _aligned(
    responses: Sequence[_Response], hertz: FloatArray, covariances: np.ndarray, rate: float
) -> list[Epoch]:
    """Give the trials the delay of the newest session: another visit may have had another."""
    shifts = delay_grid(rate)
    turns = phasors(hertz, shifts / rate)
    known, samples = np.zeros(covariances.shape[:3], complex), np.zeros(len(hertz))
    aligned = []
    for session in sorted({each.epoch.session for each in responses}, reverse=True):
        own = [each for each in responses if each.epoch.session == session]
        sums, added = np.zeros_like(known), np.zeros_like(samples)
        for each in own:
            sums[each.epoch.label] += each.sums.sum(axis=0)
            added[each.epoch.label] += each.samples.sum()
        noise = _levels(covariances) * (samples + added + _TINY)[:, None]
        overlap = (known.conj() * sums).sum(axis=-1) / noise
        merit = 2 * np.einsum("kh,khd->d", overlap, turns).real
        place = len(shifts) // 2
        if merit.max() - merit[place] > _CONVINCING:
            place = int(merit.argmax())
        known, samples = known + sums * turns[..., place, None], samples + added
        aligned += [replace(e.epoch, data=_advanced(e.epoch.data, shifts[place])) for e in own]
    return aligned


def _advanced(white: FloatArray, samples: int) -> FloatArray:
    """Move a signal earlier, and keep its length."""
    padded = np.pad(white, ((0, 0), (max(-samples, 0), max(samples, 0))))
    return padded[:, max(samples, 0) :][:, : white.shape[-1]]


def _sources(
    responses: Sequence[_Response], covariances: np.ndarray
) -> tuple[np.ndarray, FloatArray]:
    """Give the filters that show each harmonic best, and the SNR that each gains in a second."""
    excess, doubts = np.zeros_like(covariances), np.zeros(len(covariances))
    for label, group in enumerate(_by_class(responses)):
        seconds = 0.0
        for each in group:
            found, blocks = _stretches(each.sums, each.samples, _SIGNAL_BLOCKS)
            weight = len(each.sums) / blocks
            own = scatter(np.moveaxis(found, 0, -1)) / len(found)
            excess[label] += weight * (
                own - covariances[label] * own.any(axis=(1, 2))[:, None, None]
            )
            seconds += weight * blocks * BLOCK
        excess[label] /= seconds
        # Sampling error alone gives eigenvalues of about this size.
        doubts[label] = 0.5 * np.sqrt(covariances.shape[-1] * len(group)) / seconds
    shared = (excess.mean(axis=0) + excess.real.mean(axis=(0, 1))) / 2
    strengths, filters = best_filters((1 - _POOLING) * excess + _POOLING * shared, covariances)
    strengths = np.maximum(strengths[..., :_SOURCES] - doubts[:, None, None], 0)
    return filters[:, :, :_SOURCES], strengths + _LEAST_STRENGTH


def _locked_share(
    responses: Sequence[_Response], filters: np.ndarray, strengths: FloatArray
) -> float:
    """Give the share of the response's power that is the same from one trial to the next."""
    alike = possible = 0.0
    for label, group in enumerate(_by_class(responses)):
        sums = np.array([each.sums.sum(axis=0) / np.sqrt(each.samples.sum()) for each in group])
        sources = (filters[label] @ sums[..., None])[..., 0]
        power = (np.abs(sources) ** 2).sum(axis=0)
        alike += (strengths[label] * (np.abs(sources.sum(axis=0)) ** 2 - power)).sum()
        possible += (strengths[label] * (power - len(group))).sum() * (len(group) - 1)
    return alike / possible if possible > 0 else 1.0


def _amplitudes(responses: Sequence[_Response], covariances: np.ndarray) -> np.ndarray:
    """Average each harmonic over its trials, and keep the patterns that the frequencies share."""
    groups = _by_class(responses)
    sums = np.array([sum(each.sums.sum(axis=0) for each in group) for group in groups])
    samples = np.array([sum(each.samples.sum() for each in group) for group in groups])
    spread = np.sqrt(samples[:, None] * _levels(covariances))[..., None]
    standard = (sums / spread).swapaxes(0, 1)
    # A Wiener filter over the scalp, for each harmonic: the noise has a power of 1.
    counts = np.maximum(standard.any(axis=-1).sum(axis=-1), 1)[:, None, None]
    powers, patterns = np.linalg.eigh(scatter(standard.swapaxes(1, 2)).real / counts)
    gains = 1 - 1 / np.maximum(powers, 1)
    kept = standard @ (patterns * gains[:, None]) @ patterns.swapaxes(1, 2)
    return 2 * kept.swapaxes(0, 1) * spread / samples[:, None, None]
