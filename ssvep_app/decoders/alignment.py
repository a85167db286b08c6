"""Bringing trials into phase: the clocks' ratio, each session's delay, and whether they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.decoders.base import Epoch
from ssvep_app.decoders.delay import delay_grid
from ssvep_app.decoders.locking import agreement_p_value
from ssvep_app.decoders.response import BLOCK, SETTLED, block_sums, phasors

_CLOCK_ERRORS = np.linspace(-0.006, 0.006, 49)  # 59.94 Hz taken as 60 is 0.001
_CONVINCING = 8.0  # the gain in log likelihood for which a clock error or a delay is believed


@dataclass(frozen=True, eq=False)
class TrialSums:
    """One trial's steady response, as (blocks, harmonics, rows) sums for a light at phase 0."""

    epoch: Epoch
    sums: np.ndarray
    samples: FloatArray
    """For each block: the number of plain samples with as much noise."""
    times: FloatArray
    """Of each block's middle, in seconds from the onset."""

    @property
    def total(self) -> np.ndarray:
        """The (harmonics, rows) sums over the trial, scaled to a plain sample's noise."""
        return self.sums.sum(axis=0) / np.sqrt(self.samples.sum())


Classes = Sequence[Sequence[TrialSums]]
"""The trials of each frequency."""


def steady_sums(
    trials: Sequence[Epoch], hertz: FloatArray, used: BoolArray, rate: float
) -> Classes:
    """Sum whitened trials at their own light's harmonics."""
    orders = np.arange(1, hertz.shape[1] + 1)
    found: list[list[TrialSums]] = [[] for _ in hertz]
    for each in trials:
        if each.label is not None:
            sums, samples = block_sums(each.data, hertz[each.label], rate)
            sums = sums * (used[each.label] * np.exp(-1j * orders * each.phase))[:, None]
            times = (np.arange(len(sums)) + 0.5) * round(BLOCK * rate) / rate
            steady = times >= min(SETTLED, times[-1])
            found[each.label].append(TrialSums(each, sums[steady], samples[steady], times[steady]))
    return found


def through_filters(classes: Classes, filters: np.ndarray) -> Classes:
    """Replace the rows by each harmonic's sources, so that the rows of noise do not count."""
    return [
        [replace(each, sums=(own @ each.sums[..., None])[..., 0]) for each in trials]
        for trials, own in zip(classes, filters, strict=True)
    ]


def clock_ratio(
    sources: Classes, hertz: FloatArray, strengths: FloatArray, *, locked: bool
) -> float:
    """Find how much faster the lights ran, by the amplifier's clock, than is stated.

    A ratio of 0.997 turns a third harmonic by half a cycle in 4 s. Unless `locked`, the trials'
    phases have no bearing on the answer.
    """
    merit = np.zeros(len(_CLOCK_ERRORS))
    for trials, own, strength in zip(sources, hertz, strengths, strict=True):
        offsets = -np.outer(own, _CLOCK_ERRORS)
        for group in [trials] if locked else [[each] for each in trials]:
            total = sum(phasors(offsets, each.times) @ each.sums.swapaxes(0, 1) for each in group)
            power = np.abs(total) ** 2 / sum(each.samples.sum() for each in group)
            merit += np.einsum("hes,hs->e", power, _weights(strength, group))
    gain = merit.max() - merit[len(merit) // 2]
    return 1 + float(_CLOCK_ERRORS[merit.argmax()]) * (gain > _CONVINCING)


def aligned(sources: Classes, hertz: FloatArray, strengths: FloatArray, rate: float) -> list[Epoch]:
    """Give the trials the delay of the newest session: another visit may have had another."""
    shifts = delay_grid(rate)
    turns = phasors(hertz, shifts / rate)
    weights = np.array([_weights(*each) for each in zip(strengths, sources, strict=True)])
    every = [each for trials in sources for each in trials]
    known, samples, moved = np.zeros(strengths.shape, complex), np.ones(len(hertz)), []
    for session in sorted({each.epoch.session for each in every}, reverse=True):
        own = [each for each in every if each.epoch.session == session]
        sums = np.zeros_like(known)
        for each in own:
            sums[each.epoch.label] += each.sums.sum(axis=0)
            samples[each.epoch.label] += each.samples.sum()
        overlap = (weights * known.conj() * sums).sum(axis=-1) / samples[:, None]
        merit = 2 * np.einsum("kh,khd->d", overlap, turns).real
        place = len(shifts) // 2
        if merit.max() - merit[place] > _CONVINCING:
            place = int(merit.argmax())
        known += sums * turns[..., place, None]
        moved += [replace(e.epoch, data=_advanced(e.epoch.data, shifts[place])) for e in own]
    return moved


def locking(sources: Classes, strengths: FloatArray) -> float:
    """Give the chance that trials with random phases would agree as well as these do."""
    return agreement_p_value(
        [
            np.array([(each.total * np.sqrt(_weights(strength, [each]))).T for each in trials])
            for trials, strength in zip(sources, strengths, strict=True)
        ]
    )


def locked_share(sources: Classes, strengths: FloatArray) -> float:
    """Give the share of the response's power that is the same from one trial to the next."""
    alike = possible = 0.0
    for trials, strength in zip(sources, strengths, strict=True):
        totals = np.array([each.total for each in trials])
        power = (np.abs(totals) ** 2).sum(axis=0)
        alike += (strength * (np.abs(totals.sum(axis=0)) ** 2 - power)).sum()
        possible += (strength * (power - len(trials))).sum() * (len(trials) - 1)
    return alike / possible if possible > 0 else 1.0


def _weights(strengths: FloatArray, trials: Sequence[TrialSums]) -> FloatArray:
    """Give the share of each source's power, over these trials together, that is response."""
    snr = strengths * BLOCK * sum(len(each.sums) for each in trials)
    return snr / (1 + snr)


def _advanced(white: FloatArray, samples: int) -> FloatArray:
    """Move a signal earlier, and keep its length."""
    padded = np.pad(white, ((0, 0), (max(-samples, 0), max(samples, 0))))
    return padded[:, max(samples, 0) :][:, : white.shape[-1]]
